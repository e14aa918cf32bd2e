// A real amplitude point spread function, and the modes adapted to it.
//
// The core's unit of length makes the mean squared spatial frequency 1/4, as it is for a Gaussian
// of unit sigma. Every PSF therefore has the same quantum bound for a pair, and the same scales.
#pragma once

#include <memory>

#include "numerics/linear.hpp"
#include "numerics/random.hpp"

namespace subrayleigh {

/// The most modes that a PSF is ever asked for.
inline constexpr int kModeLimit = 96;

struct Amplitude {
  double value;
  double slope;
  double curvature;
};

class Psf {
 public:
  struct Traits {
    double scale;       ///< The core's unit of length, in the user's.
    double reach;       ///< The intensity is zero beyond this; infinite for heavy tails.
    double core;        ///< All but 1e-17 of the light is within this, or else nearly all.
    double sharpness;   ///< How much finer its structure is than a Gaussian's; at least 1.
    double period = 0;  ///< Of the zeros in tails that fall as 1/x^2.
    bool gaussian = false;
  };

  virtual ~Psf() = default;
  const Traits& traits() const { return traits_; }

  virtual Amplitude amplitude(double x) const = 0;
  virtual double intensity(double x) const;

  /// The share of the light between a and b.
  virtual double mass(double a, double b) const;

  /// The overlaps of the first `count` modes with the field of an emitter at d. Each keeps its
  /// relative accuracy as d goes to zero.
  virtual void overlaps(double d, int count, double* out) const = 0;

  /// The share of the light of an emitter at d that misses mode 0. Computed directly: it falls to
  /// 1e-14, where 1 - overlap^2 has no digits left.
  virtual double leak(double d) const;

  /// How far an emitter can go before its overlaps with the first `count` modes stop mattering.
  virtual double mode_reach(int count) const = 0;

  /// b_q, where d/dd of overlap q is b_q overlap(q - 1) - b_(q+1) overlap(q + 1).
  double coupling(int q) const { return couplings_[q]; }

  /// Where one photon from an emitter at zero lands.
  virtual double draw(Random& random) const = 0;

 protected:
  /// `overlaps` from the power series that the couplings define, for |d| up to about 1.
  void series_overlaps(double d, int count, double* out) const;

  Traits traits_{};
  Vector couplings_ = Vector(kModeLimit + 1);
};

std::shared_ptr<Psf> gaussian_psf(double sigma);
std::shared_ptr<Psf> slit_psf(double width);

/// The band-limited function through evenly spaced samples, moved to its centre of brightness.
std::shared_ptr<Psf> sampled_psf(double step, const Vector& samples);

}  // namespace subrayleigh
