// The bench's sorter, with the stage that aims it.
#pragma once

#include "simulation/truth.hpp"

namespace subrayleigh {

class VirtualSorter {
 public:
  /// All three must outlive it. The scene and the truth are read afresh in each trial.
  VirtualSorter(const Instrument& instrument, const Scene& scene, const Truth& truth)
      : instrument_(instrument), scene_(scene), truth_(truth) {}

  void start(const Seed& seed, std::uint64_t trial);

  /// Of an exposure that begins at `time`.
  const Vector& counts(Point axis, double time, double duration);

 private:
  /// Where the centroid seems to be, as the sorter sees it.
  Point apparent(double time) const {
    return scene_.centroid + truth_.pointing - slip_ - time * truth_.drift;
  }

  // Each adds to `counts_` the chance of a count, averaged over the exposure.
  void respond_from_table(double time, double duration, int panels);
  void respond(double time, double duration, int panels);

  /// From the mean crosstalk, which the response includes, to this trial's.
  void remix();

  const Instrument& instrument_;
  const Scene& scene_;
  const Truth& truth_;
  Random random_, stage_;
  Point slip_, axis_;
  std::vector<Emitter> emitters_;
  std::vector<Point> offsets_;
  std::vector<Response> responses_;
  Vector counts_, shares_;
};

}  // namespace subrayleigh
