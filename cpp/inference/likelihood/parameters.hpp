// The vector of everything that a fit may have to find, and a function's expansion in it.
#pragma once

#include <array>
#include <initializer_list>

#include "numerics/point.hpp"

namespace subrayleigh {

enum Unknown : int {
  kSize,  ///< t = theta^2, in which the likelihood stays regular at zero size.
  kAngle,
  kBrightness,
  kWidth,
  kX,
  kY,
  kFlux,  ///< Photons from the source in unit time.
  kBackground,
  kPointingX,
  kPointingY,
  kDriftX,
  kDriftY,
  kCrosstalk,
  kDark,
  kUnknowns
};

using Parameters = std::array<double, kUnknowns>;
using Square = std::array<Parameters, kUnknowns>;

inline Point centroid_of(const Parameters& p) { return {p[kX], p[kY]}; }
inline Point drift_of(const Parameters& p) { return {p[kDriftX], p[kDriftY]}; }

/// The centroid as the sorter sees it, at the start of the trial.
inline Point apparent_of(const Parameters& p) {
  return {p[kX] + p[kPointingX], p[kY] + p[kPointingY]};
}

inline void move_to(Point centroid, Parameters& p) {
  p[kX] = centroid.x;
  p[kY] = centroid.y;
}

/// Some of the unknowns, in their order.
class Selection {
 public:
  Selection() = default;
  Selection(std::initializer_list<int> unknowns) {
    unsigned bits = 0;
    for (int k : unknowns) bits |= 1u << k;
    *this = of(bits);
  }

  bool has(int k) const { return bits_ >> k & 1; }
  int size() const { return size_; }
  int operator[](int i) const { return list_[i]; }
  const unsigned char* begin() const { return list_.data(); }
  const unsigned char* end() const { return list_.data() + size_; }

  Selection operator|(const Selection& other) const { return of(bits_ | other.bits_); }
  Selection operator&(const Selection& other) const { return of(bits_ & other.bits_); }
  Selection operator-(const Selection& other) const { return of(bits_ & ~other.bits_); }

 private:
  static Selection of(unsigned bits) {
    Selection chosen;
    chosen.bits_ = bits;
    for (unsigned char k = 0; bits >> k; ++k) {
      if (chosen.has(k)) chosen.list_[chosen.size_++] = k;
    }
    return chosen;
  }

  unsigned bits_ = 0;
  int size_ = 0;
  std::array<unsigned char, kUnknowns> list_{};
};

/// A log-likelihood near one point. Minus its Hessian is `information` plus `bend`.
struct Expansion {
  double value = 0;
  Parameters gradient{};
  Square information{};  ///< Fisher's, with the priors. It is never indefinite.

  /// The residuals times the model's own curvature. It is kept only where the model can be level:
  /// in the angle, the brightness and the aim.
  Square bend{};

  /// Adds an outcome whose mean has these slopes.
  void add(const Parameters& slopes, const Selection& over, double score, double weight) {
    for (int i : over) {
      gradient[i] += score * slopes[i];
      const double scaled = weight * slopes[i];
      for (int j : over) information[i][j] += scaled * slopes[j];
    }
  }

  Square curvature(const Selection& over) const;
};

double dot(const Parameters& a, const Parameters& b, const Selection& over);
Parameters times(const Square& matrix, const Parameters& vector, const Selection& over);

/// The LDL' factors of a symmetric matrix over some unknowns.
class Factors {
 public:
  /// `ridge` is added to the diagonal.
  Factors(const Square& matrix, const Selection& over, const Parameters& ridge = {});

  /// Only `downhill` may be asked of a matrix that is not positive.
  bool positive() const { return failed_ < 0; }

  Parameters solve(const Parameters& right) const;
  Parameters inverse_column(int unknown) const;
  Square inverse() const;
  double log_determinant() const;

  /// A direction along which the matrix is not positive.
  Parameters downhill() const;

 private:
  Selection over_;
  Square lower_;
  Parameters pivots_;
  int failed_ = -1;
};

}  // namespace subrayleigh
