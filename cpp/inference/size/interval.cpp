#include "inference/size/interval.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/roots.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A local maximum counts as one of its own if the way to each higher one dips by this much.
constexpr double kLeastDip = 0.2;

/// The outermost t on one side at which the profile is within `drop` of its maximum.
double crossing(SizeLikelihood& likelihood, ScalarSearch& search, const Sample& top, double drop,
                int side) {
  const double floor = top.value - drop;
  const auto& samples = search.samples();
  const auto outermost = [&] { return side > 0 ? samples.back() : samples.front(); };
  while (outermost().value >= floor || side * (outermost().x - top.x) <= 0) {
    const double x = outermost().x, width = samples.back().x - samples.front().x;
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
  return square(find_root([&](double theta) { return excess(likelihood.profile(theta)); }, a, b,
                          excess(inside.value), excess(outside.value), 1e-4 * std::abs(b - a)));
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
  if (likelihood.blind()) return {likelihood.range()[0], likelihood.range()[1], 1};
  ScalarSearch search = likelihood.search(false);
  Sample top = search.maximum(0.01);
  const double size = std::sqrt(top.x);
  const DevianceLaw law(likelihood.skew(size));
  double drop = inflation * law.quantile(level) / 2;
  // Of many local maxima that the noise could have raised, one will be high by chance.
  const auto others =
      static_cast<double>(separate_maxima(search.samples(), top.value - drop - 4).size()) - 1;
  if (others > 1) drop += std::log(others);
  if (maxima) {
    for (const Sample& peak : separate_maxima(search.samples(), top.value - drop)) {
      maxima->push_back(std::sqrt(peak.x));
    }
  }

  const bool discrete = likelihood.pick_informative_count(size) < 2500;
  const auto [least, most] = likelihood.range();
  Confidence result{least, most, 1};
  for (int side : {-1, 1}) {
    if (discrete) {
      likelihood.correct_continuity(0.5 * side);
      search = likelihood.search(false);
      top = search.maximum(0.01);
    }
    if (side < 0) {
      const double deviance = 2 * std::max(top.value - likelihood.profile(0), 0.0) / inflation;
      const double places = likelihood.places_searched(size);
      const double elsewhere = places * std::sqrt(1 + deviance) * std::exp(-deviance / 2) / 3;
      result.p_value = std::min(law.tail(deviance) + elsewhere, 1.0);
      // A companion too faint to see fits at any distance as well as none does.
      if (places > 0 && result.p_value >= 1 - level) break;
      if (least == 0 && inflation * deviance <= 2 * drop) {
        result.p_value = std::max(result.p_value, others > 1 ? 1 - level : 0);
        continue;
      }
    }
    // A small object competes with a faint companion in each place where the noise offers one.
    const double second = std::max(
        inflation * std::log((1 + likelihood.places_searched(size)) / (1 - level)) - drop, 0.0);
    const double fall = drop + (side < 0 ? likelihood.fold() * second : 0);
    (side < 0 ? result.low : result.high) =
        std::sqrt(crossing(likelihood, search, top, fall, side));
  }
  if (discrete) likelihood.correct_continuity(0);
  return result;
}

}  // namespace subrayleigh
