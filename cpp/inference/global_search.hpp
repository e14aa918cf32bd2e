// The whole search: the camera's summits first, and from them those of both devices.
#pragma once

#include "inference/evidence.hpp"

namespace subrayleigh {

/// Every summit of `both` that matters, from the highest down. It is never empty. `camera` is the
/// camera's likelihood alone, and `map` receives what was found of it.
std::vector<Summit> global_search(Evidence& evidence, const Assumptions& assumptions,
                                  Likelihood& both, Likelihood& camera, const Landmarks& marks,
                                  CameraMap& map);

}  // namespace subrayleigh
