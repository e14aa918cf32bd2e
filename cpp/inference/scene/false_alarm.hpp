// How much one emitter too many gains by chance.
#pragma once

#include "inference/search/evidence.hpp"

namespace subrayleigh::scene {

/// The gain in the log-likelihood that an emitter beyond the true `count` passes with this chance.
///
/// The gain has no chi-squared law, since an emitter without light has no place. It is the highest
/// peak of a random field over the places, whose tail is (a + b sqrt(gain)) exp(-gain).
double birth_threshold(Evidence& evidence, bool depth, int count, double chance);

}  // namespace subrayleigh::scene
