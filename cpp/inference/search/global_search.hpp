// The whole search: the camera's maxima first, and from them those of both devices.
#pragma once

#include "inference/search/evidence.hpp"

namespace subrayleigh {

/// Every maximum of `both` that matters, from the highest down. It is never empty. `camera` is the
/// camera's likelihood alone, and `map` receives what was found of it.
std::vector<Maximum> global_search(Evidence& evidence, const Assumptions& assumptions,
                                   Likelihood& both, Likelihood& camera, const Landmarks& marks,
                                   CameraMap& map);

}  // namespace subrayleigh
