// What the camera alone says about the object, cheaply enough for every decision.
#pragma once

#include "inference/likelihood/line_camera.hpp"
#include "inference/search/camera_search.hpp"

namespace subrayleigh {

/// A normal likelihood in the centroid and in t = theta^2, where it stays regular at zero size.
struct PreEstimate {
  Point centroid;
  double variance = 0;  ///< Of the centroid, along each axis.
  double t = 0;         ///< May be negative.
  double t_deviation = 0;
  double flux = 0, signal = 0;  ///< As in `CameraFit`. Both are zero without light.
  double angle = 0;
  double angle_deviation = 0;  ///< At least 1 where the image does not show the angle.
  bool sure = false;           ///< The camera's likelihood has no other local maximum.

  double theta() const;
  double log_likelihood(double theta) const {
    return -square((theta * theta - t) / t_deviation) / 2;
  }
};

/// From the highest maximum. Its variances also span any rivals.
PreEstimate pre_estimate_from(const Model& model, CameraData& data, std::vector<Maximum> maxima);

/// The centre of mass and the moment estimator where they exist. Otherwise the maximum of the
/// likelihood, climbed from `earlier` if that saw enough light, or nothing unless it is `sure`.
std::optional<PreEstimate> quick_pre_estimate(const Instrument& instrument, CameraData& data,
                                              CameraLikelihood& likelihood,
                                              const PreEstimate& earlier);

/// The paper's coarse estimator, from the series of the likelihood to fourth order in theta.
double series_estimate(const Source& source, const Moments& moments);

}  // namespace subrayleigh
