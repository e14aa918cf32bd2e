// Every maximum of the whole likelihood, from the camera's and each branch of the sorter's
// response.
#pragma once

#include "inference/camera_search.hpp"

namespace subrayleigh {

/// Adds those near the camera's summits to `summits`, which is sorted from the highest down.
std::vector<Summit> joint_summits(Likelihood& likelihood, const std::vector<Summit>& camera,
                                  std::vector<Summit> summits);

/// The summits without a camera. There is at least one.
std::vector<Summit> sorter_summits(Likelihood& likelihood);

/// Whether the sorter's counts cost no more than chance would have them, beside the camera's best.
bool sorter_agrees(Likelihood& likelihood, double cost);

}  // namespace subrayleigh
