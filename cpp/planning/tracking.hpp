// How much of each round to spend on following an aim that drifts or wanders.
#pragma once

#include "planning/alignment.hpp"

namespace subrayleigh {

/// The covariance of a straight path along one axis: of its start, and of its rate.
struct PathSpread {
  double start, cross, rate;

  /// The covariance of the start and of the rate with the place at `time`.
  Point with(double time) const { return {start + time * cross, cross + time * rate}; }
  double at(double time) const { return start + time * (2 * cross + time * rate); }

  /// Learns the place at `time` with this precision.
  void measure(double time, double precision);
};

/// A time on the axis, steered by what was known of the path when it began.
struct Stretch {
  double middle, duration;
  PathSpread known;
};

/// How a tracking run stands. Its `apparent_variance` is not used.
struct Course : Progress {
  double clock;
  PathSpread path;
  double speed;  ///< The mean square of the rate along each axis, by all that is known.
  std::vector<Stretch> counted;
  int moves;
};

/// The camera for a time, then dithers for a time, and a share of each later round for more.
struct Schedule {
  double camera = 0, dither = 0, share = 0;
};

struct Tracking {
  Schedule schedule;
  double round;   ///< The length of the first round on the sorter.
  int pieces;     ///< How often to aim while counting in that round.
  double offset;  ///< Of a dither's corners.
  double regret;  ///< The share of the expected error that knowing the size would save.
};

/// As `best_alignment`, for a stage that drifts or wanders. The search starts from the `earlier`
/// schedule.
Tracking best_tracking(const Model& model, const RateTable& table,
                       const std::vector<Candidate>& sizes, const Course& course,
                       const Schedule& earlier);

/// The information on t = theta^2 that tracking gathers, had the size been known.
double tracked_information(const Prospect& prospect, double photons, int moves);

}  // namespace subrayleigh
