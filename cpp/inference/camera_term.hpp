// The camera's part of the general likelihood.
#pragma once

#include "inference/camera_data.hpp"
#include "inference/figure.hpp"

namespace subrayleigh {

inline const Selection kCameraUnknowns{kSize, kAngle, kBrightness, kWidth,
                                       kX,    kY,     kFlux,       kBackground};

/// Poisson counts in every bin of every strip. Its values are those of `CameraLikelihood`.
class CameraTerm {
 public:
  CameraTerm(const Instrument& instrument, CameraData& data)
      : instrument_(instrument), data_(data) {}

  void add(const Parameters& at, const Selection& free, Expansion& sum);

  /// Each bin's expected counts, laid out as the strip is, without the shift for read noise.
  Vector means(const Strip& strip, const Parameters& at);

  /// Their derivative in one unknown.
  Vector slopes(const Strip& strip, const Parameters& at, int unknown);

 private:
  /// One layer for each unknown in `order`: the shares for the flux, and else their derivative.
  void render(const Imager& imager, const Strip& strip, const Parameters& at, const int* order,
              int layers);
  void add_strip(const Strip& strip, const Parameters& at, const Selection& free, Expansion& sum);

  const Instrument& instrument_;
  CameraData& data_;
  Figure figure_;
  std::vector<Point> places_;
  std::vector<Mix> mixes_;
  Vector layers_, weights_, scratch_;
};

}  // namespace subrayleigh
