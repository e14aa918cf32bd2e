// Whether the object moved between the read-outs that the likelihood has summed.
#pragma once

#include "inference/diagnostics/diagnosis.hpp"

namespace subrayleigh {

/// Each read-out's place is one Newton step from the fit. A still object's places scatter only by
/// their noise.
class MotionTest {
 public:
  /// The fit must outlive it.
  explicit MotionTest(Diagnosis& fit) : fit_(fit) {}

  /// One of the records that the fit's evidence has.
  void add(const RawFrame& frame);

  struct Result {
    double p_value = 1;
    double variance = 0, error = 0;  ///< The mean squared distance from the mean place.
    double size = 0;                 ///< The t that spreads an object's light as much.
  };
  Result result() const;

 private:
  /// For one grid and axis: how far a count in each bin moves the place, and sums over read-outs.
  struct Axis {
    Vector weights;
    double variance = 0, time = 0, sum = 0, squares = 0;
    int count = 0;
  };

  Axis weighed(const BinnedCounts& grid, int parameter);

  Diagnosis& fit_;
  std::map<std::size_t, std::vector<Axis>> grids_;
};

}  // namespace subrayleigh
