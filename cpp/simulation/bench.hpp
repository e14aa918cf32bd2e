// The virtual bench. It alone knows the object's size and place, and the pointing error.
#pragma once

#include <functional>

#include "optics/instrument.hpp"

namespace subrayleigh {

struct Scene {
  double theta, centroid, photons;
  bool binned;      ///< An ideal camera gives counts in fine bins, not positions.
  double move_std;  ///< Of a fresh error each time that the sorter's axis moves.
  double drift;     ///< Of the sorter's axis, over one trial.
};

/// Positions are measured from `origin`, which lies near the object so that they keep their digits.
class Bench {
 public:
  /// `bins` is the table of the camera's pixels, or of the fine bins. Both must outlive the bench.
  Bench(const Instrument& instrument, const ImageTable& bins, const Scene& scene);

  double origin() const { return origin_; }

  /// Begins a trial. Everything drawn in it depends on these two and on the exposures asked for.
  void start(const Seed& seed, std::uint64_t trial);

  bool gives_photons() const { return instrument_.camera().ideal() && !scene_.binned; }

  /// Hands the positions to `sink` in batches, part by part of the source.
  void photons(double duration, const std::function<void(const double*, int)>& sink);

  /// One read-out in photo-electrons, on a grid that stays the same for the trial.
  Vector& frame(double duration);
  double frame_origin() const { return frame_origin_; }

  const Vector& counts(double axis, double duration);

  /// Puts photons in the random order of their arrival.
  void shuffle(Vector& positions);

 private:
  void lay_grid(double phase);

  const Instrument& instrument_;
  const ImageTable& bins_;
  Scene scene_;
  double origin_ = 0, frame_origin_ = 0;
  Random camera_, sorter_, stage_, order_;
  LaneStates lanes_{};
  double clock_ = 0, pointing_ = 0, slip_ = 0, axis_ = 0, phase_ = 0;
  bool laid_ = false, seeded_ = false;
  Image image_;
  Vector frame_, counts_, shares_;
};

}  // namespace subrayleigh
