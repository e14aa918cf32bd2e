// Every maximum of the whole likelihood, from the camera's and each branch of the sorter's
// response.
#pragma once

#include "inference/search/camera_search.hpp"
#include "inference/search/scattered_starts.hpp"

namespace subrayleigh {

/// Adds those near the camera's maxima to `maxima`, which is sorted from the highest down.
std::vector<Maximum> joint_maxima(Likelihood& likelihood, const std::vector<Maximum>& camera,
                                  std::vector<Maximum> maxima);

/// The maxima without a camera. There is at least one.
std::vector<Maximum> sorter_maxima(Likelihood& likelihood);

}  // namespace subrayleigh
