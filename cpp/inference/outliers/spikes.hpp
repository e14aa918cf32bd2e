// Pixels that are too sharp to be light from any object, which takes no fit to see.
#pragma once

#include "inference/data/camera_data.hpp"
#include "inference/data/coadded_frames.hpp"
#include "inference/outliers/surprise.hpp"

namespace subrayleigh::screen {

/// The most by which a bin of any image exceeds the higher of two opposite neighbours.
///
/// An image is a sum of shifted PSFs, so it is no sharper than the PSF is at its sharpest.
class Contrast {
 public:
  explicit Contrast(const Instrument& instrument);

  int directions() const { return directions_; }

  /// For the neighbours `steps` bins away. It is huge where the pixels do not resolve the PSF.
  double operator()(int direction, int steps) const { return most_[direction][steps - 1]; }

 private:
  int directions_;
  std::array<std::array<double, kWidestTrack>, kDirections.size()> most_{};
};

/// The pixels that even a PSF of half the stated width could not give.
/// It takes one pass, and nearly nothing for a pixel that does not stand out from the sky.
std::vector<ExcludedBin> find_spikes(const Instrument& instrument, const CameraData& data,
                                     double sets);

}  // namespace subrayleigh::screen
