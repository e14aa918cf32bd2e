// The likelihood as a function of the size alone, which is all that estimates and intervals need.
#pragma once

#include <array>

#include "inference/likelihood/likelihood.hpp"
#include "model/model.hpp"
#include "numerics/linear.hpp"
#include "numerics/scalar_search.hpp"

namespace subrayleigh {

class SizeLikelihood {
 public:
  virtual ~SizeLikelihood() = default;

  /// Integrated over the place, the angle and all that has a prior.
  virtual double marginal(double theta) = 0;

  /// Maximised over the rest, with each prior as a penalty, and less what the camera's image pays
  /// for its choice of the angle. Unlike the marginal, it has no spike where the misalignment would
  /// be zero, or at the end of a ridge.
  virtual double profile(double theta) = 0;

  /// The other parameters at a size: those of the marginal, or those of the profile.
  virtual Parameters parameters(double theta, bool integrated) = 0;

  /// Where the profile is highest, roughly.
  virtual Parameters best_fit();

  /// Which way gives the `marginal`: "fast" or "quadrature" on a line, "cached" in the plane, or
  /// "general", which takes no shortcut and shares no integral with the first two.
  virtual const char* path() const = 0;

  /// The likelihood over all parameters.
  virtual Likelihood& general() = 0;
  /// Looks anew, from many starts, for a fit of this size that is higher than `floor`. True if it
  /// finds one, which the `profile` then follows too.
  virtual bool finds_fit(double, double) { return false; }
  /// The `marginal`, in a way that no earlier call bears on.
  virtual double marginal_alone(double theta) { return marginal(theta); }

  /// Finds the sorter's count that says most about the size here, and returns its value.
  /// It is infinite without a sorter.
  virtual double pick_informative_count(double theta) = 0;

  /// From now on that count is off by `amount`, in the direction that a larger object moves it.
  virtual void correct_continuity(double amount) = 0;

  /// How many independent places a companion of any brightness was sought in, out to this size.
  virtual double places_searched(double) const { return 0; }

  /// From 0 to 1: how far a fitted brightness is left open. The sizes then fold over at the equal
  /// pair, and the deviance of one that is too small gains a second degree of freedom.
  virtual double fold() const { return 0; }

  /// The largest size that a posterior may weigh.
  virtual double largest_seen() const { return range_[1]; }

  /// Whether the noise alone could have given these data, which then say nothing of the size.
  bool blind() const { return blind_; }

  /// Whether it is known to fall away steadily from one maximum.
  bool unimodal() const { return unimodal_; }

  /// The sizes that are searched.
  const std::array<double, 2>& range() const { return range_; }

  /// A climber of the marginal or the profile over t = theta^2, with samples that bracket each
  /// local maximum.
  ScalarSearch search(bool integrated);

 protected:
  std::array<double, 2> range_{};
  Vector starts_;
  bool blind_ = false, unimodal_ = false;
};

}  // namespace subrayleigh
