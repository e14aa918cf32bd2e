// What a camera would learn about an object at the centre of its sensor.
#pragma once

#include "optics/instrument.hpp"

namespace subrayleigh {

/// The information on the size is for t = theta^2, and so does not vanish at zero.
struct CameraInformation {
  double size_known;  ///< With all else known.
  double size;        ///< With the centroid, the flux and any unknown background fitted.
  double centroid;    ///< With all else fitted.
};

class CameraPlan {
 public:
  CameraPlan(const Instrument& instrument, double theta);

  /// For `photons` from the source in all, over `time`, in `reads` read-outs.
  CameraInformation at(double photons, double time, double reads) const;

 private:
  CameraInformation sum(double photons, double time, double reads) const;

  const Camera& camera_;
  int bins_;
  Image image_, growth_;
  CameraInformation per_photon_{};  ///< Without noise, nothing else is needed.
};

}  // namespace subrayleigh
