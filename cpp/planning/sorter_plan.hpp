// What any sorter would learn, by way of the mean and the covariance of its counts.
#pragma once

#include "planning/sorter_view.hpp"

namespace subrayleigh {

/// From the best estimates that are linear in the counts, when the misalignment is normal about
/// `mean` with this variance along each axis, and the flux is unknown.
Information aimed_matrix(const Prospect& prospect, const SorterBudget& budget,
                         double misalignment_variance, Point mean = {});

/// The inverse variance of t = theta^2 from that alone. Plain instruments take a faster route.
double aimed_information(const Prospect& prospect, const SorterBudget& budget,
                         double misalignment_variance);

/// How well an exposure is aimed. Later data can show what the misalignment was, and it then still
/// adds light but no longer misleads.
struct Misalignment {
  double variance;      ///< Along each axis.
  double unknown;       ///< The variance that is left in hindsight.
  double unknown_leak;  ///< The deviation of its square that is left, over the root of two.
};

/// `aimed_matrix` to the second order in the misalignment, from a view along the axis.
Information aimed_matrix(const Prospect& prospect, const SorterBudget& budget,
                         const std::vector<Channel>& on_axis, const Misalignment& aim);

/// A dither has one exposure at each corner of an even figure around the object: the two sides in
/// one dimension, and a triangle in the plane.
inline int dither_corners(const Instrument& instrument) { return instrument.dimensions() + 1; }
Point dither_corner(const Instrument& instrument, int corner);

struct DitherInformation {
  double centroid;  ///< Along each axis, with the size fitted.
  Information matrix;
};

/// For a whole dither, with its corners at `offset` from the object.
DitherInformation dither_information(const Prospect& prospect, const SorterBudget& budget,
                                     double offset);

/// The mean squared error of sqrt(max(T, 0)), where T is normal about theta^2 with this
/// information. It is the Cramer-Rao bound for a resolved object, and stays finite below that.
double clipped_mse(double theta, double information);

}  // namespace subrayleigh
