#include "planning/camera_plan.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

CameraPlan::CameraPlan(const Instrument& instrument, double theta) : camera_(instrument.camera()) {
  // Below this the derivative in theta loses more digits than the one in t changes.
  theta = std::max(theta, 1e-4 / instrument.source().span());
  const ImageTable& table = instrument.has_moments() ? instrument.points() : instrument.bins();
  const double half = instrument.window() + theta * instrument.source().span();
  bins_ = camera_.pixels ? camera_.pixels : 2 * static_cast<int>(half / table.pitch() + 1);
  const double centroid = table.pitch() * (bins_ - 1) / 2;
  Rule emitters = instrument.emitters(theta, 2);
  table.render(emitters, theta, centroid, bins_, image_);
  for (int j = 0; j < emitters.size(); ++j) emitters.weights[j] *= emitters.nodes[j] / (2 * theta);
  table.render(emitters, theta, centroid, bins_, growth_);
  if (!camera_.noisy()) per_photon_ = sum(1, 1, 1);
}

CameraInformation CameraPlan::at(double photons, double time, double reads) const {
  if (camera_.noisy()) return sum(photons, time, reads);
  return {photons * per_photon_.size_known, photons * per_photon_.size,
          photons * per_photon_.centroid};
}

CameraInformation CameraPlan::sum(double photons, double time, double reads) const {
  const double noise = camera_.background * time + reads * square(camera_.read_noise);
  Information<4> information;
  for (int i = 0; i < bins_; ++i) {
    const double light = photons * camera_.response(i), mean = light * image_.share(i);
    if (light == 0 || (noise == 0 && image_.share(i) < 1e-20)) continue;
    information.add({light * growth_.slope(i), light * image_.slope(i), mean,
                     camera_.fit_background ? time : 0},
                    1 / (std::max(mean, 0.0) + noise));
  }
  return {information.known(0), information.fitted(0), information.fitted(1)};
}

}  // namespace subrayleigh
