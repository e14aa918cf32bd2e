#include "inference/likelihood/camera_quadratic.hpp"

namespace subrayleigh {
namespace {

/// The image changes by about this share over the reach of one of the PSF's parameters.
constexpr double kChangeOverReach = 0.4;
/// A search seldom returns to an earlier point than these, and each costs a look in every call.
constexpr std::size_t kMostQuadratics = 16;

}  // namespace

CameraQuadratic::CameraQuadratic(const Model& model, CameraTerm& camera, const Parameters& at,
                                 const Selection& over)
    : model_(&model),
      at_(at),
      over_((over & model.seen_by_camera()) | Selection{kFlux, kBackground}),
      terms_(over_),
      held_(model.seen_by_camera() - over_),
      period_(turn_period(model.instrument())),
      around_(model.size() + 1),
      turning_share_(camera.add(at, over, around_)) {
  if (turning_share_ > 0) terms_.insert(model.size());
  if (!over_.has(kAngle)) return;
  const double span = model.instrument().source().span();
  const double per_t = 1 / std::max(at[kSize], square(kCameraResolution.least_extent / span));
  for (int term : {static_cast<int>(kAngle), model.size()}) {
    around_.gradient[term] *= per_t;
    for (int k : terms_) {
      around_.information[term][k] *= per_t;
      around_.information[k][term] *= per_t;
    }
  }
}

CameraQuadratic::Turn CameraQuadratic::turn_to(const Parameters& at) const {
  const double a = wrapped(at[kAngle] - at_[kAngle], period_);
  if (turning_share_ == 0) return {a, {a, 1, 0}, {}};
  if (a == 0 || period_ > kPi) return {a, {a, 1, 0}, {a * a / 2, a, 1}};
  const double s = std::sin(2 * a), c = std::cos(2 * a);
  return {a, {s / 2, c, -2 * s}, {(1 - c) / 4, s / 2, c}};
}

Parameters CameraQuadratic::step_to(const Parameters& at, const Turn& turn) const {
  Parameters step(at.size() + 1);
  for (int k : over_) step[k] = at[k] - at_[k];
  step[kAngle] = at[kSize] * turn.first[0];
  step[at.size()] = at[kSize] * turn.second[0];
  return step;
}

void CameraQuadratic::expand(const Parameters& at, Expansion& empty) const {
  const Turn turn = turn_to(at);
  const Parameters step = step_to(at, turn);
  Parameters gradient = times(around_.information, step, terms_);
  empty.value =
      around_.value + dot(around_.gradient, step, terms_) - dot(gradient, step, terms_) / 2;
  for (int k : terms_) gradient[k] = around_.gradient[k] - gradient[k];
  Square& matrix = empty.information;
  for (int k : over_) {
    empty.gradient[k] = gradient[k];
    std::copy_n(around_.information[k], at.size(), matrix[k]);
    empty.residual_curvature[k][k] = around_.residual_curvature[k][k];
  }
  if (!over_.has(kAngle)) return;
  const int extra = at.size();
  const double t = at[kSize];
  empty.residual_curvature[kAngle][kAngle] =
      -turning_share_ * t * (turn.first[2] * gradient[kAngle] + turn.second[2] * gradient[extra]);
  // From the three terms to the size and the angle.
  const auto chain = [&](const double* terms, double& size, double& angle) {
    size = terms[kSize] + turn.first[0] * terms[kAngle] + turn.second[0] * terms[extra];
    angle = t * (turn.first[1] * terms[kAngle] + turn.second[1] * terms[extra]);
  };
  chain(gradient.begin(), empty.gradient[kSize], empty.gradient[kAngle]);
  Parameters sizes(extra + 1), angles(extra + 1);
  for (int k : terms_) chain(around_.information[k], sizes[k], angles[k]);
  for (int k : over_) {
    matrix[k][kSize] = matrix[kSize][k] = sizes[k];
    matrix[k][kAngle] = matrix[kAngle][k] = angles[k];
  }
  chain(sizes.begin(), matrix[kSize][kSize], matrix[kSize][kAngle]);
  chain(angles.begin(), matrix[kAngle][kSize], matrix[kAngle][kAngle]);
}

double CameraQuadratic::error(const Parameters& at, const Selection& over, double most) const {
  const Instrument& instrument = model_->instrument();
  const auto gap = [&](int k) { return std::abs(at[k] - at_[k]); };
  const auto share = [&](int k, double whole) { return gap(k) / (std::abs(whole) + 1e-300); };
  const bool even = period_ == kPi;
  const double arm = instrument.sharpness() * instrument.source().span() / (even ? 2 : 1);
  const double t = std::max(at[kSize], at_[kSize]);
  // The image changes by this share of itself, and so do the terms that the parabola holds fixed.
  double change = instrument.sharpness() * (gap(kX) + gap(kY));
  const auto moved = [&](double angle) {
    const double ends = arm * (std::abs(theta_of(at) - theta_of(at_)) + std::sqrt(t) * angle);
    // A small, even object shows only its second moments.
    return even ? std::min(ends, arm * arm * (gap(kSize) + 2 * t * angle)) : ends;
  };
  if (change > most || moved(0) > most) return kInfinity;
  change = std::max({change, share(kFlux, at_[kFlux]), share(kBackground, at_[kBackground]),
                     share(kBrightness, at_[kBrightness] * (1 - at_[kBrightness]))});
  for (int k : over_) {
    if (k > kBrightness) change = std::max(change, kChangeOverReach * share(k, (*model_)[k].reach));
  }
  if (change > most) return kInfinity;
  for (int k : held_) {
    if (at[k] != at_[k] || over.has(k)) return kInfinity;
  }
  const Turn turn = turn_to(at);
  const double angle = std::abs(turn.angle);
  change = std::max(change, moved(angle));
  // Each term counts by itself, since the valley in which two of them trade is curved.
  const Parameters step = step_to(at, turn);
  double squares = 0;
  for (int k : terms_) squares += around_.information[k][k] * square(step[k]);
  const double bent = turning_share_ == 0 ? angle / 2 : even ? 0 : angle * angle;
  // The curvature is held fixed too, and its logarithm is part of each integral.
  return change + std::max(change, bent) * (std::sqrt(squares) + squares);
}

const CameraQuadratic* QuadraticCache::find(const Parameters& at, const Selection& over) const {
  const CameraQuadratic* best = nullptr;
  double least = kTolerance;
  for (const CameraQuadratic& quadratic : quadratics_) {
    if (const double error = quadratic.error(at, over, least); error < least) {
      best = &quadratic;
      least = error;
    }
  }
  return best;
}

const CameraQuadratic& QuadraticCache::keep(const Model& model, CameraTerm& camera,
                                            const Parameters& at, const Selection& over) {
  quadratics_.reserve(kMostQuadratics);
  if (quadratics_.size() < kMostQuadratics)
    return quadratics_.emplace_back(model, camera, at, over);
  return quadratics_[replaced_++ % kMostQuadratics] = {model, camera, at, over};
}

}  // namespace subrayleigh
