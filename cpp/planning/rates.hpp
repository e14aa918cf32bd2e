// What each kind of exposure learns in unit time, for the plans of a self-aligning receiver.
#pragma once

#include "numerics/lazy.hpp"
#include "planning/sorter_plan.hpp"

namespace subrayleigh {

/// The camera's time before anything is known. No object needs much less, as the best share for
/// alignment falls as one over the root of the photon number. A noisy camera may need more.
double first_look(const Instrument& instrument, double photons);

/// Information at one size, on t = theta^2 and on the centroid along each axis.
struct Rates {
  double theta;
  double camera_size, camera_centroid, dither_size, dither_centroid;
  double offset;     ///< Of a dither's corners.
  double least_mse;  ///< About the best that the instrument could do.
};

/// The same in full, for where the exposures share unknowns or the aim changes with time.
struct FullRates : Rates {
  FullRates(const Prospect& prospect, double photons);

  /// The inverse variance of t after these times on the camera, on dithers and on the axis.
  double information(const Prospect& prospect, double camera_time, double dither_time,
                     double aimed_time, const Misalignment& aim) const;

  double photons;
  Information camera, dither;
  std::vector<Channel> on_axis;

  /// The variance of the misalignment that would double the noise of counting on the axis, and
  /// the one that would do so in unit time if it stayed unknown.
  double tolerance, unknown_tolerance;
};

/// Rates for every size. Each look-up computes only the entries that it needs, and must name a
/// model of the instrument that the table was made for.
class RateTable {
 public:
  RateTable(const Instrument& instrument, double photons);

  double photons() const { return photons_; }

  /// At the nearest size of the table, which is within 10%.
  const FullRates& nearest(const Model& model, double theta) const;

  Rates interpolated(const Model& model, double theta) const;

 private:
  const FullRates& entry(const Model& model, std::size_t index) const;

  /// The index of the size above `theta`, and how far towards it `theta` lies.
  std::pair<std::size_t, double> place(double theta) const;

  double photons_;
  Vector sizes_;
  std::vector<Lazy<FullRates>> entries_;
};

}  // namespace subrayleigh
