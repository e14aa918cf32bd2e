// Every maximum of the whole likelihood, from the camera's and each branch of the sorter's
// response.
#pragma once

#include "inference/camera_search.hpp"

namespace subrayleigh {

/// `camera` holds the camera's summits, or is empty without one. The result is sorted from the
/// highest down, and is never empty.
std::vector<Summit> joint_summits(Likelihood& likelihood, const std::vector<Summit>& camera);

/// Whether the sorter's counts cost no more than chance would have them, beside the camera's best.
bool sorter_agrees(Likelihood& likelihood, double cost);

}  // namespace subrayleigh
