// Everything that has been recorded in one run. It is all that a receiver gets to see.
#pragma once

#include "inference/glance.hpp"

namespace subrayleigh {

/// All the counts taken at one commanded axis.
struct SorterExposure {
  double axis;
  double duration;
  Vector counts;
};

class Evidence {
 public:
  explicit Evidence(const Instrument& instrument)
      : instrument_(instrument), camera_(instrument), likelihood_(instrument, camera_) {}
  Evidence(const Evidence&) = delete;
  Evidence& operator=(const Evidence&) = delete;

  /// Starts a new run, keeping the memory.
  void clear();
  void add_counts(double axis, double duration, const double* counts);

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
  double sorter_time_ = 0;
  bool sorter_lit_ = false;
  Glance glance_;
  long glanced_ = -1;
};

}  // namespace subrayleigh
