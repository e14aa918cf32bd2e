// From a camera's raw read-outs to photo-electrons.
#pragma once

#include "optics/camera.hpp"

namespace subrayleigh {

/// Read-outs of `duration` each, one after another, and each row after row without padding.
struct RawFrame {
  Window window;
  const double* values;
  const bool* masked;  ///< Null if nothing is.
  int read_outs;
  double duration;

  int pixels() const { return window.columns * window.rows; }
  bool valid(std::size_t entry) const { return !masked || !masked[entry]; }
};

/// The sum of the read-outs, without masked values and without pixels that were full in any.
struct Electrons {
  /// It may point into the frame.
  const double* counts = nullptr;
  /// How many read-outs each pixel sums, each counted by its brightness if they differ. Empty if
  /// all sum all.
  Vector reads;
  int saturated = 0;

  void convert(const Camera& camera, const RawFrame& frame);

 private:
  Vector sums_;
};

/// Marks the pixels that are full in any read-out, at the camera's stated ceiling or at any other.
/// Empty if there are none.
std::vector<char> full_pixels(const Camera& camera, const RawFrame& frame);

/// Where read-outs are alike, a pixel that misses one has simply been read once less. Where they
/// are the rows of an image, a masked entry takes with it as much as its row is bright. This
/// changes the sums so that `reads` counts each row by its share of the light.
void weigh_rows(const Camera& camera, const RawFrame& frame, const std::vector<char>& full,
                Vector& electrons, Vector& reads);

}  // namespace subrayleigh
