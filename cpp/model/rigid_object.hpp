// An object of known emitters, of which only the place and perhaps the angle are unknown.
#pragma once

#include "model/free_emitters.hpp"

namespace subrayleigh {

/// Its one parameter: how far it is turned about its centroid.
inline constexpr int kTurn = kObject;

/// The emitters lie about their centroid, and their weights add up to one.
ObjectFactory rigid_object(const Emitters& emitters, bool turns);

/// The least turn after which such emitters look the same. Zero if every turn does.
double turn_period(const Emitters& emitters);

}  // namespace subrayleigh
