#include "receivers/quick_fit.hpp"

#include "inference/diagnostics/diagnosis.hpp"
#include "planning/camera_plan.hpp"
#include "planning/sorter_plan.hpp"

namespace subrayleigh {
namespace {

QuickFit from_camera(Evidence& evidence) {
  const PreEstimate& seen = evidence.pre_estimate();
  const Sorter& sorter = evidence.instrument().sorter();
  const double theta = seen.theta();
  // Near zero it is the size whose square is one standard error.
  const double error = std::min(seen.t_deviation / (2 * theta), std::sqrt(seen.t_deviation));
  const double variance =
      seen.variance + square(sorter.pointing_std) + square(sorter.drift_std * evidence.clock());
  return {theta, error, seen.angle, seen.flux, seen.centroid, seen.centroid, std::sqrt(variance)};
}

QuickFit from_all_records(Evidence& evidence) {
  Estimate estimate(evidence, {}, nullptr);
  Diagnosis diagnosis(estimate);
  const Parameters& at = estimate.parameters();
  const AimMatrix aim = aim_covariance(diagnosis.covariance());
  const double now = evidence.clock();
  const int axes = evidence.instrument().dimensions();
  double variance = 0;
  for (int a = 0; a < axes; ++a) {
    variance += (aim[a][a] - 2 * now * aim[a][2 + a] + now * now * aim[2 + a][2 + a]) / axes;
  }
  return {estimate.theta(),
          diagnosis.errors()[kSize],
          at[kAngle],
          diagnosis.photons(),
          estimate.centroid(),
          Aim{{}, now}.offset(at),
          std::sqrt(std::max(variance, 0.0))};
}

}  // namespace

std::optional<QuickFit> quick_fit(Evidence& evidence) {
  const bool counts_suffice = evidence.instrument().sorter().channels() > 1;
  if (evidence.sorter_lit() && (counts_suffice || evidence.located())) {
    return from_all_records(evidence);
  }
  if (evidence.located()) return from_camera(evidence);
  return {};
}

double step_information(Evidence& evidence, const QuickFit& fit, const Step& step, double photons) {
  const Prospect prospect(evidence.model(), fit.theta, fit.angle);
  const double light = photons * step.duration;
  const double on_square =
      step.device == Device::camera
          ? CameraPlan(prospect).at(light, step.duration, 1).size
          : prospect.size_information(
                aimed_matrix(prospect, {light, step.duration, photons * evidence.camera().time()},
                             square(fit.axis_error), fit.axis - step.axis));
  return 4 * square(fit.theta) * on_square;
}

}  // namespace subrayleigh
