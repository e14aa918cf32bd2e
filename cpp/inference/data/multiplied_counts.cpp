#include "inference/data/multiplied_counts.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/once.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Photo-electrons. No single one reads higher, and from here on the two laws' scores differ by a
/// hundredth of their noise.
constexpr double kDimReading = 16;
/// Below the first variance of the gain, or above this read noise, one electron has no tail of its
/// own. Above the second the quadrature cannot follow its density.
constexpr double kLeastSpread = 0.2, kMostSpread = 3, kMostReadNoise = 2;
/// The terms are kept that matter up to a mean this far above the reading, which is hopeless.
constexpr double kHighestMean = 12;
constexpr int kMostElectrons = 72;
/// The read noise is integrated over so many deviations.
constexpr double kNoiseReach = 5.5;

}  // namespace

void MultipliedCounts::add(int bin, double reading, double read_variance, double excess_noise) {
  const double spread = square(excess_noise) - 1, noise = std::sqrt(read_variance);
  if (reading > kDimReading || spread < kLeastSpread || spread > kMostSpread ||
      noise > kMostReadNoise)
    return;
  // Term k of the density before the read noise is (y / spread)^(k / spread) exp(-y / spread) / y,
  // over the gamma function of k / spread.
  std::array<double, kMostElectrons> sums{};
  const double highest = std::max(reading, 0.0) + kHighestMean;
  const double top = std::max(reading, 0.0) + kNoiseReach * noise;
  const int count =
      top == 0 ? 1 : std::min(6 + static_cast<int>(1.6 * std::sqrt(top * highest)), kMostElectrons);
  const auto add_node = [&](double y, double weight) {
    const double power = std::pow(y / spread, 1 / spread);
    double term = weight * std::exp(-y / spread) / y;
    for (int k = 1; k < count; ++k) sums[k] += term *= power;
  };
  if (noise == 0) {
    if (reading > 0) add_node(reading, 1);
    sums[0] = reading <= 0;
  } else {
    const Rule& rule = once([] { return gauss_legendre(20); });
    const double low = std::max(reading - kNoiseReach * noise, 0.0),
                 below = square(std::min(reading, 0.0));
    const auto density = [&](double y) {
      return std::exp((below - square(reading - y)) / (2 * read_variance));
    };
    sums[0] = density(0);
    // The substitution takes the density's singularity at zero away.
    const double order = low > 0 ? 1 : std::max(spread, 2.0);
    for (int i = 0; i < rule.size(); ++i) {
      const double u = rule.nodes[i] + 0.5, step = (top - low) * std::pow(u, order);
      add_node(low + step, rule.weights[i] * order * step / u * density(low + step));
    }
  }
  static thread_local std::pair<double, std::array<double, kMostElectrons>> divisors{};
  if (divisors.first != spread) {
    divisors = {spread, {1}};
    double factorial = 1;
    for (int k = 1; k < kMostElectrons; ++k)
      divisors.second[k] = 1 / (factorial *= k) / std::tgamma(std::min(k / spread, 170.0));
  }
  pixels_.push_back({bin, static_cast<int>(terms_.size()), count, 0});
  for (int k = 0; k < count; ++k) terms_.push_back(sums[k] * divisors.second[k]);
  pixels_.back().best = fit(size() - 1, std::max(reading, 0.0)).value;
}

void MultipliedCounts::renumber(const std::vector<int>& bins) {
  for (Pixel& pixel : pixels_) pixel.bin = bins[pixel.bin];
  const auto dropped = [](const Pixel& pixel) { return pixel.bin < 0; };
  pixels_.erase(std::remove_if(pixels_.begin(), pixels_.end(), dropped), pixels_.end());
}

void MultipliedCounts::remove(int bin) {
  const auto same = [bin](const Pixel& pixel) { return pixel.bin == bin; };
  pixels_.erase(std::remove_if(pixels_.begin(), pixels_.end(), same), pixels_.end());
}

MultipliedCounts::Fit MultipliedCounts::fit(int index, double mean) const {
  const Pixel& pixel = pixels_[index];
  // Beyond this the last term alone is left, and would overflow.
  const double m = std::clamp(mean, 1e-30, 1e3);
  double value = 0, slope = 0, half_curvature = 0;
  for (int k = pixel.count - 1; k >= 0; --k) {
    half_curvature = half_curvature * m + slope;
    slope = slope * m + value;
    value = value * m + terms_[pixel.first + k];
  }
  value += 1e-300;
  const double rise = slope / value;
  return {std::log(value) - mean - pixel.best, rise - 1,
          std::max(rise * rise - 2 * half_curvature / value, 0.0)};
}

}  // namespace subrayleigh
