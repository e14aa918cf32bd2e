// The general likelihood: both devices and every prior, over the vector of parameters.
#pragma once

#include "inference/data/assumptions.hpp"
#include "inference/likelihood/camera_quadratic.hpp"
#include "inference/likelihood/sorter_term.hpp"

namespace subrayleigh {

/// A point, and the likelihood around it.
struct Maximum {
  Parameters at{};
  Expansion around;
  double value() const { return around.value; }
  double theta() const;

  /// The photon count that would fix the flux as well, with all else known.
  double signal() const;
};

/// The data must not change while it exists. At least one device must have seen light.
class Likelihood {
 public:
  /// With no exposures it is the camera's alone.
  Likelihood(const Instrument& instrument, CameraData& camera,
             const std::vector<SorterExposure>& exposures, const Assumptions& assumptions,
             double drift_std);
  Likelihood(const Instrument& instrument, CameraData& camera, const Assumptions& assumptions);

  /// With derivatives in `over`, which is some of `free`.
  Expansion expand(const Parameters& at, const Selection& over,
                   const std::vector<bool>* skipped = nullptr);

  /// From now on the camera's part is taken as the parabola that it is at `at`, which is far
  /// cheaper. Without `at` it is exact again.
  void freeze_camera(const Parameters* at);

  const Selection& free() const { return free_; }

  /// The prior of each unknown. Where there is none, its deviation is infinite.
  const NormalPrior& prior(int unknown) const { return priors_[unknown]; }
  double least(int unknown) const { return least_[unknown]; }
  double most(int unknown) const { return most_[unknown]; }

  /// How far each unknown may go in one step, before the model stops being like its expansion.
  Parameters reach(const Parameters& at) const;

  /// A curvature too slight to matter, which keeps what the data leave open from being infinite.
  Parameters ridge(const Parameters& at) const;

  /// An object of no size, with each known value and the mean of each prior.
  const Parameters& stated() const { return stated_; }

  /// Puts in the known values, and brings the others within their ranges.
  void confine(Parameters& at) const;

  /// The turn after which the object looks the same.
  double period() const;

  double dispersion() const { return dispersion_; }
  const Instrument& instrument() const { return instrument_; }
  CameraData& data() { return data_; }
  QuadraticCache& cache() { return cache_; }
  CameraTerm& camera() { return camera_; }
  SorterTerm& sorter() { return sorter_; }

 private:
  CameraQuadratic quadratic(const Parameters& at, const Selection& over);
  void add_camera(const Parameters& at, const Selection& over, Expansion& empty);
  void open(int unknown, NormalPrior prior, double least = -kInfinity, double most = kInfinity);

  const Instrument& instrument_;
  CameraData& data_;
  CameraTerm camera_;
  SorterTerm sorter_;
  Selection free_, seen_;
  Parameters stated_{}, least_{}, most_{};
  std::array<NormalPrior, kUnknowns> priors_{};
  double dispersion_;
  bool exact_;           ///< It keeps no cache.
  double faintest_ = 0;  ///< The background that adds one count to the sensor.
  QuadraticCache cache_;
  std::optional<CameraQuadratic> frozen_;
};

/// The commanded axis of the longest exposure.
Point main_axis(const std::vector<SorterExposure>& exposures);

}  // namespace subrayleigh
