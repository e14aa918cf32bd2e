// Sums of read-outs from which some entries are missing.
#include <numeric>

#include "inference/data/raw_frame.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A pixel that misses more than the first share of its light is left out, which assumes nothing of
/// the image's shape, as long as all such pixels hold less than the second share of the whole.
constexpr double kDent = 0.01, kAffordable = 0.25;
/// The rows' shares are taken from up to so many pixels, each with this share of the brightest.
constexpr std::size_t kBrightest = 256;
constexpr double kLeastLight = 0.1;
/// The rows differ if their chi-squared is so many deviations high.
constexpr double kRowsDiffer = 5;
constexpr int kAlternations = 50;

/// Each row's brightness over the mean of all, from a table with NaN for what is missing. Empty
/// unless they clearly differ.
Vector row_weights(const Matrix& signal, const Vector& variance) {
  const std::size_t pixels = variance.size();
  Vector weights(signal.size(), 1.0), by_row(signal.size()), by_pixel(pixels), profile(pixels);
  const auto each = [&](const auto& visit) {
    check_interrupt();
    for (std::size_t r = 0; r < signal.size(); ++r) {
      for (std::size_t p = 0; p < pixels; ++p) {
        if (!std::isnan(signal[r][p])) visit(r, p);
      }
    }
  };
  Vector noise(signal.size());
  each([&](auto r, auto p) {
    by_row[r] += signal[r][p], by_pixel[p] += signal[r][p], noise[r] += variance[p];
  });
  const auto rows = static_cast<double>(noise.size() - std::count(noise.begin(), noise.end(), 0.0));
  for (int round = 0; round < kAlternations && rows > 1; ++round) {
    Vector expected(signal.size());
    profile.assign(pixels, 0.0);
    each([&](auto r, auto p) { profile[p] += weights[r]; });
    each([&](auto r, auto p) { expected[r] += by_pixel[p] / std::max(profile[p], 1e-9); });
    double scatter = 0, total = 0;
    for (std::size_t r = 0; r < signal.size(); ++r) {
      if (noise[r] > 0) scatter += square(by_row[r] - expected[r]) / noise[r];
      total += weights[r] = by_row[r] / std::max(expected[r], 1e-300);
    }
    if ((round == 0 && scatter < rows + kRowsDiffer * std::sqrt(2 * rows)) || !(total > 0))
      return {};
    for (double& weight : weights) weight *= rows / total;
  }
  return rows > 1 ? weights : Vector();
}

}  // namespace

void weigh_rows(const Camera& camera, const RawFrame& frame, const std::vector<char>& full,
                Vector& electrons, Vector& reads) {
  const std::size_t pixels = frame.pixels(), rows = frame.read_outs;
  const auto valid = [&](std::size_t r, std::size_t i) {
    return frame.valid(r * pixels + i) && (full.empty() || !full[i]);
  };
  std::vector<std::size_t> lit;
  for (std::size_t i = 0; i < pixels; ++i) {
    if (reads[i] > 0) lit.push_back(i);
  }
  if (lit.empty()) return;
  const auto level = [&](std::size_t i) { return electrons[i] / reads[i]; };
  std::sort(lit.begin(), lit.end(), [&](auto a, auto b) { return level(a) > level(b); });
  const double floor = camera.fit_background ? std::max(level(lit[3 * lit.size() / 4]), 0.0)
                                             : camera.background * frame.duration;
  Vector light(pixels), variance;
  for (std::size_t i : lit) light[i] = std::max(level(i) - floor, 0.0);
  Matrix signal(rows);
  for (std::size_t i : lit) {
    if (variance.size() == kBrightest || !(light[i] > kLeastLight * light[lit[0]])) break;
    variance.push_back(square(camera.excess_noise) * (floor + light[i]) +
                       square(camera.noise(static_cast<int>(i))));
    for (std::size_t r = 0; r < rows; ++r) {
      const double count = (frame.values[r * pixels + i] - camera.offset[i]) * camera.gain[i];
      signal[r].push_back(valid(r, i) ? count - floor : kNaN);
    }
  }
  const Vector weights = row_weights(signal, variance);
  if (weights.empty()) return;
  Vector worth(pixels);
  for (std::size_t r = 0; r < rows; ++r) {
    for (std::size_t i = 0; i < pixels; ++i) worth[i] += valid(r, i) * weights[r];
  }
  const double whole = (1 - kDent) * std::accumulate(weights.begin(), weights.end(), 0.0);
  double all = 0, dented = 0;
  for (std::size_t i : lit) {
    const double own = worth[i] > 0 ? light[i] * reads[i] / std::max(worth[i], 1e-3) : 0;
    all += own;
    dented += own * (worth[i] < whole);
  }
  for (std::size_t i : lit) {
    const bool drop = (camera.noisy() ? worth[i] < reads[i] / 2 : worth[i] <= 0) ||
                      (worth[i] < whole && dented < kAffordable * all);
    // The background of a row does not go with its brightness, but a pixel has only one time.
    const double mended =
        std::max(electrons[i] + (worth[i] - reads[i]) * floor, std::min(electrons[i], 0.0));
    electrons[i] = drop ? 0 : mended;
    reads[i] = drop ? 0 : worth[i];
  }
}

}  // namespace subrayleigh
