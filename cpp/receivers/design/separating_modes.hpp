// The modes with which a programmable sorter tells two known objects apart.
#pragma once

#include "inference/decision/library.hpp"
#include "optics/sorting/output_amplitudes.hpp"

namespace subrayleigh {

/// For two candidates at the angles of these poses, with their centroids on the axis.
///
/// They are the eigenvectors of the symmetric logarithmic derivative from the one state to the
/// other, which reach the quantum distance between close states. They are real mixtures.
std::shared_ptr<const Program> separating_modes(const OutputAmplitudes& amplitudes,
                                                const decision::Candidate& first,
                                                const Parameters& first_pose,
                                                const decision::Candidate& second,
                                                const Parameters& second_pose);

}  // namespace subrayleigh
