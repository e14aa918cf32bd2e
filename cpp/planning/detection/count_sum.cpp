#include "planning/detection/count_sum.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

using Complex = std::complex<double>;

constexpr int kMostWaves = 2048;
/// The series ends at the first wave that is this faint. The smoothing makes the last one so.
constexpr double kFaintestWave = -26;
/// The range of the sum: so many standard deviations, counts of the heaviest weight that may
/// occur, and scales of a squared nuisance's exponential tail. Each leaves about 1e-12 outside.
constexpr double kRangeDeviations = 8, kRangeCounts = 14, kRangeScales = 30;
/// Weights within this share of each other are taken as one, which keeps two moments.
constexpr double kSameWeight = 0.03;
/// A Poisson law with a normal mean is no law if that mean varies more than the count does. Above
/// this mean the series has ended before it shows.
constexpr double kManyCounts = 25;

/// Counts of about one weight.
struct Group {
  double weight = 0, mean = 0, squares = 0, size = 0;
  Vector slopes, curvatures;
  Complex phase = 1, turn;
};

/// What one nuisance does to the sum itself, and how much of that is left to the groups.
struct Effect {
  double slope = 0, curvature = 0, counted = 1;
};

}  // namespace

CountSum::CountSum(const Vector& weights, const Vector& means, const Vector& noise,
                   const std::vector<Disturbance>& disturbances, double smoothing) {
  check_interrupt();
  const std::size_t nuisances = disturbances.size();
  std::vector<Effect> effects;
  double centre = dot(weights, means), normal = 0, variance = 0, above = 0, below = 0;
  for (const Disturbance& one : disturbances) {
    const Effect& effect =
        effects.emplace_back(Effect{dot(one.slope, weights), dot(one.curvature, weights)});
    variance += square(effect.slope) + square(effect.curvature) / 2;
    above = std::max(above, kRangeScales * effect.curvature);
    below = std::max(below, -kRangeScales * effect.curvature);
  }
  for (std::size_t i = 0; i < weights.size(); ++i) {
    normal += square(weights[i]) * noise[i];
    variance += square(weights[i]) * (means[i] + noise[i]);
  }
  const double deviation = std::sqrt(variance);
  // A weight that is far below the smoothing only adds to the variance.
  const double least = deviation / kMostWaves / 4;
  std::map<long, Group> grouped;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double w = weights[i];
    if (std::abs(w) <= least) {
      normal += w * w * means[i];
      continue;
    }
    Group& group = grouped[2 * std::lround(std::log(std::abs(w)) / kSameWeight) + (w < 0)];
    group.slopes.resize(nuisances);
    group.curvatures.resize(nuisances);
    const double size = means[i] + 1e-100;
    group.weight += w * size;
    group.size += size;
    group.squares += w * w * means[i];
    for (std::size_t k = 0; k < nuisances; ++k) {
      group.slopes[k] += disturbances[k].slope[i];
      group.curvatures[k] += disturbances[k].curvature[i];
    }
  }
  std::vector<Group> groups;
  double heaviest = 0, lightest = 0;
  for (auto& [key, group] : grouped) {
    group.weight /= group.size;
    group.mean = group.squares / square(group.weight);
    double expected = group.mean;
    for (std::size_t k = 0; k < nuisances; ++k) {
      expected += std::abs(group.curvatures[k]) / 2;
      const double allowed = group.mean * (1 + 2 * std::abs(group.curvatures[k]));
      if (group.mean < kManyCounts && square(group.slopes[k]) > allowed)
        effects[k].counted = std::min(effects[k].counted, allowed / square(group.slopes[k]));
    }
    if (expected < std::exp(kFaintestWave)) continue;
    // So many counts have a chance of 1e-12.
    const double most =
        std::min(kFaintestWave / std::log(std::min(expected, 0.1)) + 1, kRangeCounts);
    heaviest = std::max(heaviest, most * group.weight);
    lightest = std::max(lightest, -most * group.weight);
    groups.push_back(group);
  }
  const double margin = kRangeDeviations * deviation + (heaviest + lightest) / 50 + 1e-9;
  low_ = centre - margin - lightest - below;
  period_ = 2 * margin + lightest + below + heaviest + above;
  const double resolution = 2 * kPi * kMostWaves / std::sqrt(-2 * kFaintestWave);
  const double more = std::max(smoothing * resolution - period_, 0.0);
  low_ -= more / 2;
  period_ += more;
  smoothing_ = period_ / resolution;
  const double step = 2 * kPi / period_;
  for (Group& group : groups) group.turn = std::polar(1.0, step * group.weight);
  std::vector<Complex> slopes(nuisances), curvatures(nuisances);
  for (int n = 1; n <= kMostWaves; ++n) {
    const double omega = n * step;
    Complex exponent{-omega * omega * (normal + square(smoothing_)) / 2, omega * (centre - low_)};
    std::fill(slopes.begin(), slopes.end(), 0);
    std::fill(curvatures.begin(), curvatures.end(), 0);
    for (Group& group : groups) {
      // exp(ix) - 1 - ix. The terms that are linear in x are known without the groups.
      const double x = omega * group.weight, xx = x * x;
      group.phase *= group.turn;
      const Complex rest =
          xx > 1e-4 ? group.phase - Complex{1, x} : Complex{-xx / 2 * (1 - xx / 12), -x * xx / 6};
      exponent += group.mean * rest;
      for (std::size_t k = 0; k < nuisances; ++k) {
        slopes[k] += group.slopes[k] * rest;
        curvatures[k] += group.curvatures[k] * rest;
      }
    }
    for (std::size_t k = 0; k < nuisances; ++k) {
      const Effect& effect = effects[k];
      const Complex shift{0, omega * effect.slope}, u = shift + slopes[k];
      Complex width = 1.0 - Complex{0, omega * effect.curvature} - curvatures[k];
      width.real(std::max(width.real(), 1.0));
      exponent += (effect.counted * u * u + (1 - effect.counted) * shift * shift) / (2.0 * width) -
                  std::log(width) / 2.0;
    }
    if (exponent.real() < kFaintestWave) break;
    exponent.real(std::min(exponent.real(), 0.0));
    waves_.push_back(std::exp(exponent));
  }
}

double CountSum::tail(double sum) const {
  const double x = (sum - low_) / period_;
  if (x <= 0 || x >= 1) return x <= 0;
  // The integral of the density's Fourier series, from the sum to the end of the period.
  const Complex turn = std::polar(1.0, -2 * kPi * x);
  Complex phase = 1;
  double total = 1 - x;
  for (std::size_t n = 0; n < waves_.size(); ++n)
    total += (waves_[n] * ((phase *= turn) - 1.0)).imag() / (kPi * (n + 1));
  return std::clamp(total, 0.0, 1.0);
}

double CountSum::quantile(double chance) const {
  double low = low_, high = low_ + period_;
  while (high - low > smoothing_ / 16) {
    const double middle = (low + high) / 2;
    if (middle == low || middle == high) break;
    (tail(middle) > chance ? low : high) = middle;
  }
  return high;
}

}  // namespace subrayleigh
