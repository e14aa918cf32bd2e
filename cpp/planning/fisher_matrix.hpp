// Fisher matrices, per photon from the source and with the flux known, in both dimensions.
#pragma once

#include "model/model.hpp"

namespace subrayleigh {

/// An object, and the parameters of its place and shape that a matrix is over, in that order. For a
/// size it is in theta.
struct FisherProblem {
  const Model& model;
  Parameters at;
  std::vector<int> columns;

  int size() const { return static_cast<int>(columns.size()); }
  /// An object smaller than `least_extent` is laid out at that.
  EmitterLayout lay_out(int extra, double least_extent = 0) const {
    EmitterLayout layout;
    model.lay_out(at, resolution(extra, least_extent), layout);
    return layout;
  }
  static Resolution resolution(int extra, double least_extent) {
    return {extra, least_extent, 0, false, false, true};
  }
};

/// Adds an outcome whose mean has this gradient, with `weight` its inverse variance.
void add_outcome(const Parameters& gradient, double weight, Square& sum);
void add_multiple(Square& to, double factor, const Square& from);

/// From the density operator, in the span of the emitters' fields.
Square quantum_matrix(const FisherProblem& problem);

/// `photons` arrive in unit time and one read-out; their number matters only against noise.
Square direct_matrix(const FisherProblem& problem, double photons);

/// At zero size it is the limit.
Square sorter_matrix(FisherProblem problem, Point misalignment, double photons);

}  // namespace subrayleigh
