// A receiver that designs its exposures in rounds, and what it designs them for.
#pragma once

#include <functional>

#include "receivers/receiver.hpp"

namespace subrayleigh {

/// What one run wants of its exposures. It may keep what it learns from round to round.
class Criterion {
 public:
  virtual ~Criterion() = default;

  /// The camera's exposures for one unit of time.
  virtual std::vector<Step> camera_steps() const { return {{Device::camera, 1}}; }

  /// Whether a plan's time on the camera is spent before any other, since it improves their aim.
  virtual bool camera_first() const { return false; }

  /// Takes in the records so far, which show the object, and lists the exposures to choose from.
  /// Their durations mean nothing. One of the camera stands for all of `camera_steps`.
  /// With none the run is over.
  virtual std::vector<Step> candidates(Evidence& evidence) = 0;

  /// How fast the expected loss falls with more time on each candidate, once each has had `times`.
  /// Only their ratios matter. A candidate without time may be given any value.
  virtual Vector benefits(const Vector& times) = 0;

  /// May improve the candidates that were chosen. Their durations fill all the time that is left.
  virtual void refine(std::vector<Step>&) {}
};

struct RoundSchedule {
  double alpha;  ///< The time of the first exposure, on the camera.
  int rounds;    ///< After it. Each multiplies the time that has passed by the same factor.
  int steps;     ///< The most candidates that one round uses.
};

/// Each round plans all the time that is left, and takes its own share of that plan. `criterion`
/// is called once for each run, from any thread.
std::shared_ptr<Policy> designing_policy(const RoundSchedule& schedule,
                                         std::function<std::unique_ptr<Criterion>()> criterion);

}  // namespace subrayleigh
