// What any sorter would learn, by way of the mean and the covariance of its counts.
#pragma once

#include "optics/instrument.hpp"

namespace subrayleigh {

/// One exposure of a sorter.
struct SorterBudget {
  double photons;  ///< From the source.
  double time;
  double flux_photons = 0;  ///< Counted elsewhere. Only a single channel needs them, for the flux.
};

/// The inverse variance of the best estimate of t = theta^2 that is linear in the counts, when the
/// misalignment is normal and the flux is unknown.
double aimed_information(const Instrument& instrument, double theta, const SorterBudget& budget,
                         double misalignment_variance);

struct DitherInformation {
  double size;  ///< On t.
  double centroid;
};

/// For half the exposure at `offset` to each side of the object.
DitherInformation dither_information(const Instrument& instrument, double theta,
                                     const SorterBudget& budget, double offset);

/// The mean squared error of sqrt(max(T, 0)), where T is normal about theta^2 with this
/// information. It is the Cramer-Rao bound for a resolved object, and stays finite below that.
double clipped_mse(double theta, double information);

}  // namespace subrayleigh
