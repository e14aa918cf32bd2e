// The modes that a programmable sorter should take.
#pragma once

#include "optics/sorting/output_amplitudes.hpp"
#include "receivers/design/posterior_draw.hpp"

namespace subrayleigh {

/// A unitary matrix. New output i has the amplitude of stated output j times entry [i][j].
using Mixture = std::vector<ComplexVector>;

/// For each of some exposures, the mixture that minimises the summed loss of the draws. `others`
/// holds each draw's information from everything else. `stray_share` of the light reaches each
/// output whatever its mode.
///
/// The search starts near the stated modes and turns pairs of outputs into each other, each pair by
/// steps of its own size, since their amplitudes differ by orders of magnitude. The mixtures are
/// real where the light's amplitudes are: a complex one is then only a coarser measurement.
std::vector<Mixture> best_mixtures(const OutputAmplitudes& amplitudes,
                                   const std::vector<PosteriorDraw>& draws,
                                   const std::vector<Square>& others, const std::vector<Aim>& aims,
                                   double stray_share, Random& random);

}  // namespace subrayleigh
