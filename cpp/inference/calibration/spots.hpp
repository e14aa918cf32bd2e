// A camera's images of single points, and the likelihood of a PSF given them.
#pragma once

#include "inference/calibration/spot_model.hpp"

namespace subrayleigh::calibration {

/// An instrument's own images. Given a second one, whose PSF is wider by the factor exp(`gap`),
/// there is one term: the logarithm of the width. Only its derivative is rendered.
class InstrumentShape final : public Shape {
 public:
  explicit InstrumentShape(const Instrument& instrument, const Instrument* wider = nullptr,
                           double gap = 0)
      : instrument_(instrument), wider_(wider), gap_(gap) {}

  double pitch() const override { return instrument_.imager().pitch(); }
  void render(const Vector& terms, const Window& window, Point place, bool slopes,
              Vector& layers) const override;

 private:
  const Instrument& instrument_;
  const Instrument* wider_;
  double gap_;
  mutable Vector scratch_;
};

/// Every instrument that is passed must have the camera, with pixels, that took the frames.
class Spots {
 public:
  explicit Spots(int dimensions) : dimensions_(dimensions) {}

  /// The frame must hold light, and give its `reads`. It is copied.
  void add(const FrameView& frame);

  /// Lengths are in pixels.
  struct Rough {
    double width;    ///< The deviation of a Gaussian like the brighter spots.
    double photons;  ///< In all spots together.
    int length;      ///< Of the longest side of any frame.
  };
  Rough rough() const;

  /// Keeps the spots that stand out from the camera's noise with this PSF, as `found`.
  void find(const Instrument& instrument);
  const std::vector<Spot>& found() const { return found_; }

  /// Integrated over each place, which keeps many dim spots from seeming too narrow. In the plane
  /// it is over the spots that were found.
  double log_likelihood(const Instrument& instrument) const;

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

    FrameView view() const { return {window, counts.data(), duration, read_outs, reads.data()}; }
  };

  Box brightest_box(const Frame& frame, const std::vector<int>& lengths) const;
  void find_on_line(const Instrument& instrument, const Frame& frame);
  void find_in_plane(const Instrument& instrument, const Frame& frame, double width);

  int dimensions_;
  std::vector<Frame> frames_;
  std::vector<Spot> found_;
};

}  // namespace subrayleigh::calibration
