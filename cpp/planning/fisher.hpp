// Fisher information on the size, per photon from the source, with all else known. In the plane
// it is for an angle of zero.
#pragma once

#include "model/model.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

/// From the density operator, in the span of the emitters' fields.
double quantum_information(const Model& model, double theta);

/// `photons` arrive in unit time and one read-out; their number matters only against noise.
double direct_information(const Model& model, double theta, double photons);

/// At zero size it is the limit.
double sorter_information(const Model& model, double theta, double misalignment, double photons);

}  // namespace subrayleigh
