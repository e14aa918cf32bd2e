// A sized object, and one more point emitter that is no part of it.
#pragma once

#include "model/sized_object.hpp"

namespace subrayleigh {

/// The neighbour's x and y from the object's centroid, and then its light over the object's, follow
/// the object's own parameters.
std::unique_ptr<Object> with_neighbour(const Instrument& instrument, ParameterList& parameters);

inline int first_of_neighbour(const Instrument& instrument) {
  return instrument.priors().has_primary() ? kPrimary + 1 : kPrimary;
}

}  // namespace subrayleigh
