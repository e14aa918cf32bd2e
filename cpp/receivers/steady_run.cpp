// A run in rounds of growing length. Before each it weighs what it knows of the size, plans the
// rest of the run, and carries out the start of that plan.
#include <algorithm>
#include <cmath>

#include "receivers/aligning_run.hpp"

namespace subrayleigh {
namespace {

constexpr int kRounds = 5;

/// A long last exposure is read out in parts, among which a fit can see a drift.
constexpr int kLastParts = 4;
constexpr double kLongExposure = 0.1;

/// In the plane those parts are too few counts for that, so a run that has dithered ends with one
/// more dither. It also tells in hindsight how good the aim was.
constexpr double kLongestCheck = 0.06;

class SteadyRun final : public Receiver {
 public:
  explicit SteadyRun(const AligningTables& tables)
      : tables_(tables),
        belief_(tables.curve ? std::make_unique<NormalBelief>(*tables.curve) : plain_belief()),
        stage_(tables.moves),
        end_(tables.first_look),
        growth_(std::max(std::pow(tables.first_look, -1.0 / kRounds), 1.9)) {}

 private:
  /// What is still to come in this round.
  enum class Next { plan, corner, aim, part };

  Step choose(Evidence& evidence, double left) override {
    if (evidence.elapsed() == 0) return {Device::camera, end_};
    if (next_ == Next::corner) return corner(evidence.instrument());
    if (next_ == Next::part) return part(evidence.instrument(), left);
    if (next_ == Next::aim && can_aim(evidence)) {
      belief_->locate(evidence);
      if (end_ > evidence.elapsed()) return count(evidence, true);
    }
    while (end_ < 1 && end_ < 1.2 * evidence.elapsed()) end_ *= growth_;
    if (end_ * std::sqrt(growth_) > 1) end_ = 1;
    next_ = Next::plan;
    if (!can_aim(evidence)) return {Device::camera, end_ - evidence.elapsed()};
    return plan_round(evidence, left);
  }

  Step plan_round(Evidence& evidence, double left) {
    const Instrument& instrument = evidence.instrument();
    const std::vector<Candidate> sizes = belief_->weigh(evidence);
    const double now = evidence.elapsed(), camera_time = evidence.camera().time();
    const int dither_moves = dither_corners(instrument) + 1;
    Alignment plan =
        best_alignment(evidence.model(), tables_.rates, sizes,
                       {camera_time, dither_time_, std::max(now - camera_time - dither_time_, 0.0),
                        left, evidence.pre_estimate().variance, belief_->aim_variance()},
                       stage_.left() >= dither_moves);
    const double round = end_ - now;
    // Moves are kept back for the last alignment, which matters most.
    const bool scarce = stage_.left() < (plan.dither ? 2 * dither_moves : 2);
    if (!plan.dither && (plan.time > 0.7 * left || (scarce && plan.time > round))) {
      return {Device::camera, round};
    }
    if (scarce || (!evidence.sorter().empty() && plan.regret < kNegligibleRegret)) end_ = 1;
    if (end_ < 1) plan.time = std::min(plan.time, round * (1 - kCountingShare));
    if (plan.time == 0 || stage_.left() == 0) return count(evidence, !axis_);
    next_ = Next::aim;
    if (!plan.dither) return {Device::camera, plan.time};
    dither_ = plan;
    dither_time_ += plan.time;
    corner_ = 0;
    return corner(instrument);
  }

  Step corner(const Instrument& instrument) {
    const Point axis = belief_->aim() + dither_.offset * dither_corner(instrument, corner_);
    const Next after = closing_ ? Next::part : Next::aim;
    next_ = ++corner_ < dither_corners(instrument) ? Next::corner : after;
    return stage_.expose(axis, dither_.time / dither_corners(instrument));
  }

  /// The rest of the round, on the axis.
  Step count(const Evidence& evidence, bool aim_afresh) {
    const double duration = end_ - evidence.elapsed();
    if (aim_afresh) axis_ = belief_->aim();
    closing_ = end_ == 1 && duration > kLongExposure;
    next_ = closing_ ? Next::part : Next::plan;
    if (!closing_) return stage_.expose(*axis_, duration);
    const Instrument& instrument = evidence.instrument();
    if (instrument.dimensions() == 2 && stage_.left() > dither_corners(instrument)) {
      check_ = std::min({kLongestCheck, 2 * dither_time_, duration / 4});
    }
    return part(instrument, duration);
  }

  Step part(const Instrument& instrument, double left) {
    if (parts_ > 0 || check_ == 0) {
      return stage_.expose(*axis_, std::max(left - check_, left / 4) / std::max(parts_--, 1));
    }
    check_ = 0;
    dither_.time = left;
    corner_ = 0;
    return corner(instrument);
  }

  const AligningTables& tables_;
  std::unique_ptr<Belief> belief_;
  Mover stage_;
  double end_, growth_, dither_time_ = 0, check_ = 0;
  Next next_ = Next::plan;
  Alignment dither_{};
  int corner_ = 0, parts_ = kLastParts;
  bool closing_ = false;  ///< The last count has begun.
  std::optional<Point> axis_;
};

}  // namespace

std::unique_ptr<Receiver> steady_run(const AligningTables& tables) {
  return std::make_unique<SteadyRun>(tables);
}

}  // namespace subrayleigh
