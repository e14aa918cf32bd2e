// The sum of a camera's frames on one grid.
#pragma once

#include "inference/data/binned_counts.hpp"

namespace subrayleigh {

/// Images with more pixels than this are cropped.
inline constexpr int kWholeImage = 128 * 128;

/// The pixels from `first` up to `end`: x, then y.
struct Region {
  int first[2], end[2];
};

/// Each array runs row after row, without padding.
struct CoaddedFrames {
  Window window;
  Vector counts, time, reads;
  std::shared_ptr<const Camera> part = nullptr;  ///< For a cut-out, as from `Camera::part`.

  /// A large image is cropped to the part that holds light, with a wide margin.
  void lay_pixels(const Instrument& instrument, BinnedCounts& grid) const;
  void lay_pixels(const Camera& camera, const Region& region, BinnedCounts& grid) const;
};

}  // namespace subrayleigh
