// Chernoff exponents: how fast the error of a choice between two known scenes falls with light.
#pragma once

#include "model/free_emitters.hpp"

namespace subrayleigh {

// Each is per photon from the source. The weights of a scene add up to one. `photons` arrive in
// unit time and one read-out; their number matters only against noise.

double quantum_exponent(const Instrument& instrument, const Emitters& first,
                        const Emitters& second);

/// A sensor is centred on zero.
double direct_exponent(const Instrument& instrument, const Emitters& first, const Emitters& second,
                       double photons);

/// The sorter is aimed at zero.
double sorter_exponent(const Instrument& instrument, const Emitters& first, const Emitters& second,
                       double photons);

}  // namespace subrayleigh
