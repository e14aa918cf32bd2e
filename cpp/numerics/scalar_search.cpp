#include "numerics/scalar_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Maxima closer in height than this are tied.
constexpr double kTie = 1e-3;

double slope(const Sample& a, const Sample& b) { return (b.value - a.value) / (b.x - a.x); }

double bend(const Sample& a, const Sample& b, const Sample& c) {
  return (slope(b, c) - slope(a, b)) / (c.x - a.x);
}

auto place(const std::vector<Sample>& samples, double x) {
  return std::partition_point(samples.begin(), samples.end(),
                              [&](const Sample& sample) { return sample.x < x; });
}

}  // namespace

ScalarSearch::ScalarSearch(std::function<double(double)> f, double low, double high)
    : f_(std::move(f)), low_(low), high_(high) {
  samples_.reserve(32);
}

bool ScalarSearch::add(double x) {
  if (std::isnan(x)) return false;
  x = std::clamp(x, low_, high_);
  const auto at = place(samples_, x);
  const auto same = [&](const Sample& s) { return std::abs(s.x - x) <= 1e-13 * std::abs(x); };
  if ((at != samples_.end() && same(*at)) || (at != samples_.begin() && same(at[-1]))) return false;
  const double value = f_(x);
  samples_.insert(at, {x, value > -1e300 ? value : -1e300});
  return true;
}

double ScalarSearch::value(double x) {
  add(x);
  return place(samples_, std::clamp(x, low_, high_) - 1e-13 * std::abs(x))->value;
}

double ScalarSearch::nearest(double x) const {
  const auto nearer = [x](auto& a, auto& b) { return std::abs(a.x - x) < std::abs(b.x - x); };
  return std::min_element(samples_.begin(), samples_.end(), nearer)->x;
}

Sample ScalarSearch::maximum(double tolerance) {
  std::vector<Sample> peaks;
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    const double value = samples_[i].value;
    if ((i == 0 || value > samples_[i - 1].value) &&
        (i + 1 == samples_.size() || value >= samples_[i + 1].value)) {
      peaks.push_back(samples_[i]);
    }
  }
  std::sort(peaks.begin(), peaks.end(), [](auto& a, auto& b) { return a.value > b.value; });
  Sample best{low_, -kInfinity};
  for (const Sample& peak : peaks) {
    const Sample top = climb(peak.x, tolerance, best.value);
    if (top.value > best.value + (top.x < best.x ? -kTie : kTie)) best = top;
  }
  return best;
}

void ScalarSearch::forget_beyond(double x, int side) {
  const auto beyond = [&](const Sample& sample) { return side * (sample.x - x) > 0; };
  samples_.erase(std::remove_if(samples_.begin(), samples_.end(), beyond), samples_.end());
}

int ScalarSearch::top_near(double x) const {
  const int last = static_cast<int>(samples_.size()) - 1;
  int i = std::min(static_cast<int>(place(samples_, x) - samples_.begin()), last);
  while (i < last && samples_[i + 1].value > samples_[i].value) ++i;
  while (i > 0 && samples_[i - 1].value > samples_[i].value) --i;
  return i;
}

bool ScalarSearch::settle_at_edge(int edge, int inwards, double tolerance) {
  const Sample a = samples_[edge], b = samples_[edge + inwards];
  if (samples_.size() < 3) return !add((a.x + b.x) / 2);
  // The parabola through three samples, over the distance from a to b as its unit.
  const double gap = b.x - a.x, drop = a.value - b.value;
  const double curve = bend(a, b, samples_[edge + 2 * inwards]) * gap * gap, rise = -drop - curve;
  if (std::abs(curve) + drop < square(tolerance)) return true;
  if (rise < -2 * std::abs(curve) && drop < 3) return true;
  return !add(a.x + gap * (rise > 0 ? std::max(-rise / (2 * curve), 0.1) : 0.2));
}

Sample ScalarSearch::climb(double x, double tolerance, double rival) {
  double before = -kInfinity;
  for (int step = 0; step < 120; ++step) {
    const int i = top_near(x), last = static_cast<int>(samples_.size()) - 1;
    const Sample b = samples_[i];
    x = b.x;
    if (i == 0 || i == last) {
      const int inwards = i == 0 ? 1 : -1;
      const Sample inner = samples_[i + inwards];
      if (x == (i == 0 ? low_ : high_)) {
        if (settle_at_edge(i, inwards, tolerance)) return b;
      } else if ((step > 8 && b.value - inner.value < 1e-7) || !add(x + 2 * (x - inner.x))) {
        return b;
      }
      continue;
    }
    const Sample a = samples_[i - 1], c = samples_[i + 1];
    // At the edge of a cliff no parabola fits, and the steps only close in on it.
    if (step % 6 == 5 && b.value - std::exchange(before, b.value) < tolerance / 2 && step > 6)
      return b;
    const double left = b.x - a.x, right = c.x - b.x, curve = bend(a, b, c);
    if (!(curve < 0)) return b;
    // A concave local maximum stays below the lines through its samples.
    const double room = std::max(slope(a, b) * right, -slope(b, c) * left);
    if (b.value + 2 * room + 1 < rival) return b;
    const double deviation = 1 / std::sqrt(-2 * curve), tilt = slope(a, b) + curve * left;
    const double move = -tilt / (2 * curve), near = std::min(left, right);
    const double far = right > left ? right : -left;
    if (last >= 3 && b.value - std::min(a.value, c.value) < 2) {
      // A fourth sample gives the cubic term, and with it the error of the parabola's vertex.
      const bool lower = i + 2 > last || (i >= 2 && x - samples_[i - 2].x < samples_[i + 2].x - x);
      const auto cubic_from = [&](int j) {
        if (j < 0 || j > last) return 0.0;
        return (bend(b, c, samples_[j]) - curve) / (samples_[j].x - a.x);
      };
      const double cubic = cubic_from(lower ? i - 2 : i + 2);
      // On a lopsided local maximum one side's term can vanish by chance.
      const double other = cubic_from(lower ? i + 2 : i - 2);
      const double reach = std::max(std::abs(cubic), std::abs(other)) * square(deviation);
      if (reach * std::max(left * right, std::abs(move * far)) < tolerance * deviation ||
          std::abs(far) < 10 * tolerance * deviation) {
        const double extra = cubic * (move * (3 * move + 2 * (left - right)) - left * right);
        const double shift = std::clamp(move - extra / (2 * curve), -left, right);
        return {x + shift, b.value + std::max(shift * (tilt + curve * shift), 0.0)};
      }
    }
    double next = move;
    const double least = std::min(0.03 * deviation, 0.3 * std::abs(far));
    if (std::abs(far) > 5 * near && std::abs(move) < 2 * near) {
      next = std::copysign(2 * near, far);
    } else if (std::abs(move) < least) {
      next = std::copysign(least, far);
    }
    if (!add(x + next)) return b;
  }
  return samples_[top_near(x)];
}

}  // namespace subrayleigh
