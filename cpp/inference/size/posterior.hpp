// Priors and posteriors of the size.
#pragma once

#include <array>
#include <functional>

#include "numerics/linear.hpp"
#include "numerics/scalar_search.hpp"

namespace subrayleigh {

/// A density that peaks at one, linear between its points and zero outside. Flat without points.
struct Prior {
  Vector theta;
  Vector density;

  bool flat() const { return theta.empty(); }
  double operator()(double x) const;
  double highest(double low, double high) const;
};

class Posterior {
 public:
  /// `known` holds at least two samples of the log-likelihood, in order of theta, that show each
  /// of its local maxima. It is sampled further wherever the posterior has weight, from `least` to
  /// `most`.
  Posterior(const std::function<double(double)>& log_likelihood, const std::vector<Sample>& known,
            const Prior& prior, double most, double least = 0);

  double mean() const { return mean_; }

  /// The shortest interval that holds this share. It can start at zero, as equal tails cannot.
  std::array<double, 2> interval(double level) const;

 private:
  Vector theta_, below_;
  double mean_ = 0;
};

}  // namespace subrayleigh
