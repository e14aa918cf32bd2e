// Fisher matrices, per photon from the source and with the flux known, in both dimensions.
#pragma once

#include <array>

#include "optics/instrument.hpp"

namespace subrayleigh {

/// Over theta, the angle, the centroid's x and y, and a pair's brightness, in that order. The
/// centroid stays put as the brightness changes. What does not apply has zeros.
struct FisherMatrix {
  static constexpr int kSize = 5;
  using Slopes = std::array<double, kSize>;
  std::array<Slopes, kSize> entries{};

  /// Adds an outcome whose mean has these slopes, with `weight` its inverse variance.
  void add(const Slopes& slopes, double weight);
  void add(const FisherMatrix& other, double factor);
};

/// An emitter, and how each parameter moves it and changes its weight.
struct MovingEmitter {
  Point place;  ///< From the centroid.
  double weight;
  std::array<Point, FisherMatrix::kSize> motion;
  FisherMatrix::Slopes gain;

  /// Adds its part of the slopes of an outcome, whose chance for one emitter is `response`.
  void add_slopes(const Response& response, FisherMatrix::Slopes& slopes) const;
};

/// `extra` is as in `Source::emitters`.
std::vector<MovingEmitter> moving_emitters(const Instrument& instrument, double theta, double angle,
                                           int extra);

/// From the density operator, in the span of the emitters' fields. Only the first `parameters`
/// rows are filled.
FisherMatrix quantum_matrix(const Instrument& instrument, double theta, double angle,
                            int parameters = FisherMatrix::kSize);

/// `photons` arrive in unit time and one read-out; their number matters only against noise.
FisherMatrix direct_matrix(const Instrument& instrument, double theta, double angle,
                           double photons);

/// At zero size it is the limit.
FisherMatrix sorter_matrix(const Instrument& instrument, double theta, double angle,
                           Point misalignment, double photons);

}  // namespace subrayleigh
