// The virtual bench. It alone knows the object's size and place, and the true calibration.
#pragma once

#include <cmath>

#include "simulation/virtual_camera.hpp"
#include "simulation/virtual_sorter.hpp"

namespace subrayleigh {

/// Positions are measured from `origin`, which lies near the object so that they keep their digits.
class Bench {
 public:
  /// The instrument, and the imager of `binning`, must outlive the bench.
  Bench(const Instrument& instrument, const Binning& binning, const Scene& scene);
  Bench(const Bench&) = delete;
  Bench& operator=(const Bench&) = delete;

  int dimensions() const { return instrument_.dimensions(); }
  Point origin() const { return origin_; }

  /// Begins a trial. Everything drawn in it depends on these two and on the exposures asked for.
  void start(const Seed& seed, std::uint64_t trial);
  const Model& model() const { return model_; }
  const Truth& truth() const { return truth_; }

  bool gives_photons() const { return instrument_.camera().ideal() && !scene_.binned; }

  /// The move of the focus for the exposures that follow.
  void set_focus(double focus) {
    camera_.set_focus(focus);
    sorter_.set_focus(focus);
  }

  // The exposures, as in `VirtualCamera` and `VirtualSorter`. Each follows the one before.

  void photons(double duration, const Sink& sink);
  Vector& frame(double duration);
  const Window& grid() const { return camera_.grid(); }
  const Vector& counts(Point axis, double duration,
                       const std::shared_ptr<const Program>& program = {});

  /// Puts photons in the random order of their arrival.
  void shuffle(Vector& positions);

 private:
  const Instrument& instrument_;
  Model model_;
  Scene scene_;
  Truth truth_;
  VirtualCamera camera_;
  VirtualSorter sorter_;
  Point origin_;
  Random order_;
  double clock_ = 0;
};

/// The nearest point of the lattice that has this pitch and a point at zero.
inline Point on_lattice(Point place, double pitch) {
  return {pitch * std::round(place.x / pitch), pitch * std::round(place.y / pitch)};
}

}  // namespace subrayleigh
