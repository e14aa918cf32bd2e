#include "numerics/newton.hpp"

#include <cmath>
#include <optional>
#include <utility>

namespace subrayleigh {
namespace {

constexpr int kMostSteps = 100;
/// From this step on, one that gains next to nothing ends the ascent.
constexpr int kPatientSteps = 12;
/// A rival is out of reach if it is higher by this margin plus so many times the promised gain.
constexpr double kRivalMargin = 50, kGainsToCome = 8;
/// A saddle is left sideways once the plain step promises less than this, but only so often.
constexpr double kSaddleGain = 0.05;
constexpr int kMostEscapes = 3;
/// The share of the way to its bound that a rate may go. At the bound a count could be unexplained.
constexpr double kTowardsBound = 0.95;
/// Stands for a value that is not a number, so that any step away from it gains.
constexpr double kLowest = -1e300;

struct Move {
  Parameters step;
  double gain = 0;
  std::optional<Selection> saddle;  ///< The function curves upwards somewhere among these.
};

}  // namespace

class Newton {
 public:
  Newton(Objective& objective, const Selection& over)
      : objective_(objective), over_(over), expanded_(over | objective.watched_) {}

  Maximum run(Parameters start, double rival, const Arrived& arrived) {
    objective_.confine(start);
    visit(start);
    Parameters last_step, last_gradient;
    for (int step = 0, escapes = 0; step < kMostSteps; ++step) {
      Maximum& best = accept_visit();
      if (arrived && arrived(best)) return best;
      const Move move = plan(best, last_step, last_gradient);
      // Beside a saddle a step promises little, however much is to come.
      last_gain_ =
          move.saddle ? objective_.tolerance().gain : objective_.tolerance().at(best.value());
      if (step > 0 && best.value() + kGainsToCome * move.gain + kRivalMargin < rival) return best;
      if (objective_.good_enough(best, move.gain)) return best;
      const bool escaped = move.saddle && move.gain < kSaddleGain && escapes++ < kMostEscapes &&
                           escape(best, *move.saddle);
      if (!escaped && !(move.gain >= last_gain_)) {
        // Along a level ring the tangent is long, and leaves it.
        const double length = quadratic_form(best.around.information, move.step, over_);
        if (!(move.gain > 0) || length > 20 * last_gain_) return best;
        best.at = moved(best.at, move.step, 1);
        best.around.value += move.gain;
        return best;
      }
      if (!escaped && !advance(best, move)) return best;
      const Maximum& next = *visits_[latest_];
      if (step > kPatientSteps && next.value() - best.value() < last_gain_) break;
      last_gradient = best.around.gradient;
      last_step = next.at;
      for (int k : over_) last_step[k] -= best.at[k];
    }
    return accept_visit();
  }

 private:
  /// It is built in place, since a step would otherwise spend a tenth of its time on copies.
  struct Visit : Maximum {
    Visit(Objective& objective, const Parameters& place, const Selection& over)
        : Maximum{place, objective.expand(place, over)} {
      if (!(value() > kLowest)) (around = Expansion(at.size())).value = kLowest;
    }
  };

  /// It takes the place of the last visit, unless that was accepted.
  const Maximum& visit(const Parameters& at) {
    return visits_[latest_].emplace(objective_, at, expanded_);
  }
  Maximum& accept_visit() { return *visits_[std::exchange(latest_, 1 - latest_)]; }

  Parameters moved(const Parameters& from, const Parameters& step, double share) const {
    Parameters at = from;
    for (int k : over_) {
      at[k] = std::clamp(at[k] + share * step[k], objective_.least(k), objective_.most(k));
    }
    objective_.bend(from, at);
    return at;
  }

  /// The top of the local parabola, within each parameter's range and reach.
  Move plan(const Maximum& here, const Parameters& last_step = {},
            const Parameters& last_gradient = {}) const {
    Parameters up = objective_.reach(here.at), down(up.size());
    const Parameters &gradient = here.around.gradient, ridge = objective_.ridge_within(up);
    Selection open;
    for (int k : over_) {
      const double share = objective_.rates_.has(k) ? kTowardsBound : 1;
      const double below = here.at[k] - objective_.least(k),
                   above = objective_.most(k) - here.at[k];
      down[k] = -std::min(up[k], share * below);
      up[k] = std::min(up[k], share * above);
      if (gradient[k] > 0 ? above > 0 : below > 0) open.insert(k);
    }
    Move move{Parameters(up.size()), 0, {}};
    Square curvature = here.around.curvature(over_);
    Cholesky factors(curvature, open, ridge);
    bool stale = !factors.positive();
    if (stale) {
      move.saddle = open;
      curvature = here.around.information;
      for (int k : over_) curvature[k][k] += std::abs(here.around.residual_curvature[k][k]);
    } else if (last_step.size() > 0) {
      stale = correct(curvature, here, last_step, last_gradient);
    }
    for (Parameters pull = gradient;; stale = true) {
      if (stale) factors = Cholesky::regularised(curvature, open, ridge);
      const Parameters target = factors.solve(pull);
      // Walk towards the target until a parameter meets its limit, and hold that one there.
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

  /// Broyden, Fletcher, Goldfarb and Shanno's update, which mends Fisher's matrix where the model
  /// fits badly. False if the last step was too long to go by, or belied the matrix fifty times.
  bool correct(Square& curvature, const Maximum& here, const Parameters& step,
               Parameters change) const {
    for (int k : over_) change[k] -= here.around.gradient[k];
    const Parameters pull = times(curvature, step, over_);
    const double expected = dot(pull, step, over_), seen = dot(change, step, over_);
    if (!(expected > 0 && seen > expected / 50 && seen < 50 * expected)) return false;
    if (expected > 10 + 0.1 * std::abs(here.value())) return false;
    for (int i : over_) {
      for (int j : over_) {
        curvature[i][j] += change[i] * change[j] / seen - pull[i] * pull[j] / expected;
      }
    }
    return true;
  }

  /// Whether it has visited a higher point along the move.
  bool advance(const Maximum& here, const Move& move) {
    const Maximum& first = visit(moved(here.at, move.step, 1));
    double fall = here.value() - first.value();
    if (fall < 0) return true;
    // A step along a curved valley climbs its side, and the next one comes down again further on.
    if ((objective_.curved_valleys_ || fall > 10 * move.gain) &&
        visit(moved(first.at, plan(first).step, 1)).value() > here.value() + 0.1 * move.gain)
      return true;
    const double slope = dot(here.around.gradient, move.step, over_);
    for (double share = 1; fall >= 0 && share * slope > last_gain_ && share > 1e-8;) {
      share *= std::clamp(share * slope / (2 * (share * slope + fall)), 0.1, 0.5);
      fall = here.value() - visit(moved(here.at, move.step, share)).value();
    }
    return fall < 0;
  }

  /// Along the direction that curves upwards most, from one standard error away and then nearer.
  bool escape(const Maximum& here, const Selection& open) {
    const Expansion& around = here.around;
    const Eigensystem axes = relative_eigensystem(around.curvature(open), around.information, open,
                                                  objective_.ridge(here.at));
    const Parameters far = objective_.reach(here.at);
    Parameters direction(far.size());
    std::copy_n(axes.vectors[0].begin(), far.size(), direction.begin());
    double length = 1;
    for (int k : open) length = std::min(length, far[k] / (std::abs(direction[k]) + 1e-200));
    const double sign = dot(around.gradient, direction, open) < 0 ? -1 : 1;
    for (int tries = 0; tries < 6 && -axes.values[0] * length * length > 10 * last_gain_; ++tries) {
      if (visit(moved(here.at, direction, sign * length)).value() > here.value() + last_gain_)
        return true;
      length /= 3;
    }
    return false;
  }

  Objective& objective_;
  Selection over_, expanded_;
  double last_gain_ = 0;
  std::optional<Visit> visits_[2];
  int latest_ = 0;
};

Square Expansion::curvature(const Selection& over) const {
  Square sum = information;
  for (int i : over) {
    for (int j : over) sum[i][j] += residual_curvature[i][j];
  }
  return sum;
}

void Objective::confine(Parameters& at) const {
  for (int k = 0; k < at.size(); ++k) at[k] = std::clamp(at[k], least_[k], most_[k]);
}

Maximum ascend(Objective& objective, Parameters start, const Selection& over, double rival,
               const Arrived& arrived) {
  return Newton(objective, over).run(start, rival, arrived);
}

Expansion eliminated(const Objective& objective, const Maximum& point, const Selection& own,
                     const Selection& over) {
  const Cholesky factors = objective.precision(point, own);
  Expansion rest = point.around;
  for (int i : over) {
    const Parameters follows = factors.solve(point.around.information.row(i));
    rest.gradient[i] -= dot(point.around.gradient, follows, own);
    for (int j : over) rest.information[i][j] -= dot(point.around.information[j], follows, own);
  }
  return rest;
}

Profiled::Profiled(std::vector<Record> records, const Selection& shared)
    : records_(std::move(records)), shared_(shared) {
  least_ = first().least_;
  most_ = first().most_;
}

Expansion Profiled::expand(const Parameters& at, const Selection& over) {
  Expansion sum(at.size());
  for (auto& [objective, own, best] : records_) {
    for (int k : shared_) best.at[k] = at[k];
    best = ascend(*objective, best.at, own);
    sum.value += best.value();
    if (over.size() == 0) continue;
    best.around = objective->expand(best.at, own | over);
    const Expansion rest = eliminated(*objective, best, own, over);
    for (int i : over) {
      sum.gradient[i] += rest.gradient[i];
      for (int j : over) sum.information[i][j] += rest.information[i][j];
    }
  }
  return sum;
}

}  // namespace subrayleigh
