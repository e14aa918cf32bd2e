// The counts that a two-stage receiver expects of a primary, and what a companion adds to them.
#pragma once

#include <optional>

#include "model/sorter_model.hpp"
#include "planning/detection/camera_bins.hpp"
#include "planning/detection/count_sum.hpp"

namespace subrayleigh {

/// The camera's bins come first, in units in which they are Poisson, and then the sorter's
/// channels. The model's object must be a pair whose brightness is not known.
class CompanionCounts {
 public:
  /// `alpha` is the camera's share of the time. With none, the sorter is told the centroid.
  CompanionCounts(const Model& model, double alpha, double photons, double separation);

  /// For the primary alone.
  const Vector& means() const { return means_; }
  const Vector& noise() const { return noise_; }
  /// The aim and each uncertain calibration.
  const std::vector<Disturbance>& disturbances() const { return disturbances_; }

  /// The change of the means if this share of the light is a companion's, about the same centroid.
  Vector signal(double share, double angle) const;
  /// Those of a sum that shows this signal well, and does not feel the fluxes or the place. Without
  /// nuisances they are the logarithms of the likelihood ratio.
  Vector weights(const Vector& signal, double deviations) const;

 private:
  Vector camera_means(const Parameters& at) const;
  Vector sorter_means(const Parameters& at, Point offset = {}) const;
  Vector joined(Vector camera, const Vector& sorter) const;
  void add_fitted(const Vector& camera_light, const Vector& sorter_light);
  void add_aim(const Vector& seen, const Vector& counted);
  void add_calibration(int parameter);

  const Model& model_;
  double alpha_, photons_, separation_;
  std::optional<CameraBins> bins_;
  int pixels_ = 0, channels_ = 0;
  Parameters alone_;
  Vector exact_, means_, noise_;
  Matrix fitted_;  ///< The derivative of the means in each unknown that has no prior.
  std::vector<Disturbance> disturbances_;
};

}  // namespace subrayleigh
