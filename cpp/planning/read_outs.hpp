// When an adaptive receiver reads the camera out, given that each read-out adds noise.
#pragma once

#include "optics/instrument.hpp"

namespace subrayleigh {

/// The shortest exposure, from `least` up to one half, in which the camera is all but sure to find
/// a small object.
double locating_time(const Instrument& instrument, double photons, double least);

/// Read-outs fall on the checks. Where read noise is negligible each check has one. Otherwise the
/// exposures double, from one that finds the object to one on which the read noise costs little.
class ReadOuts {
 public:
  /// A single read-out.
  ReadOuts() = default;
  ReadOuts(const Instrument& instrument, double photons, int checks);

  /// How many there have been by `time`, as a smooth function that is at least one.
  double count(double time) const;

  /// The time of the one after `now`, and no later than the first check past `split`. An exposure
  /// that ended near a check counts as ending at it.
  double next(double now, double split) const;

  /// The last time at which there is still something to switch to.
  double last_check() const { return 1 - 1 / checks_; }

  /// Whether to leave the camera at `now`, if `split` would be the best time: once that has passed,
  /// or is too near to be worth another read-out.
  bool due(double now, double split) const;

  /// When that first holds.
  double switching_time(double split) const;

 private:
  double checks_ = 1, first_ = 1, longest_ = 1;
};

}  // namespace subrayleigh
