// The integral of the camera's likelihood over the centroid.
#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "inference/likelihood/line_camera.hpp"
#include "numerics/peaks.hpp"

namespace subrayleigh {
namespace {

/// Laplace's method serves if the logarithm is this near its parabola at two deviations.
constexpr double kNormalWithin = 1e-3;
/// Otherwise the nodes lie so many deviations apart: for a PSF that rings, for a handful of
/// photons, and for a nearly normal law.
constexpr double kRingingStep = 0.5, kSparseStep = 0.8, kSmoothStep = 1.1;

bool is_noiseless(const Camera& camera, const std::vector<BinnedCounts>& grids) {
  const auto shifted = [](const BinnedCounts& grid) {
    return *std::min_element(grid.recorded.begin(), grid.recorded.end()) < 0;
  };
  return camera.ideal() || !(camera.noisy() || std::any_of(grids.begin(), grids.end(), shifted));
}

/// The density with these logarithms on an even grid. Returns the logarithm of its mass.
double tabulate(const std::deque<double>& logs, double start, double step, Spread& spread) {
  const auto peak = std::max_element(logs.begin(), logs.end());
  const double top = *peak, lead = step * static_cast<double>(peak - logs.begin());
  double mass = 0, first = 0, second = 0, x = -lead;
  for (double value : logs) {
    const double weight = std::exp(value - top);
    mass += weight;
    first += weight * x;
    second += weight * x * x;
    x += step;
  }
  const double mean = first / mass, log_mass = top + std::log(mass * step);
  spread = {start + lead + mean,
            std::max(second / mass - mean * mean, square(step) / 4),
            {start, step, {}}};
  const double norm = std::log(2 * kPi * spread.variance) / 2 - log_mass;
  x = -lead - mean;
  for (double value : logs) {
    spread.residual.values.push_back(std::max(value, top - 60) + x * x / (2 * spread.variance) +
                                     norm);
    x += step;
  }
  return log_mass;
}

}  // namespace

double CameraLikelihood::refit(CameraFit& at, const CameraFit& best, bool noiseless) {
  const Rule* emitters = emitters_of(at.theta);
  for (int pass = 0; pass < 4 && !instrument_.camera().fit_background; ++pass) {
    const Slope s = evaluate(emitters, at, false);
    const double flux = at.flux, ratio = 1 + s.f / (flux * s.ff);
    // Without noise the flux enters as the mean of one Poisson count does.
    if (noiseless && ratio > 1e-3 && ratio < 1e3 && s.ff > 1e-90) {
      at.flux *= ratio;
      return s.value + flux * flux * s.ff * (ratio * std::log(ratio) - ratio + 1);
    }
    const double change = std::max(s.f / s.ff, -0.95 * flux);
    const double gain = change * (s.f - s.ff * change / 2);
    if (!(gain < 1e3)) break;
    at.flux = std::max(flux + change, 1e-9 * start_.flux);
    if (gain < (s.value > best.value - 3 ? 1e-3 : 5e-3)) return s.value + gain;
  }
  at.flux = best.flux;
  const double centroid = at.centroid;
  at = polish(at, false, -kInfinity);
  at.centroid = centroid;
  return at.value;
}

double CameraLikelihood::integrate(const CameraFit& best, Spread& spread) {
  spread = {best.centroid, best.variance, {}};
  const double laplace = best.value + std::log(2 * kPi * best.variance) / 2;
  const bool gaussian = instrument_.psf().traits().gaussian, few = best.signal < 12;
  const double deviation = std::sqrt(best.variance);
  if (std::max(best.variance, best.expected_variance) < (gaussian ? 1.0 / 1500 : 1.0 / 250)) {
    return laplace;
  }
  const bool noiseless = is_noiseless(instrument_.camera(), data_.grids());
  const auto is_normal_at = [&](double z) {
    CameraFit at = best;
    at.centroid += z * deviation;
    return std::abs(refit(at, best, noiseless) - best.value + z * z / 2) < kNormalWithin;
  };
  if (!few && is_normal_at(2) && is_normal_at(-2)) return laplace;

  // A handful of photons could all have come from either end of the object.
  const double least = few ? best.theta * instrument_.source().span() : 0;
  const double spacing = !gaussian ? kRingingStep : few ? kSparseStep : kSmoothStep;
  const double step =
      std::max(spacing * std::min(deviation, 1.2 * std::sqrt(best.expected_variance)), least / 60);
  std::deque<double> logs{0.0};
  double top = 0;
  int below = 0;
  for (int side : {-1, 1}) {
    CameraFit at = best;
    double before = best.flux;
    for (int i = 1; i <= 100; ++i) {
      at.centroid = best.centroid + side * i * step;
      const double growth = std::clamp(at.flux / before, 0.5, 2.0);
      before = std::exchange(at.flux, at.flux * growth);
      const double value = refit(at, best, noiseless) - best.value;
      logs.insert(side < 0 ? logs.begin() : logs.end(), value);
      below += side < 0;
      top = std::max(top, value);
      if (i > 1 && i * step > least && value < top - kPeakCut) break;
    }
  }
  return best.value + tabulate(logs, best.centroid - below * step, step, spread);
}

double CameraLikelihood::sweep(CameraFit& best, double low, double high, Spread& spread) {
  start();
  // Such an object has no local maximum that is much narrower than its own image.
  const double widest = 0.4 * std::max(1 / instrument_.sharpness(), instrument_.bins().pitch() / 4);
  const int count = std::max(static_cast<int>((high - low) / widest) + 1, 4);
  const double step = (high - low) / count;
  std::deque<double> logs;
  CameraFit at = best;
  best.value = -kInfinity;
  for (int i = 0; i < count; ++i) {
    at.centroid = low + (i + 0.5) * step;
    logs.push_back(at.value = refit(at, best, false));
    if (at.value > best.value) best = at;
  }
  return tabulate(logs, low + step / 2, step, spread);
}

}  // namespace subrayleigh
