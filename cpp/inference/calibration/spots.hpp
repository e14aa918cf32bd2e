// A camera's images of single points, and where their spots are.
#pragma once
#include "inference/data/camera_data.hpp"

namespace subrayleigh::calibration {

/// In pixels: no narrower PSF is looked for.
inline constexpr double kNarrowestSpot = 1.0 / 6;

/// The part of an image that lies around its spot.
struct Spot {
  BinnedCounts
      grid;  ///< In widths of the PSF that it was found with, from the image's first pixel.
  double time;
  Point place;         ///< In pixels.
  int frame = 0;       ///< Among those that were added.
  int neighbours = 0;  ///< Other sources, whose pixels are left out.
};

/// Every instrument that is passed must have the camera, with pixels, that took the frames.
class Spots {
 public:
  explicit Spots(int dimensions) : dimensions_(dimensions) {}

  /// The frame must hold light, and give its `reads`. It is copied. Its focus is in pixels.
  void add(const FrameView& frame);

  /// Lengths are in pixels.
  struct Rough {
    double width;    ///< The deviation of a Gaussian like the brighter spots.
    double photons;  ///< In all spots together.
    int length;      ///< Of the longest side of any frame.
    double focus;    ///< Of the frame with the highest contrast.
  };
  Rough rough() const;

  /// Keeps the spots that stand out from the camera's noise with this PSF, as `found`.
  void find(const Instrument& instrument);
  const std::vector<Spot>& found() const { return found_; }

  int dimensions() const { return dimensions_; }

 private:
  /// The square of pixels that most exceeds the rest.
  struct Box {
    double contrast = 0;
    int length = 1;
    double light = 0;
    Point centre;
  };

  struct Frame {
    Window window;
    Vector counts, reads;
    double duration, read_outs;
    Box box;
  };

  Box brightest_box(const Frame& frame, const std::vector<int>& lengths) const;
  Spot cut_out(const Instrument& instrument, const Frame& frame) const;

  int dimensions_;
  std::vector<Frame> frames_;
  std::vector<Spot> found_;
};

}  // namespace subrayleigh::calibration
