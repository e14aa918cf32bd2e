// The mean of exp(f) over one period, for an f that is costly and may be sharply peaked.
#pragma once

#include <vector>

#include "numerics/scalar_search.hpp"

namespace subrayleigh {

/// Between two samples f is taken as the blend of the two parabolas that pass through them and one
/// neighbour each, and their difference as its error. So f must be smooth, but exp(f) need not be.
class PeriodicIntegral {
 public:
  explicit PeriodicIntegral(double period) : period_(period) {}

  /// At least three are needed, and each must lie in [0, period).
  void add(const Sample& sample);

  /// From one sample to the next. The figures are logarithms of parts of the mean.
  struct Piece {
    double from, to;
    double mass, error;
  };
  std::vector<Piece> pieces() const;

 private:
  Sample sample(int index) const;

  double period_;
  std::vector<Sample> samples_;
};

}  // namespace subrayleigh
