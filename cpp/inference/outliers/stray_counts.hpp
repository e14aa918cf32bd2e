// Outliers among a sorter's counts. Its channels have no neighbours to be compared with, and an
// excess is just what a larger object gives, so only two narrow kinds are told apart.
#pragma once

#include "inference/size/estimate.hpp"

namespace subrayleigh::screen {

/// The records, in the timeline, in which a channel counted far more than it did in nearly all
/// others at the same axis: both for the time, and for the light in the other channels.
std::vector<int> find_bursts(const Evidence& evidence, double sets);

/// The record and the channel of each count that is higher than the fit allows.
std::vector<std::array<int, 2>> find_excess_counts(Estimate& estimate, double sets);

}  // namespace subrayleigh::screen
