// What a camera would learn about an object at the centre of its sensor.
#pragma once

#include "planning/prospect.hpp"

namespace subrayleigh {

/// The information on the size is for t = theta^2, and so does not vanish at zero.
struct CameraInformation {
  double size_known;  ///< With all else known.
  double size;        ///< With the centroid, the flux and all that is uncertain fitted.
  double centroid;    ///< Along each axis, with all else fitted.
  double signal;      ///< The photon count that would fix the flux equally well.
  Information matrix;
};

class CameraPlan {
 public:
  explicit CameraPlan(const Prospect& prospect);

  /// For `photons` from the source in all, over `time`, in `reads` read-outs.
  CameraInformation at(double photons, double time, double reads) const;

 private:
  struct Bin {
    double response = 0, read_variance = 0, background = 0;
  };

  void render();
  Information sum(double photons, double time, double reads) const;

  Prospect prospect_;
  std::vector<Bin> bins_;
  SmallVector<int, kFewParameters> layers_;  ///< The parameter of each image. The flux is first.
  Vector images_;     ///< Each bin's response times its share of the light, and the derivatives.
  double unlit_ = 0;  ///< The pixels far from the object, which show only the background.
  Information per_photon_;  ///< Without noise, nothing else is needed.
  bool noisy_;
};

}  // namespace subrayleigh
