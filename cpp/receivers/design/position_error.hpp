// The criterion for emitters: the expected error of their places.
#pragma once

#include "inference/scene/search.hpp"
#include "receivers/design/criterion.hpp"

namespace subrayleigh {

/// It minimises the mean, over draws from the posterior, of the logarithm of the Cramer-Rao bound
/// on the summed squared error. The logarithm keeps one hopeless draw from deciding the design.
/// The instrument must outlive it.
std::function<std::unique_ptr<Criterion>()> position_error(const Instrument& instrument,
                                                           const scene::Query& query);

}  // namespace subrayleigh
