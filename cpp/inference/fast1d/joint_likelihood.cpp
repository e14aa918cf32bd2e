#include "inference/fast1d/joint_likelihood.hpp"

#include <cmath>

namespace subrayleigh {

double JointLikelihood::main_axis() const { return subrayleigh::main_axis(evidence_.sorter()).x; }

Spread JointLikelihood::without_camera() const {
  if (assumptions_.centroid) return {assumptions_.centroid->x, 0, {}};
  // As good as flat over the range in which a sorter responds, and still integrable.
  return {main_axis(), 25, {}};
}

Spread JointLikelihood::rough_aim() {
  Spread spread;
  if (assumptions_.centroid || !evidence_.camera().lit()) {
    spread = without_camera();
  } else {
    spread = {evidence_.pre_estimate().centroid.x, evidence_.pre_estimate().variance, {}};
  }
  spread.variance += pointing_variance();
  return spread;
}

JointPoint JointLikelihood::marginal(double theta) { return evaluate(theta, true); }
JointPoint JointLikelihood::profile(double theta) { return evaluate(theta, false); }
JointPoint JointLikelihood::marginal(const CameraFit& from) {
  return evaluate(from.theta, true, &from);
}

JointPoint JointLikelihood::evaluate(double theta, bool integrated, const CameraFit* from) {
  const bool counted = !evidence_.sorter().empty();
  double value = 0, blur = pointing_variance();
  Spread centroid;
  CameraFit fit{theta, 0, 0, 1, 0};
  std::array<double, 2> covers{};
  if (!evidence_.camera().lit()) {
    centroid = without_camera();
  } else {
    CameraLikelihood& camera = evidence_.camera_likelihood();
    fit = from ? camera.refine(*from, !assumptions_.centroid)
               : camera.fit(theta, assumptions_.centroid_x());
    value = fit.value;
    centroid = {fit.centroid, assumptions_.centroid ? 0 : fit.variance, {}};
    if (integrated && !assumptions_.centroid) {
      value = camera.integrate(fit, centroid);
      const double reach = 3 * std::sqrt(fit.variance);
      covers = {fit.centroid - reach, fit.centroid + reach};
      if (!centroid.normal()) covers = {centroid.residual.start, centroid.residual.end()};
      if (assumptions_.paper) {
        const Instrument& instrument = evidence_.instrument();
        const PreEstimate& pre_estimate = evidence_.pre_estimate();
        const double spread = 1 + instrument.source().moment(2) * theta * theta;
        const double aim = instrument.has_moments() ? spread / pre_estimate.signal : fit.variance;
        value += centroid.multiply(counted ? main_axis() : pre_estimate.centroid.x, aim + blur);
        blur = 0;
      }
    }
  }
  fit.value = value;
  JointPoint point = with_sorter(fit, centroid, blur, integrated);
  point.covers = covers;
  return point;
}

JointPoint JointLikelihood::marginal(CameraFit from, double low, double high) {
  Spread centroid;
  const double value = evidence_.camera_likelihood().sweep(from, low, high, centroid);
  from.value = value;
  JointPoint point = with_sorter(from, centroid, pointing_variance(), true);
  // The mean of many local maxima may lie on none of them.
  if (evidence_.sorter().empty()) point.centroid = point.apparent = from.centroid;
  return point;
}

JointPoint JointLikelihood::with_sorter(const CameraFit& fit, const Spread& centroid, double blur,
                                        bool integrated) {
  if (evidence_.sorter().empty() && (centroid.normal() || !assumptions_.paper)) {
    const double place = centroid.typical();
    return {fit.value, place, place, centroid.variance + blur, fit.flux, fit.background, {}};
  }
  const PeakSum sum = sorter_.integrate(fit.theta, centroid.blurred(blur), nullptr, !integrated);
  const double apparent = integrated ? sum.mean : sum.top.x;
  const double share = centroid.variance > 0 ? centroid.variance / (centroid.variance + blur) : 0;
  return {fit.value + (integrated ? sum.log_integral : sum.top.value),
          centroid.mean + share * (apparent - centroid.mean),
          apparent,
          sum.variance,
          fit.flux,
          fit.background,
          {}};
}

}  // namespace subrayleigh
