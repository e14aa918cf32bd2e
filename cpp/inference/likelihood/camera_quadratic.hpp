// Cached quadratic approximations of the camera's likelihood, which need none of its pixels.
#pragma once

#include <vector>

#include "inference/likelihood/camera_term.hpp"

namespace subrayleigh {

/// The camera's likelihood at one point, and its parabola there.
///
/// The angle has two terms, in which a small object's image is linear. For a turn by a, they are
/// t sin(2a) / 2 in the angle's own place, and t (1 - cos 2a) / 4 in one past the model's.
class CameraQuadratic {
 public:
  CameraQuadratic(const Model& model, CameraTerm& camera, const Parameters& at,
                  const Selection& over);

  /// It is exact at its own point. `empty` must be as it was made.
  void expand(const Parameters& at, Expansion& empty) const;

  /// A bound on how far its value is off. It is infinite if a derivative that is needed is lacking,
  /// and may be so from `most` on.
  double error(const Parameters& at, const Selection& over, double most) const;

 private:
  /// The two terms that stand for the angle, over t, and their derivatives in the angle.
  struct Turn {
    double angle, first[3], second[3];
  };
  Turn turn_to(const Parameters& at) const;
  Parameters step_to(const Parameters& at, const Turn& turn) const;

  const Model* model_;
  Parameters at_;
  Selection over_, terms_, held_;
  double period_;
  Expansion around_;
  double turning_share_;
};

/// An image has thousands of pixels, and a search returns again and again to nearly one point.
class QuadraticCache {
 public:
  /// The most that a value may be off, in the log-likelihood.
  static constexpr double kTolerance = 0.005;

  /// The best one for this point, if one is good enough.
  const CameraQuadratic* find(const Parameters& at, const Selection& over) const;

  /// Makes one. The oldest gives way once there are many.
  const CameraQuadratic& keep(const Model& model, CameraTerm& camera, const Parameters& at,
                              const Selection& over);

 private:
  std::vector<CameraQuadratic> quadratics_;
  std::size_t replaced_ = 0;
};

}  // namespace subrayleigh
