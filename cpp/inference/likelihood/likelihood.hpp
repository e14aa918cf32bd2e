// The general likelihood: both devices and every prior, over the model's parameters.
#pragma once

#include <optional>
#include <vector>

#include "inference/data/assumptions.hpp"
#include "inference/likelihood/camera_quadratic.hpp"
#include "inference/likelihood/sorter_term.hpp"

namespace subrayleigh {

/// The photon count that would fix the flux as well, with all else known.
inline double signal_of(const Maximum& fit) {
  return square(fit.at[kFlux]) * fit.around.information[kFlux][kFlux];
}

/// The data must not change while it exists. At least one device must have seen light.
class Likelihood final : public Objective {
 public:
  /// With no exposures it is the camera's alone.
  Likelihood(const Model& model, CameraData& camera, const std::vector<SorterExposure>& exposures,
             const Assumptions& assumptions);
  Likelihood(const Model& model, CameraData& camera, const Assumptions& assumptions);

  /// With derivatives in `over`, which is some of `free`.
  Expansion expand(const Parameters& at, const Selection& over) override {
    return expand(at, over, nullptr);
  }
  /// Without the sorter's exposures that are marked in `skipped`.
  Expansion expand(const Parameters& at, const Selection& over, const std::vector<bool>* skipped);
  Parameters reach(const Parameters& at) const override;
  Parameters ridge_within(const Parameters& far) const override;

  /// From now on the camera's part is taken as the parabola that it is at `at`, which is far
  /// cheaper. Without `at` it is exact again.
  void freeze_camera(const Parameters* at);
  /// The same for any object, and only in `over`. The other parameters must then stay as they are.
  void freeze_camera(const Parameters& at, const Selection& over);
  /// About how far that parabola's value is off.
  double frozen_error(const Parameters& at) const;

  /// The unknowns that these data bear on.
  const Selection& free() const { return free_; }
  /// Those of them that belong to a PSF with departures.
  Selection free_departures() const {
    return instrument().departures() ? free_ & model_.psf().indices() : Selection();
  }
  const NormalPrior& prior(int parameter) const { return priors_[parameter]; }
  /// An object of no size, with each known value and the mean of each prior.
  const Parameters& stated() const { return stated_; }
  /// The turn after which the object looks the same.
  double period() const { return turn_period(instrument()); }
  /// From one point to another in the free parameters, with the angle turned the shorter way.
  Parameters gap(const Parameters& from, const Parameters& to) const;
  double dispersion() const { return dispersion_; }

  const Model& model() const { return model_; }
  const Instrument& instrument() const { return model_.instrument(); }
  CameraData& data() { return data_; }
  bool caches() const { return caches_; }
  QuadraticCache& cache() { return cache_; }
  CameraTerm& camera() { return camera_; }
  SorterTerm& sorter() { return sorter_; }

 private:
  void assume(const Assumptions& assumptions, const std::vector<SorterExposure>& exposures);
  void group_by_parity();
  void add_even_curvature(const Parameters& at, const Selection& over, Expansion& sum) const;
  void add_camera(const Parameters& at, const Selection& over, Expansion& empty);

  const Model& model_;
  CameraData& data_;
  CameraTerm camera_;
  SorterTerm sorter_;
  Selection free_;
  std::vector<Selection> even_groups_;  ///< The means feel only the products within each.
  Parameters stated_;
  SmallVector<NormalPrior, kFewParameters> priors_;
  double dispersion_;
  bool caches_;
  double faintest_ = 0;  ///< The background that adds one count to the sensor.
  QuadraticCache cache_;
  std::optional<CameraQuadratic> frozen_;
  std::optional<Maximum> parabola_;
};

/// The commanded axis of the longest exposure.
Point main_axis(const std::vector<SorterExposure>& exposures);

}  // namespace subrayleigh
