// What is so in a simulation, and no receiver is told.
#pragma once

#include <optional>

#include "optics/instrument.hpp"

namespace subrayleigh {

/// What all trials share.
struct Scene {
  double theta;
  Point centroid;
  double photons;
  bool binned;      ///< An ideal camera gives counts in fine bins, not positions.
  double move_std;  ///< Of a fresh error, on each axis, each time that the sorter's axis moves.
  Point drift;      ///< Of the sorter's axis, over one trial.

  /// Positions are drawn as the same counts in fine bins, and then scattered within them. It is
  /// always so in the plane.
  bool through_bins = false;

  std::optional<double> angle = {};  ///< In the plane, each trial draws one if there is none.
};

/// The random streams of a trial. Each number is part of the key of its stream.
enum Purpose : std::uint64_t {
  kAimStream,
  kCameraStream,
  kSorterStream,
  kStageStream,
  kOrderStream,
  kPlaneStream,
  kDriftStream,
  kScatterStream,
  kPriorStreams,  ///< The first of five.
};

/// What each trial draws for itself. A quantity of `Priors` means nothing unless it is uncertain,
/// except for the width.
struct Truth {
  Point pointing, drift;
  double angle = 0;
  double phase = 0;  ///< Of the fine bins in one dimension, so that they do not give the centroid.
  double width = 1, brightness = 0, background = 0, crosstalk = 0, dark_counts = 0;
};

Truth draw_truth(const Instrument& instrument, const Scene& scene, const Seed& seed,
                 std::uint64_t trial);

/// Whether the tuned one-dimensional tables give this instrument's light in every trial.
bool tabulated(const Instrument& instrument);

/// The object's emitters, as offsets from its centroid.
void place_emitters(const Instrument& instrument, double theta, const Truth& truth,
                    std::vector<Emitter>& out);

}  // namespace subrayleigh
