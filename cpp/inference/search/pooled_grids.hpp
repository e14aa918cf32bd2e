// Frames that lie on nearly the same place, added up to the nearest pixel.
#pragma once

#include <functional>

#include "inference/data/binned_counts.hpp"

namespace subrayleigh {

using MeansOf = std::function<Vector(const BinnedCounts&)>;

/// Calls `visit` for the sum of each set of overlapping grids, with the sum of their means. A sum
/// is fit for finding light that no one frame shows, and not for a likelihood.
void each_pool(const Instrument& instrument, const std::vector<BinnedCounts>& grids,
               const MeansOf& means_of,
               const std::function<void(const BinnedCounts&, const Vector&)>& visit);

}  // namespace subrayleigh
