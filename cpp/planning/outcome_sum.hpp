// The mean squared error of a sorter's own estimate of the size.
#pragma once

#include "planning/sorter_plan.hpp"

namespace subrayleigh {

enum class Estimator { cubic, exact };

/// For the PSF's own mode against the rest, this is the paper's sum over the outcomes and over a
/// normal misalignment, with the exact inversion wherever the cubic does not hold. For any other
/// sorter, or an instrument that is not plain, it is the error of the best linear estimate.
///
/// Outcomes are left out only where Bernstein's bound puts their total probability below 1e-15.
/// Where there are hundreds, the sum runs over a lattice of them: for a smooth summand that errs
/// by less than 1e-20. `every_outcome` turns this off.
double sorter_mse(const Prospect& prospect, const SorterBudget& budget, double misalignment_std,
                  Estimator estimator, bool every_outcome = false);

}  // namespace subrayleigh
