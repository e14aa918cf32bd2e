// The exact chance of a few Poisson counts whose means are quadratic in a normal aim.
#pragma once

#include "inference/likelihood/sorter_term.hpp"

namespace subrayleigh {

/// One count. Its mean is expanded about the mean of the normal law.
struct QuadraticCount {
  int observed;
  double mean;
  AimVector spread;  ///< The covariance of the aim with the mean's linear term.
  AimMatrix aim_hessian;
  Vector shared;  ///< The covariance of that term with the one of each count up to itself.
};

/// The product of each count plus one may be this large.
inline constexpr int kMostTerms = 128;

/// Whether so many counts are few enough for `log_mean_product`.
bool few_counts(const std::vector<Count>& counts);

/// The logarithm of the expectation of the product of mean^n / n!, where `aim` is the covariance.
/// It is a coefficient of the means' generating function, whose logarithm is a matrix series.
/// NaN if the means are too often negative.
double log_mean_product(const std::vector<QuadraticCount>& counts, const AimMatrix& aim);

}  // namespace subrayleigh
