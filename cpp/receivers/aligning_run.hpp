// The two ways in which a self-aligning receiver runs, and what they share.
#pragma once

#include "receivers/normal_belief.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {

/// A self-aligning receiver's settings and tables.
struct AligningTables {
  AligningTables(const Instrument& instrument, double photons, int moves);

  RateTable rates;
  std::optional<LeakCurve> curve;  ///< If a `NormalBelief` is to be used.
  double first_look;
  int moves;
};

/// The least share of an early round that goes to counting, which tells how much aim is needed.
/// It is small, since the same counts are worth more later, when the aim is better.
inline constexpr double kCountingShare = 0.1;

/// Once knowing the size would lower the error by less than this, the plan is carried out whole.
inline constexpr double kNegligibleRegret = 0.005;

/// Whether the camera places the object within the reach of a dither. One that may run off the
/// sensor can stand out plainly, and still have its centroid anywhere.
inline bool can_aim(Evidence& evidence) {
  return evidence.located() && evidence.pre_estimate().variance < 9;
}

/// Counts the moves of the sorter's stage.
class Mover {
 public:
  explicit Mover(int moves) : left_(moves) {}
  int left() const { return left_; }

  /// An exposure at `axis`, or where the stage stands if it may move no more.
  Step expose(Point axis, double duration) {
    if (left_ > 0 && axis != place_) {
      --left_;
      place_ = axis;
    }
    return {Device::sorter, duration, *place_};
  }

  /// The same, but it moves even if it is there already, for a fresh error of the move.
  Step expose_afresh(Point axis, double duration) {
    if (axis == place_) axis.x += kNudge * (1 + std::abs(axis.x) * kNudge);
    return expose(axis, duration);
  }

 private:
  /// In PSF widths. It leaks no light to speak of, and survives a change of unit or origin.
  static constexpr double kNudge = 1e-5;

  int left_;
  std::optional<Point> place_;
};

/// For a stage that stands still. The tables must outlive each run.
std::unique_ptr<Receiver> steady_run(const AligningTables& tables);

/// For one that drifts or wanders.
std::unique_ptr<Receiver> tracking_run(const AligningTables& tables);

}  // namespace subrayleigh
