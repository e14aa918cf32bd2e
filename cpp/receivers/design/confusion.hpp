// The criterion for a library: the chance of taking one candidate for another.
#pragma once

#include "inference/decision/library.hpp"
#include "receivers/design/criterion.hpp"

namespace subrayleigh {

/// It raises the Bhattacharyya distances between poses of different candidates, weighted by their
/// posterior. In each pair the place, the aim and the calibrations are the least favourable ones
/// that the records allow, so a plan also pays for learning those.
///
/// The run stops once one candidate has a probability of `confidence`. The library must outlive it.
std::function<std::unique_ptr<Criterion>()> confusion(const decision::Library& library,
                                                      double confidence);

}  // namespace subrayleigh
