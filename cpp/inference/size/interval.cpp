#include "inference/size/interval.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "inference/size/degrees_of_freedom.hpp"
#include "numerics/roots.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A local maximum counts as one of its own if the way to each higher one dips by this much.
constexpr double kLeastDip = 0.2;

/// The maximum is placed to this share of its standard error.
constexpr double kPlacement = 0.01;
/// From here on half a count is under a hundredth of the noise.
constexpr double kManyCounts = 2500;
/// An end is sought again while a new branch turns up this share of its distance further out, or
/// while its threshold rises by more than this factor.
constexpr double kOutside = 0.03, kNeedlessRise = 1.02;
constexpr int kMostRounds = 8;
/// An end is placed to this share of its bracket, once the root of the drop is this near.
constexpr double kEndPlacement = 3e-3, kNearEnd = 0.02;
/// On a smooth profile it is interpolated once a sample is this near, in that root and as a share
/// of the way from the top. The samples' roots must be so far apart.
constexpr double kSmoothNearEnd = 0.05, kDistinctRoots = 0.2;

/// Where a smooth profile has fallen by `drop`. The size is nearly a straight line in the signed
/// root of the fall, so a parabola through the three nearest samples foretells it. Nothing if that
/// fails.
std::optional<double> smooth_crossing(ScalarSearch& search, const Sample& top, double drop,
                                      int side) {
  for (int round = 0; round < 3; ++round) {
    std::vector<Sample> misses{{top.x, -side * std::sqrt(drop)}};
    for (const auto& [t, value] : search.samples()) {
      const double root = std::sqrt(std::max(top.value - value, 0.0));
      if (root > kDistinctRoots)
        misses.push_back({t, std::copysign(root, t - top.x) + misses[0].value});
    }
    std::stable_sort(misses.begin(), misses.end(),
                     [](auto& a, auto& b) { return std::abs(a.value) < std::abs(b.value); });
    const auto close = [](auto& a, auto& b) {
      return std::abs(a.value - b.value) < kDistinctRoots;
    };
    if (std::unique(misses.begin(), misses.end(), close) - misses.begin() < 3) return {};
    double t = 0;
    for (int i = 0; i < 3; ++i) {
      const double own = misses[i].value, a = misses[(i + 1) % 3].value,
                   b = misses[(i + 2) % 3].value;
      t += misses[i].x * a * b / ((own - a) * (own - b));
    }
    const auto [first, last] = search.range();
    if (!(side * (t - top.x) > 0 && t > first && t < last)) return {};
    if (std::max(std::abs(misses[0].value), std::abs((t - misses[0].x) / (t - top.x))) <
        kSmoothNearEnd)
      return t;
    search.add(t);
  }
  return {};
}

/// The outermost t on one side at which the profile is within `drop` of its maximum.
double crossing(SizeLikelihood& likelihood, ScalarSearch& search, const Sample& top, double drop,
                int side) {
  if (likelihood.unimodal()) {
    if (const auto end = smooth_crossing(search, top, drop, side)) return *end;
  }
  const double floor = top.value - drop;
  const auto& samples = search.samples();
  const auto outermost = [&] { return side > 0 ? samples.back() : samples.front(); };
  while (outermost().value >= floor || side * (outermost().x - top.x) <= 0) {
    const double x = outermost().x, width = samples.back().x - samples.front().x;
    // A long stride may come upon another maximum.
    if (!search.add(x + side * 1.5 * width)) return x;
  }
  Sample inside = top, outside = outermost();
  for (const Sample& sample : samples) {
    if (sample.value >= floor && side * (sample.x - inside.x) > 0) inside = sample;
  }
  for (const Sample& sample : samples) {
    if (side * (sample.x - inside.x) > 0 && side * (outside.x - sample.x) > 0) outside = sample;
  }
  // The root of the drop is close to a straight line.
  const auto excess = [&](double value) {
    return std::sqrt(std::max(top.value - value, 0.0)) - std::sqrt(drop);
  };
  const double a = std::sqrt(inside.x), b = std::sqrt(outside.x);
  return square(find_root([&](double theta) { return excess(search.value(theta * theta)); }, a, b,
                          excess(inside.value), excess(outside.value),
                          kEndPlacement * std::abs(b - a), kNearEnd));
}

/// The samples at or above `floor` that top a local maximum, from the highest down.
std::vector<Sample> separate_maxima(const std::vector<Sample>& samples, double floor) {
  std::vector<Sample> tops;
  const int count = static_cast<int>(samples.size());
  for (int i = 0; i < count; ++i) {
    const double value = samples[i].value;
    bool own = value >= floor;
    for (int side : {-1, 1}) {
      for (int j = i + side; own && j >= 0 && j < count && samples[j].value > value - kLeastDip;
           j += side) {
        own = side < 0 ? samples[j].value < value : samples[j].value <= value;
      }
    }
    if (own) tops.push_back(samples[i]);
  }
  std::stable_sort(tops.begin(), tops.end(), [](auto& a, auto& b) { return a.value > b.value; });
  return tops;
}

}  // namespace

Confidence confidence(SizeLikelihood& likelihood, double level, double inflation, Vector* maxima) {
  const auto [least, most] = likelihood.range();
  Confidence result{least, most, 1};
  if (likelihood.blind()) return result;
  ScalarSearch search = likelihood.search(false);
  Sample top = search.maximum(kPlacement);
  const double size = std::sqrt(top.x), plain = inflation * deviance_quantile(level, 1) / 2;
  std::optional<DegreesOfFreedom> freedom;
  if (likelihood.general().sorter().size() > 0)
    freedom.emplace(likelihood.general(), likelihood.parameters(size, false));
  // Of many maxima that the noise could have raised, one will be high by chance.
  const auto others =
      static_cast<double>(separate_maxima(search.samples(), top.value - plain - 4).size()) - 1;
  const double elsewhere = std::log(std::max(others, 1.0)),
               places = likelihood.places_searched(size);
  for (const Sample& peak : separate_maxima(search.samples(), top.value - plain - elsewhere)) {
    if (maxima) maxima->push_back(std::sqrt(peak.x));
  }
  const bool discrete = likelihood.pick_informative_count(size) < kManyCounts;
  for (int side : {-1, 1}) {
    if (discrete) {
      likelihood.correct_continuity(0.5 * side);
      search = likelihood.search(false);
      top = search.maximum(kPlacement);
    }
    const auto freedom_at = [&](double t, double drop) {
      return freedom ? (*freedom)(likelihood.parameters(std::sqrt(t), false), drop) : 1.0;
    };
    const auto drop_at = [&](double t, double tried) {
      const double drop =
          inflation * deviance_quantile(level, freedom_at(t, tried)) / 2 + elsewhere;
      // A small object competes with a faint companion in each place where the noise offers one.
      const double companion = inflation * std::log((1 + places) / (1 - level));
      return drop + (side < 0) * likelihood.fold() * std::max(companion - drop, 0.0);
    };
    if (side < 0) {
      likelihood.finds_fit(0, top.value - plain);
      const double deviance = 2 * std::max(top.value - likelihood.profile(0), 0.0) / inflation;
      const double companions = places * std::sqrt(1 + deviance) * std::exp(-deviance / 2) / 3;
      const double own = deviance_tail(std::max(deviance - 2 * elsewhere / inflation, 0.0),
                                       freedom_at(0, deviance * inflation / 2));
      result.p_value = std::min(own + companions, 1.0);
      // A companion too faint to see fits at any distance as well as none does.
      if (places > 0 && result.p_value >= 1 - level) break;
      if (least == 0 && result.p_value >= 1 - level) continue;
    }
    double drop = plain + elsewhere, end = 0;
    for (int round = 0; round < kMostRounds; ++round) {
      end = crossing(likelihood, search, top, drop, side);
      // Just outside, another branch may still fit.
      const double outside = std::clamp(end + kOutside * (end - top.x), least * least, most * most);
      if (likelihood.finds_fit(std::sqrt(outside), top.value - drop)) {
        search.forget_beyond(end, side);
        search.add(outside);
      } else if (const double needed = drop_at(search.nearest(end), drop);
                 needed > kNeedlessRise * drop) {
        drop = needed;
      } else {
        break;
      }
    }
    (side < 0 ? result.low : result.high) = std::sqrt(end);
    // The threshold at the end may be higher than that at zero, and the two must agree on a point.
    if (side < 0 && end == 0) result.p_value = std::max(result.p_value, 1 - level);
  }
  if (discrete) likelihood.correct_continuity(0);
  return result;
}

}  // namespace subrayleigh
