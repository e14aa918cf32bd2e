// Everything that has been recorded in one run. It is all that a receiver gets to see.
#pragma once

#include "inference/glance.hpp"

namespace subrayleigh {

/// All the counts taken at one commanded axis.
struct SorterExposure {
  Point axis;
  double start, duration;
  Vector counts;
  Vector live;  ///< Each channel's time, less the dead time of its counts.
};

class Evidence {
 public:
  explicit Evidence(const Instrument& instrument)
      : instrument_(instrument), camera_(instrument), likelihood_(instrument, camera_) {}
  Evidence(const Evidence&) = delete;
  Evidence& operator=(const Evidence&) = delete;

  /// Starts a new run, keeping the memory.
  void clear();

  /// Without a `start` the exposure follows the record before it.
  void add_counts(Point axis, double duration, const double* counts,
                  std::optional<double> start = {});

  /// Says when the next record starts. The camera's records need it only to keep the clock.
  void set_clock(double time) { idle_ = time - elapsed(); }

  /// When the last record ended, from the start of the trial.
  double clock() const { return elapsed() + idle_; }

  const Instrument& instrument() const { return instrument_; }
  CameraData& camera() { return camera_; }
  CameraLikelihood& camera_likelihood() { return likelihood_; }
  const std::vector<SorterExposure>& sorter() const { return sorter_; }
  double elapsed() const { return camera_.time() + sorter_time_; }
  bool sorter_lit() const { return sorter_lit_; }

  const Glance& glance();

  /// Whether the camera has seen light, and not just noise, to aim at.
  bool located();

 private:
  const Instrument& instrument_;
  CameraData camera_;
  CameraLikelihood likelihood_;
  std::vector<SorterExposure> sorter_;
  double sorter_time_ = 0, idle_ = 0;
  bool sorter_lit_ = false;
  Glance glance_;
  long glanced_ = -1;
};

}  // namespace subrayleigh
