// Finds the pixels that are full.
#include <numeric>

#include "inference/data/raw_frame.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Ties at the top mean a ceiling if noise would give them less often than this.
constexpr double kChanceOfTies = 1e-3;
/// How many values on each side of the highest show the steps in which the camera counts.
constexpr std::size_t kNearTop = 2048;
/// With fewer photo-electrons, one pixel at a converter's last value is more likely chance.
constexpr double kLoneFullPixel = 100;

/// The ties that a value needs if it is a converter's last, as it is or shifted to the top of 16
/// bits. Zero if it is not.
int ties_at_converter_limit(double value) {
  if (value < 255 || value != std::floor(value)) return 0;
  for (int bits : {8, 10, 11, 12, 13, 14, 15, 16, 18, 20, 24, 32}) {
    const double last = std::ldexp(1.0, bits) - 1;
    if (value == last || value == std::ldexp(last, std::max(16 - bits, 0))) {
      return bits >= 12 ? 1 : bits > 8 ? 2 : 3;
    }
  }
  return 0;
}

/// The highest valid value below some other, and how many entries have it.
struct TopValue {
  double value = -kInfinity;
  std::size_t ties = 0, first = 0;

  TopValue(const RawFrame& frame, double below) {
    for (std::size_t i = 0, end = std::size_t{1} * frame.pixels() * frame.read_outs; i < end; ++i) {
      const double own = frame.values[i];
      if (own < value || own >= below || !frame.valid(i)) continue;
      if (own > value) value = own, ties = 0, first = i;
      ++ties;
    }
  }
};

/// The spacing of the values that the camera gives, from those around the top.
double value_step(const RawFrame& frame, const TopValue& top, double second) {
  const std::size_t end =
      std::min(top.first + kNearTop, std::size_t{1} * frame.pixels() * frame.read_outs);
  Vector gaps{0, top.value - second};
  for (std::size_t i = top.first - std::min(top.first, kNearTop); i < end; ++i) {
    if (frame.valid(i) && frame.values[i] < top.value) gaps.push_back(top.value - frame.values[i]);
  }
  std::sort(gaps.begin(), gaps.end());
  gaps.erase(std::unique(gaps.begin(), gaps.end()), gaps.end());
  std::int64_t divisor = 0;
  double least = kInfinity;
  bool whole = gaps.back() < 0x1p53;
  for (std::size_t i = 1; i < gaps.size(); ++i) {
    least = std::min(least, gaps[i] - gaps[i - 1]);
    whole = whole && gaps[i] == std::floor(gaps[i]);
    if (whole) divisor = std::gcd(divisor, static_cast<std::int64_t>(gaps[i]));
  }
  return whole ? static_cast<double>(divisor) : least;
}

bool is_ceiling(const Camera& camera, const RawFrame& frame, const TopValue& top) {
  const std::size_t needed = ties_at_converter_limit(top.value);
  if (top.ties < (needed ? needed : 3)) return false;
  const double gain = camera.gain.highest(),
               electrons = (top.value - camera.offset.highest()) * gain;
  if (electrons <= 0) return false;
  if (needed && (top.ties > 1 || electrons > kLoneFullPixel)) return true;
  // A ceiling piles values up at the top alone. A symmetric image without noise has ties all over.
  const TopValue second(frame, top.value);
  if (second.ties == 0 || top.ties <= second.ties) return false;
  // The highest of n noisy values lie about their deviation over sqrt(2 log n) apart.
  const double apart =
      std::sqrt(electrons / (2 * std::log(1.0 * frame.pixels() * frame.read_outs))) / gain;
  const auto ties = static_cast<double>(top.ties);
  const double chance_of_one = std::min(value_step(frame, top, second.value) / apart, 1.0);
  return (ties - 1) * std::log(chance_of_one) - std::log(ties) < std::log(kChanceOfTies);
}

}  // namespace

std::vector<char> full_pixels(const Camera& camera, const RawFrame& frame) {
  const TopValue top(frame, kInfinity);
  double level = camera.saturation;
  if (std::isinf(level) && is_ceiling(camera, frame, top)) {
    // A bad pixel that reads the converter's last value must not hide a lower ceiling.
    const TopValue next(frame, top.value);
    const bool lower =
        next.value > 0 && next.value < top.value / 2 && is_ceiling(camera, frame, next);
    level = lower ? next.value : top.value;
  }
  std::vector<char> full(top.value < level ? 0 : frame.pixels());
  for (std::size_t i = 0; i < full.size() * frame.read_outs; ++i) {
    if (frame.values[i] >= level && frame.valid(i)) full[i % full.size()] = true;
  }
  return full;
}

}  // namespace subrayleigh
