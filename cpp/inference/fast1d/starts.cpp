#include "inference/fast1d/starts.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

/// Adds the peaks of the likelihood at a fixed apparent centroid. `smear` is how much of t the
/// uncertainty of that centroid can stand in for. True if that is enough to make further local
/// maxima.
bool add_sorter_peaks(JointLikelihood& likelihood, double apparent, double smear, Vector& starts) {
  const auto [low, high] = plausible_sizes(likelihood.evidence());
  std::vector<Peak> peaks;
  const double top = likelihood.sorter().scan(apparent, low, high, &peaks).top.value;
  bool smeared = false;
  int taken = 0;
  for (const Peak& peak : peaks) {
    if (peak.value < top - 10 || ++taken > 6) continue;
    const double t = square(peak.x), width = square(peak.x + peak.width) - t;
    starts.insert(starts.end(), {t, t + width, t > 0.1 * width ? t - width : t + 3 * width});
    if (smear < 0.7 * width) continue;
    // Misalignment can take the place of size, so a long tail runs towards smaller objects.
    smeared = true;
    for (double gap = 3 * width; gap < 30 * smear; gap *= 3) {
      starts.push_back(std::max(t - gap, low * low));
      if (t - gap <= low * low) break;
    }
  }
  return smeared;
}

/// The apparent centroid from counts on several axes, which place it far better than the camera.
Spread sorters_aim(JointLikelihood& likelihood) {
  Evidence& evidence = likelihood.evidence();
  const auto [low, high] = plausible_sizes(evidence);
  // The counts know the size better too, if they bear out that the main axis was well aimed.
  const Peak aimed = likelihood.sorter().scan(likelihood.main_axis(), low, high).top;
  const auto counts = evidence.sorter().size() * evidence.instrument().sorter().channels();
  const bool fits = aimed.value > -10 - static_cast<double>(counts);
  const PeakSum sum = likelihood.sorter().integrate(
      fits ? aimed.x : evidence.pre_estimate().theta(), likelihood.rough_aim());
  return {sum.mean, sum.variance, {}};
}

}  // namespace

std::array<double, 2> plausible_sizes(Evidence& evidence) {
  const Instrument& instrument = evidence.instrument();
  const double most = instrument.max_theta();
  if (!evidence.camera().lit()) {
    const double reach = 12 + 4 * std::sqrt(instrument.sorter().modes->traits().span);
    return {0, std::min(most, reach / std::sqrt(instrument.source().moment(2)))};
  }
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  const double t = square(pre_estimate.theta()), margin = 6 * pre_estimate.t_deviation;
  return {std::sqrt(std::max(t - margin, 0.0)), std::min(std::sqrt(t + margin), most)};
}

Vector starting_points(JointLikelihood& likelihood) {
  Evidence& evidence = likelihood.evidence();
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  const Source& source = evidence.instrument().source();
  Vector starts;
  starts.reserve(24);
  bool smeared = false;
  if (!evidence.sorter().empty()) {
    const double axis = likelihood.main_axis();
    const Spread aim =
        evidence.sorter().size() > 1 ? sorters_aim(likelihood) : likelihood.rough_aim();
    const double deviation = std::sqrt(aim.variance), offset = std::abs(aim.mean - axis);
    const double smear = (aim.variance + 2 * offset * deviation) / source.moment(2);
    smeared = add_sorter_peaks(likelihood, aim.mean, smear, starts);
    if (smeared && offset > 0.1 * deviation && offset < 5 * deviation) {
      add_sorter_peaks(likelihood, axis, smear, starts);
    }
    // A smear far below the camera's resolution cannot make a local maximum where the camera has
    // its own.
    if (evidence.sorter().size() > 2 && 10 * smear < pre_estimate.t_deviation) smeared = false;
  }
  if (pre_estimate.signal > 0 && (smeared || starts.empty())) {
    const double t = square(pre_estimate.theta());
    for (double z : {0.0, 1.0, t > 0 ? -1.0 : 2.0})
      starts.push_back(t + z * pre_estimate.t_deviation);
  }
  if (pre_estimate.signal > 0 && pre_estimate.signal < 30) {
    // So few photons can give the camera's likelihood several local maxima of its own.
    const double step = (2 * pre_estimate.theta() + 3 / source.span()) / 8;
    for (int i = 0; i <= 8; ++i) starts.push_back(square(i * step));
  }
  return starts;
}

}  // namespace subrayleigh
