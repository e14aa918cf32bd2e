// A sorter's response to real light: the mean over its colours and its jitter, at any phase.
//
// A scan was measured in the light as it is, and only the jitter is added to it.
#pragma once

#include "optics/departures.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {

/// As `mode_responder`. The departures must outlive it.
std::unique_ptr<Responder> departed_responder(std::shared_ptr<Modes> modes, const Matrix& mixing,
                                              int dimensions, double sharpness, bool exact,
                                              const Departures& departures);

/// The modes as they respond at the stated values. They have no design.
std::shared_ptr<Modes> departed_modes(std::shared_ptr<Modes> modes, int dimensions,
                                      double sharpness, const Departures& departures);

}  // namespace subrayleigh
