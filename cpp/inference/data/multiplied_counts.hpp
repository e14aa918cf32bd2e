// The true law of an electron-multiplying camera's dim pixels.
#pragma once

#include <vector>

#include "numerics/linear.hpp"

namespace subrayleigh {

/// Each of a Poisson number k of photo-electrons is multiplied by a gamma variate, and read noise
/// is added. The likelihood of the mean m is then exp(-m) times a polynomial in m, whose term k is
/// the density of the reading given k, over k!. One electron's tail is far heavier than the scaled
/// Poisson law's, which serves for brighter pixels.
class MultipliedCounts {
 public:
  /// Relative to about the best mean, with minus the second derivative as the `information`.
  struct Fit {
    double value, score, information;
  };

  /// Takes a bin on, if its reading is dim and the noise is such that the two laws differ. The
  /// reading and the read noise's variance are in photo-electrons.
  void add(int bin, double reading, double read_variance, double excess_noise);
  void remove(int bin);
  /// Moves each bin to its entry of `bins`, or removes it if that is negative.
  void renumber(const std::vector<int>& bins);
  void clear() { *this = {}; }

  int size() const { return static_cast<int>(pixels_.size()); }
  int bin(int index) const { return pixels_[index].bin; }
  Fit fit(int index, double mean) const;

 private:
  struct Pixel {
    int bin, first, count;
    double best;
  };
  std::vector<Pixel> pixels_;
  Vector terms_;
};

}  // namespace subrayleigh
