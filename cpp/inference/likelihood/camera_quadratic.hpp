// The camera's likelihood near the points at which it has been computed, without its pixels.
#pragma once

#include "inference/likelihood/camera_term.hpp"

namespace subrayleigh {

/// The camera's likelihood at one point, and its parabola in the terms of `CameraTerm::add`.
class CameraQuadratic {
 public:
  /// `period` is the turn after which the object looks the same.
  CameraQuadratic(CameraTerm& camera, const Parameters& at, const Selection& over, double period);

  /// It is exact at its own point. `empty` must be as it was made.
  void expand(const Parameters& at, Expansion& empty) const;

  /// About how far its value is off, at most. Infinite if it lacks a derivative that is needed.
  double error(const Instrument& instrument, const Parameters& at, const Selection& over) const;

 private:
  /// The two terms that stand for the angle, over t, and their derivatives in the angle.
  struct Turn {
    double angle, turn[3], squash[3];
  };
  Turn turn_to(const Parameters& at) const;
  Parameters step_to(const Parameters& at, const Turn& turn) const;

  Parameters at_;
  Selection over_, terms_;
  double period_;
  Expansion around_;
  double bend_share_;
};

/// An image has thousands of pixels, and a search returns again and again to nearly one point.
class QuadraticCache {
 public:
  /// The most that a value may be off, in the log-likelihood.
  static constexpr double kTolerance = 0.005;

  /// The best quadratic for this point, if one is good enough.
  const CameraQuadratic* find(const Instrument& instrument, const Parameters& at,
                              const Selection& over) const;

  /// The oldest quadratic gives way once there are many.
  void keep(const CameraQuadratic& quadratic);

 private:
  std::vector<CameraQuadratic> quadratics_;
  std::size_t kept_ = 0;
};

}  // namespace subrayleigh
