// A run that follows an aim that drifts or wanders. Each round starts with a dither, if one is
// worth its time, and then counts along the predicted path.
#include <algorithm>
#include <cmath>

#include "receivers/aligning_run.hpp"

namespace subrayleigh {
namespace {

class TrackingRun final : public Receiver {
 public:
  explicit TrackingRun(const AligningTables& tables)
      : tables_(tables), belief_(*tables.curve), stage_(tables.moves) {
    plan_.schedule = {0, 2 * tables.first_look, 0.05};
  }

 private:
  Step choose(Evidence& evidence, double left) override {
    const double now = evidence.elapsed();
    if (now == 0) return {Device::camera, tables_.first_look};
    if (corners_ > 0) return corner(evidence);
    if (std::exchange(dithered_, false)) belief_.locate(evidence);
    if (pieces_ > 0 && end_ > now + 1e-9) return piece(evidence);
    if (!can_aim(evidence)) return {Device::camera, std::max(now, tables_.first_look)};
    return plan_round(evidence, left);
  }

  Step plan_round(Evidence& evidence, double left) {
    const Instrument& instrument = evidence.instrument();
    const std::vector<Candidate> sizes = belief_.weigh(evidence);
    const PathFilter& path = belief_.path();
    course_.camera_time = evidence.camera().time();
    course_.left = left;
    course_.centroid_variance = evidence.pre_estimate().variance;
    course_.clock = evidence.clock();
    course_.path = path.spread();
    course_.speed = norm(path.rate()) / instrument.dimensions() + path.spread().rate;
    course_.moves = stage_.left();
    plan_ = best_tracking(evidence.model(), tables_.rates, sizes, course_, plan_.schedule);

    Schedule& schedule = plan_.schedule;
    const double now = evidence.elapsed();
    const bool settled = plan_.regret < kNegligibleRegret;
    pieces_ = 0;
    if (schedule.camera > 0) {
      const double time = schedule.camera < 2.5 * now ? schedule.camera : 1.5 * now;
      schedule.camera -= time;
      return {Device::camera, time};
    }
    end_ = now + plan_.round;
    dither_ = std::min(schedule.dither, plan_.round * (settled ? 1 : 1 - kCountingShare));
    if (dither_ > plan_.round * (1 - kCountingShare / 2) && end_ < 1 - 1e-9) dither_ = plan_.round;
    schedule.dither = std::max(schedule.dither - dither_, schedule.share * plan_.round);
    pieces_ = dither_ < plan_.round ? plan_.pieces : 0;
    fresh_ = true;
    if (dither_ == 0) return piece(evidence);
    course_.dither_time += dither_;
    corners_ = dither_corners(instrument);
    return corner(evidence);
  }

  Step corner(const Evidence& evidence) {
    const int corners = dither_corners(evidence.instrument());
    const Point away = plan_.offset * dither_corner(evidence.instrument(), corners - corners_);
    dithered_ = --corners_ == 0;
    return follow(evidence, away, dither_ / corners);
  }

  Step piece(const Evidence& evidence) {
    const double rest = end_ - evidence.elapsed();
    if (std::exchange(fresh_, false)) {
      PathSpread known = belief_.path().spread();
      known.start += square(evidence.instrument().sorter().walk_std) * rest / 2;
      course_.counted.push_back({evidence.clock() + rest / 2, rest, known});
    }
    return follow(evidence, {}, rest / pieces_--);
  }

  /// An exposure at `away` from where the object will be in its middle.
  Step follow(const Evidence& evidence, Point away, double duration) {
    const Point axis = belief_.path().at(evidence.clock() + duration / 2) + away;
    return evidence.instrument().sorter().move_std > 0 ? stage_.expose_afresh(axis, duration)
                                                       : stage_.expose(axis, duration);
  }

  const AligningTables& tables_;
  NormalBelief belief_;
  Mover stage_;
  Course course_{};
  Tracking plan_{};
  double end_ = 0, dither_ = 0;   ///< Of this round.
  int corners_ = 0, pieces_ = 0;  ///< Still to come in it.
  bool dithered_ = false, fresh_ = false;
};

}  // namespace

std::unique_ptr<Receiver> tracking_run(const AligningTables& tables) {
  return std::make_unique<TrackingRun>(tables);
}

}  // namespace subrayleigh
