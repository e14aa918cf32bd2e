#include "inference/likelihood/camera_quadratic.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {

CameraQuadratic::CameraQuadratic(CameraTerm& camera, const Parameters& at, const Selection& over,
                                 double period)
    : at_(at),
      over_((over & kCameraUnknowns) | Selection{kFlux, kBackground}),
      terms_(over_),
      period_(period) {
  bend_share_ = camera.add(at, over, around_);
  if (bend_share_ > 0) terms_ = terms_ | Selection{kSquash};
}

CameraQuadratic::Turn CameraQuadratic::turn_to(const Parameters& at) const {
  const double a =
      at[kAngle] == at_[kAngle] ? 0 : std::remainder(at[kAngle] - at_[kAngle], period_);
  if (!terms_.has(kSquash)) return {a, {a, 1, 0}, {}};
  if (a == 0 || period_ > 4) return {a, {a, 1, 0}, {a * a / 2, a, 1}};
  const double s = std::sin(2 * a), c = std::cos(2 * a);
  return {a, {s / 2, c, -2 * s}, {(1 - c) / 4, s / 2, c}};
}

Parameters CameraQuadratic::step_to(const Parameters& at, const Turn& turn) const {
  Parameters step{};
  for (int k : over_) step[k] = at[k] - at_[k];
  step[kAngle] = at[kSize] * turn.turn[0];
  step[kSquash] = at[kSize] * turn.squash[0];
  return step;
}

void CameraQuadratic::expand(const Parameters& at, Expansion& empty) const {
  const Turn turn = turn_to(at);
  const Parameters step = step_to(at, turn), pull = times(around_.information, step, terms_);
  empty.value = around_.value + dot(around_.gradient, step, terms_) - dot(pull, step, terms_) / 2;
  for (int k : terms_) {
    empty.gradient[k] = around_.gradient[k] - pull[k];
    empty.information[k] = around_.information[k];
  }
  empty.bend[kBrightness][kBrightness] = around_.bend[kBrightness][kBrightness];
  if (!over_.has(kAngle)) return;
  const double t = at[kSize];
  empty.bend[kAngle][kAngle] =
      -bend_share_ * t *
      (turn.turn[2] * empty.gradient[kAngle] + turn.squash[2] * empty.gradient[kSquash]);
  const auto chain = [&](double& size, double& angle, double& squash) {
    size += turn.turn[0] * angle + turn.squash[0] * squash;
    angle = t * (turn.turn[1] * angle + turn.squash[1] * squash);
    squash = 0;
  };
  Square& matrix = empty.information;
  chain(empty.gradient[kSize], empty.gradient[kAngle], empty.gradient[kSquash]);
  for (int k : terms_) chain(matrix[k][kSize], matrix[k][kAngle], matrix[k][kSquash]);
  for (int k : over_) chain(matrix[kSize][k], matrix[kAngle][k], matrix[kSquash][k]);
}

double CameraQuadratic::error(const Instrument& instrument, const Parameters& at,
                              const Selection& over) const {
  for (int k : kCameraUnknowns - over_) {
    if (over.has(k) || at[k] != at_[k]) return kInfinity;
  }
  const auto gap = [&](int k) { return std::abs(at[k] - at_[k]); };
  const auto share = [&](int k, double whole) { return gap(k) / (std::abs(whole) + 1e-300); };
  // The image changes by this share of itself, and so do the terms that the parabola holds fixed.
  double change = std::max({instrument.sharpness() * (gap(kX) + gap(kY)), share(kFlux, at_[kFlux]),
                            share(kBackground, at_[kBackground]), 2 * gap(kWidth),
                            share(kBrightness, at_[kBrightness] * (1 - at_[kBrightness]))});
  if (change > 0.1) return kInfinity;
  const Turn turn = turn_to(at);
  const bool even = period_ < 4;
  const double arm = instrument.sharpness() * instrument.source().span() / (even ? 2 : 1);
  const double t = std::max(at[kSize], at_[kSize]), angle = std::abs(turn.angle);
  double moved =
      arm * (std::abs(std::sqrt(at[kSize]) - std::sqrt(at_[kSize])) + std::sqrt(t) * angle);
  // A small, even object shows only its second moments.
  if (even) moved = std::min(moved, arm * arm * (gap(kSize) + 2 * t * angle));
  change = std::max(change, moved);
  if (change > 0.1) return kInfinity;
  // Each term counts by itself, since the valley in which two of them trade is curved.
  const Parameters step = step_to(at, turn);
  double squares = 0;
  for (int k : terms_) squares += around_.information[k][k] * square(step[k]);
  const double bent = !terms_.has(kSquash) ? angle / 2 : even ? 0 : angle * angle;
  // The curvature is held fixed too, and its logarithm is part of each integral.
  return change + std::max(change, bent) * (std::sqrt(squares) + squares);
}

const CameraQuadratic* QuadraticCache::find(const Instrument& instrument, const Parameters& at,
                                            const Selection& over) const {
  const CameraQuadratic* best = nullptr;
  double least = kTolerance;
  for (const CameraQuadratic& quadratic : quadratics_) {
    if (const double error = quadratic.error(instrument, at, over); error < least) {
      best = &quadratic;
      least = error;
    }
  }
  return best;
}

void QuadraticCache::keep(const CameraQuadratic& quadratic) {
  constexpr std::size_t kMostQuadratics = 16;
  if (kept_ < kMostQuadratics) {
    quadratics_.push_back(quadratic);
  } else {
    quadratics_[kept_ % kMostQuadratics] = quadratic;
  }
  ++kept_;
}

}  // namespace subrayleigh
