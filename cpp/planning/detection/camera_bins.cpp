#include "planning/detection/camera_bins.hpp"

#include "inference/data/binned_counts.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {

CameraBins::CameraBins(const Instrument& instrument, Point centre, double radius)
    : camera_(instrument.camera()), darkest_(share_floor(instrument)) {
  const double pitch = instrument.imager().pitch();
  const bool plane = instrument.dimensions() == 2;
  const int side = 2 * static_cast<int>((instrument.window() + radius) / pitch + 1);
  window_.columns = camera_.pixels ? camera_.pixels : side;
  window_.rows = camera_.pixels || !plane ? camera_.rows : side;
  window_.origin = pitch / 2 * Point{1.0 - window_.columns, 1.0 - window_.rows};
  if (!camera_.pixels) {
    window_.origin =
        window_.origin + pitch * Point{std::round(centre.x / pitch), std::round(centre.y / pitch)};
  }
}

Vector CameraBins::shares(const Model& model, const Parameters& at, int parameter) const {
  check_interrupt();
  Vector layer(window_.size()), all(size());
  CameraModel(model).render(window_, at, &parameter, 1, layer.data());
  const double least = parameter == kFlux ? darkest_ : -kInfinity;
  for (int row = 0, bin = 0; row < window_.rows; ++row) {
    for (int column = 0; column < window_.columns; ++column, ++bin)
      all[bin] =
          camera_.response(pixel(bin)) * std::max(layer[row * window_.stride() + column], least);
  }
  return all;
}

Vector CameraBins::background_term(const Model& model, int parameter) const {
  const Point half{(window_.columns - 1) / 2.0, (window_.rows - 1) / 2.0};
  Vector all;
  for (int row = 0; row < window_.rows; ++row) {
    for (int column = 0; column < window_.columns; ++column) {
      all.push_back(model.background().term(
          parameter, {column / half.x - 1, (row - half.y) / std::max(half.y, 1.0)}));
    }
  }
  return all;
}

}  // namespace subrayleigh
