#include "inference/goodness.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

CameraFit best_camera_fit(JointLikelihood& likelihood) {
  Evidence& evidence = likelihood.evidence();
  const auto fit = [&](double theta) {
    return evidence.camera_likelihood().fit(theta, likelihood.assumptions().centroid_x());
  };
  const double t = square(evidence.glance().theta()), step = evidence.glance().t_deviation;
  Climber climber =
      size_climber(evidence.instrument(), [&](double theta) { return fit(theta).value; },
                   {t, t + step, t - step, t + 2 * step});
  return fit(std::sqrt(climber.summit(0.01).x));
}

void add_groups(const Instrument& instrument, const Strip& strip, const CameraFit& fit,
                Goodness& out) {
  const double pitch = instrument.bins().pitch();
  Image image;
  instrument.bins().render(instrument.emitters(fit.theta), fit.theta, fit.centroid - strip.origin,
                           strip.size, image);
  double missed = 0;
  if (strip.open) {
    double share = 0;
    for (int i = 0; i < strip.size; ++i) share += image.share(i);
    missed = fit.flux * strip.exposure[0] * std::max(1 - share, 0.0);
  }
  const std::size_t first = out.left.size();
  const double core = 3 + fit.theta * instrument.source().span() / 2;
  bool full = true;
  for (int i = 0; i < strip.size; ++i) {
    if (strip.exposure[i] == 0) continue;
    const double x = strip.origin + pitch * i;
    if (full) {
      for (Vector* column : {&out.observed, &out.expected, &out.variance, &out.left, &out.right}) {
        column->push_back(0);
      }
      out.left.back() = x - pitch / 2;
    }
    const double mean = fit.flux * strip.exposure[i] * std::max(image.share(i), 0.0) +
                        fit.background * strip.time[i] +
                        (i == 0 || i == strip.size - 1 ? missed / 2 : 0);
    out.observed.back() += strip.recorded[i];
    out.expected.back() += mean;
    out.variance.back() += mean + strip.noise[i];
    out.right.back() = x + pitch / 2;
    // Groups widen in the tails, so that these do not drown a misfit of the core.
    const double width = 0.249 + 0.15 * std::max(std::abs(x - fit.centroid) - core, 0.0);
    full = out.variance.back() >= 10 && out.right.back() - out.left.back() >= width;
  }
  if (out.left.size() < first + 2 || out.variance.back() >= 10) return;
  for (Vector* column : {&out.observed, &out.expected, &out.variance}) {
    column->end()[-2] += column->back();
    column->pop_back();
  }
  out.left.pop_back();
  out.right.erase(out.right.end() - 2);
}

}  // namespace

Goodness camera_goodness(Estimate& estimate) {
  Evidence& evidence = estimate.likelihood().evidence();
  Goodness out;
  if (!evidence.camera().lit()) return out;
  const CameraFit fit = best_camera_fit(estimate.likelihood());
  for (const Strip& strip : evidence.camera().strips()) {
    add_groups(evidence.instrument(), strip, fit, out);
  }
  const int groups = static_cast<int>(out.left.size());
  for (int i = 0; i < groups; ++i) {
    out.variance[i] = std::max(out.variance[i], 1e-3);
    out.statistic += square(out.observed[i] - out.expected[i]) / out.variance[i];
  }
  // The fit used the ungrouped data, so coarse groups give up less than a degree for a parameter.
  const int parameters = evidence.instrument().camera().fit_background +
                         (estimate.likelihood().assumptions().centroid ? 1 : 2);
  out.dof = groups - 1 - std::min(parameters, groups / 6);
  if (out.dof > 0) out.p_value = chi_squared_tail(out.statistic, out.dof);
  return out;
}

Goodness sorter_goodness(Estimate& estimate) {
  JointLikelihood& likelihood = estimate.likelihood();
  Evidence& evidence = likelihood.evidence();
  Goodness out;
  if (evidence.sorter().empty()) return out;
  const auto profile = [&](double theta) { return likelihood.profile(theta).value; };
  const Sample top = size_climber(evidence.instrument(), profile, estimate.starts()).summit(0.01);
  const double theta = std::sqrt(top.x);
  out.expected = likelihood.sorter().expected_counts(theta, likelihood.profile(theta).apparent);
  for (const SorterExposure& exposure : evidence.sorter()) {
    out.observed.insert(out.observed.end(), exposure.counts.begin(), exposure.counts.end());
  }
  for (std::size_t i = 0; i < out.expected.size(); ++i) {
    out.variance.push_back(std::max(out.expected[i], 1e-3));
    out.dof += out.expected[i] > 0.1 || out.observed[i] > 0;
  }
  const bool lit = evidence.camera().lit();
  const bool shared = evidence.instrument().sorter().channels() == 1;
  out.dof -= shared ? !lit : static_cast<int>(evidence.sorter().size());
  if (!lit) out.dof -= likelihood.assumptions().centroid ? 1 : 2;
  // Even counts that a size could always match may ask for a negative one.
  out.dof = std::max(out.dof, 1);
  out.statistic = 2 * std::max((lit ? best_camera_fit(likelihood).value : 0) - top.value, 0.0);
  out.p_value = chi_squared_tail(out.statistic, out.dof);
  return out;
}

}  // namespace subrayleigh
