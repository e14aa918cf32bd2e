// The camera's part of the general likelihood.
#pragma once

#include <optional>

#include "inference/data/camera_data.hpp"
#include "inference/likelihood/emitter_layout.hpp"

namespace subrayleigh {

inline const Selection kCameraUnknowns{kSize, kAngle, kBrightness, kWidth,
                                       kX,    kY,     kFlux,       kBackground};

/// The place of an unknown that the camera lacks holds a second term for the angle.
inline constexpr int kSquash = kPointingX;

/// Poisson counts in every bin of every grid. Its values are those of `CameraLikelihood`.
class CameraTerm {
 public:
  CameraTerm(const Instrument& instrument, CameraData& data)
      : instrument_(instrument), data_(data) {}

  /// The angle has two terms, in which a small object's image is linear. For a turn by a, they are
  /// t sin(2a) / 2 in `kAngle` and t (1 - cos 2a) / 4 in `kSquash`. The second fades out where the
  /// data fix the angle so well that it cannot matter, and the share that is left is returned.
  double add(const Parameters& at, const Selection& free, Expansion& sum);

  /// Each bin's expected counts, laid out as the grid is, without the shift for read noise.
  Vector means(const BinnedCounts& grid, const Parameters& at);

  /// Their derivative in one unknown.
  Vector slopes(const BinnedCounts& grid, const Parameters& at, int unknown);

 private:
  /// One layer for each unknown in `order`, from layer `first` on: the shares for the flux, and
  /// else their derivative.
  void render(const Piece& piece, const Parameters& at, const int* order, int layers,
              int first = 0);
  void add_piece(const Piece& piece, const Parameters& at, const Selection& free, Expansion& sum);

  const Instrument& instrument_;
  CameraData& data_;
  EmitterLayout layout_;
  std::optional<double> bend_share_;
  double turn_ = 0;  ///< The step of the difference that gives the second term.
  std::vector<Point> places_;
  std::vector<Mix> mixes_;
  Vector layers_, weights_, scratch_;
};

}  // namespace subrayleigh
