#include "inference/likelihood/ascent.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

/// A step that promises less than this is taken unchecked, and is the last.
constexpr double kLastGain = 1e-4;

struct Move {
  Parameters step{};
  double gain = 0;
  std::optional<Parameters> saddle;  ///< A direction in which the likelihood curves upwards.
};

/// Factors of a matrix that is positive but for rounding.
Factors sturdy_factors(const Square& matrix, const Selection& over, Parameters ridge) {
  for (double share = 1e-11;; share *= 100) {
    const Factors factors(matrix, over, ridge);
    if (factors.positive()) return factors;
    if (share > 1) return {Square{}, over, ridge};
    for (int k : over) {
      if (std::isfinite(matrix[k][k])) ridge[k] += share * std::abs(matrix[k][k]);
    }
  }
}

class Ascent {
 public:
  Ascent(Likelihood& likelihood, const Selection& over)
      : likelihood_(likelihood), over_(over), expanded_(over | Selection{kSize}) {}

  Maximum run(Parameters start, double rival) {
    likelihood_.confine(start);
    Maximum best = visit(start);
    std::optional<Maximum> before;
    for (int step = 0, escapes = 0; step < 100; ++step) {
      const Move move = plan(best, before ? &*before : nullptr);
      if (step > 1 && best.value() + 8 * move.gain + 50 < rival) break;
      std::optional<Maximum> next;
      if (move.saddle && move.gain < 0.05 && escapes++ < 3) next = escape(best, *move.saddle);
      if (!next && !(move.gain >= kLastGain)) {
        // Along a level ring the tangent is long, and leaves it.
        if (!(move.gain > 0) || dot(times(best.around.information, move.step, over_), move.step,
                                    over_) > 20 * kLastGain)
          break;
        best.at = moved(best.at, move.step, 1);
        best.around.value += move.gain;
        break;
      }
      if (!next) next = advance(best, move);
      if (!next) break;
      const bool stalled = step > 12 && next->value() - best.value() < kLastGain;
      before = best;
      best = *next;
      if (stalled) break;
    }
    return best;
  }

 private:
  Maximum visit(const Parameters& at) {
    Maximum maximum{at, likelihood_.expand(at, expanded_)};
    if (!(maximum.value() > -1e300)) maximum.around = {-1e300};
    return maximum;
  }

  Parameters moved(Parameters at, const Parameters& step, double share) const {
    for (int k : over_) {
      at[k] = std::clamp(at[k] + share * step[k], likelihood_.least(k), likelihood_.most(k));
    }
    return at;
  }

  /// The top of the local parabola, within each unknown's range and reach.
  Move plan(const Maximum& here, const Maximum* before) const {
    const Parameters &gradient = here.around.gradient, ridge = likelihood_.ridge(here.at);
    Parameters up = likelihood_.reach(here.at), down{};
    Selection open = over_;
    for (int k : over_) {
      // A rate that falls to nothing in one step may leave a count unexplained.
      const bool rate = k == kFlux || k == kBackground || k == kBrightness;
      const double below = here.at[k] - likelihood_.least(k);
      const double above = likelihood_.most(k) - here.at[k];
      down[k] = -std::min(up[k], rate ? 0.95 * below : below);
      up[k] = std::min(up[k], rate ? 0.95 * above : above);
      if (gradient[k] > 0 ? above == 0 : below == 0) open = open - Selection{k};
    }
    Move move;
    Square curvature = here.around.curvature(over_);
    if (const Factors exact(curvature, open, ridge); !exact.positive()) {
      move.saddle = exact.downhill();
      curvature = here.around.information;
      for (int k : over_) curvature[k][k] += std::abs(here.around.bend[k][k]);
    } else if (before) {
      correct(curvature, here, *before);
    }
    for (Parameters pull = gradient;;) {
      const Parameters target = sturdy_factors(curvature, open, ridge).solve(pull);
      // Walk towards the target until an unknown meets its limit, and hold that one there.
      double share = 1;
      int held = -1;
      for (int k : open) {
        const double limit = target[k] > 0 ? up[k] : down[k];
        if (std::abs(target[k]) * share > std::abs(limit - move.step[k])) {
          share = (limit - move.step[k]) / target[k];
          held = k;
        }
      }
      for (int k : open) move.step[k] += share * target[k];
      const Parameters used = times(curvature, move.step, over_);
      move.gain = dot(gradient, move.step, over_) - dot(used, move.step, over_) / 2;
      if (held < 0) return move;
      move.step[held] = target[held] > 0 ? up[held] : down[held];
      open = open - Selection{held};
      for (int k : open) pull[k] = gradient[k] - used[k];
    }
  }

  /// Broyden, Fletcher, Goldfarb and Shanno's update from a short last step. It mends Fisher's
  /// matrix where the model fits badly.
  void correct(Square& curvature, const Maximum& here, const Maximum& before) const {
    Parameters step{}, change{};
    for (int k : over_) {
      step[k] = here.at[k] - before.at[k];
      change[k] = before.around.gradient[k] - here.around.gradient[k];
    }
    const Parameters pull = times(curvature, step, over_);
    const double expected = dot(pull, step, over_), seen = dot(change, step, over_);
    if (!(expected > 0 && seen > 0.02 * expected && seen < 50 * expected)) return;
    if (expected > 10 + 0.1 * std::abs(here.value())) return;
    for (int i : over_) {
      for (int j : over_) {
        curvature[i][j] += change[i] * change[j] / seen - pull[i] * pull[j] / expected;
      }
    }
  }

  std::optional<Maximum> advance(const Maximum& here, const Move& move) {
    Maximum next = visit(moved(here.at, move.step, 1));
    if (next.value() > here.value()) return next;
    // A step along a curved valley climbs its side, and the next one comes down again further on.
    if (likelihood_.sorter().size() > 0 || here.value() - next.value() > 10 * move.gain) {
      const Maximum second = visit(moved(next.at, plan(next, nullptr).step, 1));
      if (second.value() > here.value() + 0.1 * move.gain) return second;
    }
    const double slope = dot(here.around.gradient, move.step, over_);
    for (double share = 1; share * slope > kLastGain && share > 1e-8;) {
      const double shortfall = share * slope + here.value() - next.value();
      share *= std::clamp(share * slope / (2 * shortfall), 0.1, 0.5);
      next = visit(moved(here.at, move.step, share));
      if (next.value() > here.value()) return next;
    }
    return {};
  }

  std::optional<Maximum> escape(const Maximum& here, const Parameters& direction) {
    const Parameters far = likelihood_.reach(here.at);
    const Expansion& around = here.around;
    const double rise = -dot(times(around.curvature(over_), direction, over_), direction, over_);
    double length =
        1 / std::sqrt(dot(times(around.information, direction, over_), direction, over_) + 1e-200);
    for (int k : over_) length = std::min(length, far[k] / (std::abs(direction[k]) + 1e-200));
    const double sign = dot(around.gradient, direction, over_) < 0 ? -1 : 1;
    for (int tries = 0; tries < 6 && rise * length * length > 10 * kLastGain; ++tries) {
      const Maximum next = visit(moved(here.at, direction, sign * length));
      if (next.value() > here.value() + kLastGain) return next;
      length /= 3;
    }
    return {};
  }

  Likelihood& likelihood_;
  Selection over_, expanded_;
};

}  // namespace

Maximum ascend(Likelihood& likelihood, Parameters start, const Selection& over, double rival) {
  return Ascent(likelihood, over).run(start, rival);
}

Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival) {
  Maximum top = ascend(likelihood, start, likelihood.free(), rival);
  if (top.at[kSize] > 0 || !likelihood.free().has(kAngle) || top.value() + 50 < rival) return top;
  // At zero size the slope in t is a constant plus a wave in twice the angle.
  Parameters turned = top.at;
  const auto slope = [&](double turn) {
    turned[kAngle] = top.at[kAngle] + turn;
    return likelihood.expand(turned, {kSize}).gradient[kSize];
  };
  const double first = slope(0), mean = (first + slope(kPi / 2)) / 2;
  const double cosine = first - mean, sine = slope(kPi / 4) - mean;
  turned[kAngle] = top.at[kAngle] + std::atan2(sine, cosine) / 2;
  return ascend(likelihood, turned, likelihood.free(), rival);
}

void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima) {
  const Selection& free = likelihood.free();
  const auto same = [&](const Maximum& other) {
    Parameters gap{};
    for (int k : free) gap[k] = maximum.at[k] - other.at[k];
    gap[kAngle] = std::remainder(gap[kAngle], likelihood.period());
    const auto near = [&](const Maximum& from) {
      return dot(times(from.around.information, gap, free), gap, free) < 0.1;
    };
    return near(maximum) && near(other) && norm({gap[kX], gap[kY]}) < 1 &&
           std::abs(maximum.theta() - other.theta()) * likelihood.instrument().source().span() < 2;
  };
  if (const auto twin = std::find_if(maxima.begin(), maxima.end(), same); twin != maxima.end()) {
    if (twin->value() >= maximum.value()) return;
    maxima.erase(twin);
  }
  // Of maxima that are equally high, the smaller object comes first.
  const auto higher = [&](const Maximum& other) {
    return other.value() > maximum.value() + (other.at[kSize] <= maximum.at[kSize] ? -1e-6 : 1e-6);
  };
  maxima.insert(std::find_if_not(maxima.begin(), maxima.end(), higher), maximum);
}

Factors precision(const Likelihood& likelihood, const Maximum& maximum, const Selection& over) {
  return sturdy_factors(maximum.around.information, over, likelihood.ridge(maximum.at));
}

}  // namespace subrayleigh
