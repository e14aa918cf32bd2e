// What is so in a simulation, and no receiver is told.
#pragma once

#include <optional>

#include "model/free_emitters.hpp"
#include "model/model.hpp"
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

  /// About the centroid, at an angle of zero. If there are any, they are the object, in place of
  /// the instrument's source at `theta`.
  Emitters emitters = {};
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
  kPriorStreams,  ///< Each uncertain parameter adds a digest of its name.
};

/// What each trial draws for itself.
struct Truth {
  Parameters at;
  double angle = 0;
  double phase = 0;  ///< Of the fine bins in one dimension, so that they do not give the centroid.
};

/// The model of what is there.
Model true_model(const Instrument& instrument, const Scene& scene);

Truth draw_truth(const Model& model, const Scene& scene, const Seed& seed, std::uint64_t trial);

}  // namespace subrayleigh
