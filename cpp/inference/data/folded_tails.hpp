// A slit's tails, with their periods laid on top of each other.
#pragma once

#include "inference/data/binned_counts.hpp"

namespace subrayleigh {

/// Fills a blank grid from its `recorded` counts, each with the same exposure.
void expose_evenly(BinnedCounts& grid, double exposure);

/// Splits an ideal camera's grid into the part around the object, which comes first, and tails.
/// Each bin of a tail adds up kFoldedPeriods bins, one period apart. False if that does not apply.
///
/// Wider bins would wash out the zeros of the tails, which hold a sixth of what the image says of a
/// small size. Folding keeps the zeros. Sums of Poisson counts are Poisson counts, so the
/// likelihood stays exact, and under 2% of the information is lost.
bool fold_tails(const Instrument& instrument, BinnedCounts& whole,
                std::vector<BinnedCounts>& parts);

}  // namespace subrayleigh
