// The likelihood of the size, from both devices of a plain instrument, by quadrature.
#pragma once

#include "inference/fast1d/sorter_likelihood.hpp"

namespace subrayleigh {

/// The likelihood at one size, and where the object then is.
struct JointPoint {
  double value;
  double centroid;
  double apparent;  ///< The centroid as the sorter sees it.
  double apparent_variance;
  double flux, background;
  std::array<double, 2> covers;  ///< The centroids that the marginal took in.
};

/// At least one device must have seen light.
class JointLikelihood {
 public:
  JointLikelihood(Evidence& evidence, const Assumptions& assumptions)
      : evidence_(evidence), assumptions_(assumptions), sorter_(evidence) {}

  /// Integrated over the centroid and the pointing error.
  JointPoint marginal(double theta);

  /// The same on the local maximum of the camera's likelihood that `from` is on.
  JointPoint marginal(const CameraFit& from);

  /// The same over a whole range of centroids.
  JointPoint marginal(CameraFit from, double low, double high);

  /// Maximised over them, with the pointing error's density as a penalty. It is always of the
  /// exact form. Unlike the marginal, it has no spike where the misalignment would be zero, so its
  /// ratios stay near the chi-squared law whatever the pointing error.
  JointPoint profile(double theta);

  /// What is known of the apparent centroid before the sorter counts, from the pre-estimate.
  Spread rough_aim();

  /// The sorter's longest exposure.
  double main_axis() const;

  Evidence& evidence() { return evidence_; }
  SorterLikelihood& sorter() { return sorter_; }
  const Assumptions& assumptions() const { return assumptions_; }

 private:
  JointPoint evaluate(double theta, bool integrated, const CameraFit* from = nullptr);
  JointPoint with_sorter(const CameraFit& fit, const Spread& centroid, double blur,
                         bool integrated);
  Spread without_camera() const;
  double pointing_variance() const { return square(evidence_.instrument().sorter().pointing_std); }

  Evidence& evidence_;
  Assumptions assumptions_;
  SorterLikelihood sorter_;
};

}  // namespace subrayleigh
