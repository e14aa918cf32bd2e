// The laws that only the bench draws from.
#pragma once

#include "kernels/kernels.hpp"
#include "numerics/random.hpp"
#include "optics/nuisances.hpp"

namespace subrayleigh {

/// Poisson counts of mean light * share + background. Both arrays are padded to kLanes.
void draw_counts(LaneStates& lanes, const double* shares, double light, double background,
                 double* counts, int size);

/// Of unit scale. It is zero for a shape of zero.
double draw_gamma(Random& random, double shape);

/// From a normal law cut to a range that holds its mean.
double draw_cut(Random& random, const NormalPrior& law, double low, double high);

/// The exact count, in `duration`, of a non-paralysable counter that has long been lit at `rate`.
/// A count above one is kept below duration / dead_time, the least that a record may not hold.
double draw_dead_time_count(Random& random, double rate, double dead_time, double duration);

}  // namespace subrayleigh
