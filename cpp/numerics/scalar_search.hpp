// The global maximum of a costly function, from samples that bracket its local maxima.
#pragma once

#include <array>
#include <functional>
#include <vector>

namespace subrayleigh {

struct Sample {
  double x;
  double value;
};

/// Keeps every sample of a log-likelihood on [low, high], and climbs each local maximum that they
/// show.
class ScalarSearch {
 public:
  ScalarSearch(std::function<double(double)> f, double low, double high);

  /// Samples f at x, clamped to the domain. False if there is a sample there already.
  bool add(double x);
  /// The same, but it returns the value.
  double value(double x);
  /// The x of the nearest sample.
  double nearest(double x) const;

  /// The highest maximum, placed to within `tolerance` of its own standard deviation. Of maxima
  /// that are equally high, it is the first. At least two samples must have been added.
  Sample maximum(double tolerance);

  /// Drops the samples past x on one side, once f has changed there.
  void forget_beyond(double x, int side);

  std::array<double, 2> range() const { return {low_, high_}; }
  /// In order of x.
  const std::vector<Sample>& samples() const { return samples_; }

 private:
  Sample climb(double x, double tolerance, double rival);
  int top_near(double x) const;
  bool settle_at_edge(int edge, int inwards, double tolerance);

  std::function<double(double)> f_;
  double low_, high_;
  std::vector<Sample> samples_;
};

}  // namespace subrayleigh
