// One set of a camera's bins, on which the images of several objects are compared.
#pragma once

#include "model/camera_model.hpp"

namespace subrayleigh {

/// A sensor is centred on zero. A camera without an edge is seen out to its window, beyond
/// `radius` from `centre`. An ideal one has the fine bins of its likelihood.
class CameraBins {
 public:
  CameraBins(const Instrument& instrument, Point centre, double radius);

  int size() const { return window_.rows * window_.columns; }
  /// The share of the source's light that each bin detects, or its derivative in one parameter.
  Vector shares(const Model& model, const Parameters& at, int parameter = kFlux) const;

  /// The shape of one of the model's terms for a background that is not level.
  Vector background_term(const Model& model, int parameter) const;

  /// Photo-electrons in unit time, and the variance of one read-out.
  double background(int bin) const { return camera_.background_at(pixel(bin)); }
  double read_variance(int bin) const { return square(camera_.noise(pixel(bin))); }
  /// A count's variance over its mean.
  double excess() const { return square(camera_.excess_noise); }

 private:
  int pixel(int bin) const { return camera_.pixels ? bin : 0; }

  const Camera& camera_;
  Window window_;
  double darkest_;
};

}  // namespace subrayleigh
