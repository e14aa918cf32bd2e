// The likelihood of the camera's data at a given size, for a plain instrument.
#pragma once

#include <optional>

#include "inference/likelihood/line_start.hpp"
#include "inference/likelihood/spread.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

/// The best centroid, flux and background for one size.
struct CameraFit {
  double theta = 0;
  double value = 0;  ///< The log-likelihood, up to a constant that depends on the data alone.
  double centroid = 0, flux = 0, background = 0;
  double variance = 0;           ///< Of the centroid, from the curvature at its best.
  double expected_variance = 0;  ///< The same from the Fisher information.
  double signal = 0;             ///< The photon count that would fix the flux equally well.
};

/// The data must be lit. Each fit starts from an earlier one, as long as the data stay the same.
class CameraLikelihood {
 public:
  CameraLikelihood(const Instrument& instrument, CameraData& data)
      : instrument_(instrument), data_(data) {}

  const CameraStart& start();

  /// It stops early, with a rough value, once it is clear that the fit cannot come near `rival`.
  CameraFit fit(double theta, std::optional<double> centroid = {}, double rival = -kInfinity);

  /// The fit that is nearest to a start.
  CameraFit refine(const CameraFit& from, bool free_centroid);

  /// The logarithm of the likelihood's integral over the centroid, and that integrand's shape.
  double integrate(const CameraFit& best, Spread& spread);

  /// The same over a whole range of centroids, for an object so faint that it could be anywhere.
  /// It moves `best` to the highest of them.
  double sweep(CameraFit& best, double low, double high, Spread& spread);

  /// Whether an end of the object lies off the sensor, or within `margin` of its edge.
  bool overhangs(const CameraFit& fit, double margin = 0);

 private:
  /// Derivatives in the centroid (c), the flux (f) and the background (b).
  struct Slope {
    double value;
    double c, f, b;                 ///< Scores.
    double cc, cf, cb, ff, fb, bb;  ///< The Fisher information.
    double observed;                ///< Minus the second derivative in the centroid.
  };

  /// A long line needs no emitters.
  const Rule* emitters_of(double theta) const;
  /// Without `all` it gives only the value and the flux's own terms, in half the time.
  Slope evaluate(const Rule* emitters, const CameraFit& at, bool all = true);
  CameraFit polish(CameraFit at, bool free_centroid, double rival);

  /// The value at a centroid, from the flux that `at` holds, which is then made the best one there.
  double refit(CameraFit& at, const CameraFit& best, bool noiseless);

  const Instrument& instrument_;
  CameraData& data_;
  Image image_;
  long revision_ = -1;
  CameraStart start_{};
  double least_background_ = 0;
  std::vector<CameraFit> fits_;
};

}  // namespace subrayleigh
