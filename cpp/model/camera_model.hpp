// The share of the light in each of a camera's bins, and its Jacobian.
#pragma once

#include "model/model.hpp"

namespace subrayleigh {

/// Below this extent the derivative in t is a difference with too few digits.
inline constexpr Resolution kCameraResolution{0, 1e-5};

/// The memory of one thread's images.
class CameraModel {
 public:
  explicit CameraModel(const Model& model) : model_(model) {}

  /// One layer for each of the `count` parameters in `columns`: the shares for the flux, and else
  /// their derivative. A `table` takes the place of the instrument's imager.
  void render(const Window& window, const Parameters& at, const int* columns, int count,
              double* out, const ImageTable* table = nullptr,
              const Resolution& resolution = kCameraResolution) {
    render(table ? *table : model_.instrument().imager(), table, window, at, columns, count, out,
           resolution);
  }
  /// The same with any imager of the instrument's PSF. `table` is null, or that imager itself.
  void render(const Imager& imager, const ImageTable* table, const Window& window,
              const Parameters& at, const int* columns, int count, double* out,
              Resolution resolution);

  /// That of the last image.
  const EmitterLayout& layout() const { return layout_; }

 private:
  const Model& model_;
  EmitterLayout layout_;
  std::vector<Point> places_;
  std::vector<Mix> mixes_;
  Workspace workspace_;
};

/// The density of photons at `x` from the centroid, before any camera.
double image_density(const Model& model, Point x, double theta, double angle);

}  // namespace subrayleigh
