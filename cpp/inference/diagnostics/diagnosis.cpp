#include "inference/diagnostics/diagnosis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/diagnostics/aim_variance.hpp"
#include "inference/marginal/aim_integral.hpp"
#include "inference/marginal/angle_integral.hpp"

namespace subrayleigh {

namespace {

/// A mirror image is another place if it is so many standard errors away.
constexpr double kOtherPlace = 4;
/// A parameter is confounded with the size if knowing it would narrow the interval in t so much.
constexpr double kConfounded = 5;

}  // namespace

Diagnosis::Diagnosis(Estimate& estimate)
    : estimate_(estimate),
      likelihood_(evidence().model(), evidence().camera(), evidence().sorter(),
                  estimate.assumptions()) {
  camera_top_ = top_ = ascend_freely(likelihood_, estimate.likelihood().best_fit());
  // The size is no vaguer than its bounds, so that narrow ones make it known.
  Maximum bounded = top_;
  bounded.around.information[kSize][kSize] +=
      12 / (square(likelihood_.most(kSize) - likelihood_.least(kSize)) + 1e-200);
  covariance_ = likelihood_.precision(bounded, likelihood_.free()).inverse();
  if (evidence().sorter().empty()) return;
  camera_top_.around.value = 0;
  if (!evidence().camera().lit()) return;
  Likelihood camera(evidence().model(), evidence().camera(), estimate.assumptions());
  camera_top_ = ascend_freely(camera, top_.at);
  if (camera_top_.value() < top_.value() + 10) return;
  // The sorter may have pulled the fit off the camera's own local maximum.
  const Maximum own = ascend_freely(camera, evidence().camera_map().maxima[0].at);
  if (own.value() > camera_top_.value()) camera_top_ = own;
}

Parameters standard_errors(const Likelihood& likelihood, const Parameters& at,
                           const Square& covariance) {
  Parameters deviations(at.size());
  for (int k : likelihood.free()) deviations[k] = std::sqrt(covariance[k][k]);
  // Near zero it is the size whose square is one standard error.
  const double t = deviations[kSize];
  deviations[kSize] =
      std::min({t / (2 * theta_of(at) + 1e-300), std::sqrt(t), std::sqrt(likelihood.most(kSize))});
  // No error exceeds that of knowing nothing.
  deviations[kAngle] = std::min(deviations[kAngle], likelihood.period() / std::sqrt(12.0));
  deviations[kBrightness] = std::min(deviations[kBrightness], 1 / std::sqrt(12.0));
  return deviations;
}

double Diagnosis::photons() {
  if (likelihood_.free().has(kFlux)) return estimate_.parameters()[kFlux];
  SorterTerm& sorter = likelihood_.sorter();
  double photons = 0, time = 0;
  for (int e = 0; e < sorter.size(); ++e) {
    sorter.counts(e, estimate_.parameters());
    photons += sorter.exposure(e).duration * sorter.flux();
    time += sorter.exposure(e).duration;
  }
  return photons / time;
}

Matrix Diagnosis::correlations() const {
  // The estimate may give the share of the other emitter.
  const bool turned = likelihood_.free().has(kAngle) &&
                      (top_.at[kBrightness] > 0.5) != (estimate_.parameters()[kBrightness] > 0.5) &&
                      likelihood_.prior(kBrightness).flat();
  const auto deviation = [&](int k) {
    return (turned && k == kBrightness ? -1 : 1) * std::sqrt(covariance_[k][k]);
  };
  Matrix rows;
  for (int i : likelihood_.free()) {
    Vector& row = rows.emplace_back();
    for (int j : likelihood_.free()) row.push_back(covariance_[i][j] / deviation(i) / deviation(j));
  }
  return rows;
}

std::map<std::string, double> Diagnosis::budget() {
  const Selection& free = likelihood_.free();
  // The aimed counts are level in the aim, on average, and feel its uncertainty to second order.
  const std::vector<bool> aimed = aimed_exposures(likelihood_, top_);
  Maximum level{top_.at, likelihood_.expand(top_.at, free, &aimed)};
  const Selection aim{kX, kY, kPointingX, kPointingY, kDriftX, kDriftY};
  for (const Count& count : informative_counts(likelihood_, top_.at, aimed)) {
    const bool curved =
        norm({count.jacobian[kX], count.jacobian[kY]}) <
        4 * count.mean * std::abs(count.aim_hessian[0][0] + count.aim_hessian[1][1]);
    level.around.add(count.jacobian, curved ? free - aim : free, 0, 1 / (count.mean + 1));
  }
  const Parameters size = likelihood_.precision(level, free).inverse_column(kSize);
  const AimVariance aiming = aim_variance(likelihood_, top_.at, aimed);
  Parameters shares(size.size());
  for (int k : free) shares[k] = square(size[k] / likelihood_.prior(k).deviation);
  if (const double dispersion = likelihood_.dispersion(); dispersion > 1) {
    const std::vector<bool> all(aimed.size(), true);
    const Square own = likelihood_.expand(top_.at, free, &all).information;
    const double camera =
        quadratic_form(own, size, free) - std::accumulate(shares.begin(), shares.end(), 0.0);
    shares[kSize] = camera * (1 - 1 / dispersion);
  }

  const double from_priors = std::max(aiming.pointing + aiming.drift, 1.0);
  shares[kPointingX] += aiming.variance * aiming.pointing / from_priors;
  shares[kDriftX] += aiming.variance * aiming.drift / from_priors;
  std::map<std::string, double> causes;
  for (int k = 0; k < shares.size(); ++k) {
    const char* cause = k == kSize ? "misfit" : likelihood_.model()[k].cause;
    if (cause && shares[k] > 0) causes[cause] += shares[k] / (size[kSize] + aiming.variance);
  }
  return causes;
}

std::optional<double> Diagnosis::mirror_angle(double drop) {
  if (!likelihood_.free().has(kAngle)) return {};
  const bool fitted = likelihood_.prior(kBrightness).flat();
  const bool lopsided = likelihood_.period() > 4;
  // The angle points at the fainter emitter, if the brightness is fitted.
  const auto direction = [fitted](const Parameters& at) {
    return at[kAngle] + (fitted && at[kBrightness] > 0.5 ? kPi : 0);
  };
  const double own = top_.at[kAngle], stated = estimate_.angle();
  Vector angles{own};
  if (lopsided) angles.push_back(own + kPi);
  if (!evidence().sorter().empty() &&
      !evidence().instrument().sorter().modes->traits().matched_binary) {
    angles.insert(angles.end(), {-own, kPi - own});
  }
  for (double angle : angles) {
    Parameters at = top_.at;
    at[kAngle] = angle;
    const Maximum other = angle == own ? top_ : ascend_freely(likelihood_, at, top_.value());
    const double gap = std::remainder(direction(other.at) - stated, likelihood_.period());
    if (other.value() > top_.value() - drop && square(gap) > 4 * covariance_[kAngle][kAngle]) {
      return direction(other.at) -
             likelihood_.period() * std::floor(direction(other.at) / likelihood_.period());
    }
  }
  if (fitted &&
      square(top_.at[kBrightness] - 0.5) < 2 * drop * covariance_[kBrightness][kBrightness] &&
      covariance_[kAngle][kAngle] < 0.25) {
    return std::fmod(stated + kPi, 2 * kPi);
  }
  return {};
}

std::optional<Point> Diagnosis::mirror_centroid(double drop) {
  if (evidence().sorter().empty() || !likelihood_.free().has(kX)) return {};
  const Point axis = main_axis(evidence().sorter()), stated = estimate_.centroid();
  for (int mirrors = 1; mirrors < 2 * evidence().instrument().dimensions(); ++mirrors) {
    Parameters at = top_.at;
    for (int a = 0; a < 2; ++a) {
      if (!(mirrors >> a & 1)) continue;
      at[kX + a] = 2 * (a ? axis.y : axis.x) - at[kX + a];
      at[kPointingX + a] *= -1;
      at[kAngle] = (1 - a) * kPi - at[kAngle];
    }
    const Maximum other = ascend_freely(likelihood_, at, top_.value());
    const Point gap = centroid_of(other.at) - stated;

    const double errors =
        square(gap.x) / covariance_[kX][kX] + square(gap.y) / (covariance_[kY][kY] + 1e-300);
    if (other.value() > top_.value() - drop && errors > square(kOtherPlace))
      return centroid_of(other.at);
  }
  return {};
}

std::vector<std::string> Diagnosis::confounded(double low, double high) {
  std::vector<std::string> names;
  const Selection aim{kX, kY, kPointingX, kPointingY};
  double steepest = 1e-300;
  for (int e = 0; e < likelihood_.sorter().size(); ++e) {
    for (const Count& count : likelihood_.sorter().counts(e, top_.at))
      steepest = std::max(steepest, std::abs(count.jacobian[kSize]));
  }
  const auto narrowed_by = [&](const Selection& known) {
    const double deviation =
        std::sqrt(likelihood_.precision(top_, likelihood_.free() - known).variance(kSize));
    // With few counts the curvature at the top understates the width.
    return high * high - low * low > kConfounded * 4 * std::max(deviation, 1 / steepest);
  };
  if (evidence().sorter().empty()) return names;
  const bool turns = likelihood_.free().has(kAngle) && sees_angle(evidence().instrument());
  const bool aims = (likelihood_.free() & aim).size() > 0;
  const bool by_angle = turns && narrowed_by({kAngle}), by_aim = aims && narrowed_by(aim);
  const bool by_both =
      turns && aims && !by_angle && !by_aim && narrowed_by(aim | Selection{kAngle});
  if (by_angle || by_both) names.emplace_back("angle");
  if (by_aim || by_both) names.emplace_back("aim");
  return names;
}

std::pair<double, Point> Diagnosis::test_drift() {
  const Instrument& instrument = evidence().instrument();
  const std::vector<SorterExposure>& timeline = evidence().timeline();
  if (timeline.size() < 2) return {1, {}};
  Assumptions loose = estimate_.assumptions();
  loose.drift_std = 0.5 + 5 * instrument.sorter().drift_std;
  Likelihood steady(evidence().model(), evidence().camera(), timeline, estimate_.assumptions());
  Likelihood moving(evidence().model(), evidence().camera(), timeline, loose);
  for (Likelihood* likelihood : {&steady, &moving}) likelihood->freeze_camera(&top_.at);
  const Maximum still = ascend_freely(steady, top_.at);
  Maximum best = still;
  // A drift that passes for size starts on the axis, or crosses it halfway.
  const bool plane = instrument.dimensions() == 2;
  const double speed = std::clamp(theta_of(still.at), 0.02, 0.3), end = evidence().clock();
  for (int i = 0; i < (plane ? 8 : 4); ++i) {
    const double angle = plane ? kPi * (i / 2) / 2 + 0.3 : kPi * (i / 2);
    const Point drift = speed / end * Point{std::cos(angle), plane * std::sin(angle)};
    Parameters at = still.at;
    at[kDriftX] = drift.x;
    at[kDriftY] = drift.y;
    if (i % 2 == 1) {
      if (!moving.free().has(kPointingX)) continue;
      at[kPointingX] += end / 2 * drift.x;
      at[kPointingY] += end / 2 * drift.y;
    }
    const Maximum other = ascend_freely(moving, at, best.value());
    if (other.value() > best.value()) best = other;
  }
  // The drift brings one degree of freedom for each axis. It also gives a meaning to the sign of
  // the aim, which is worth up to one more.
  return {chi_squared_tail(2 * (best.value() - still.value()), instrument.dimensions() + 1),
          drift_of(best.at)};
}

}  // namespace subrayleigh
