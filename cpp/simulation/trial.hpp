// One trial: a receiver on the virtual bench, and then the estimate.
#pragma once

#include "inference/decision/library.hpp"
#include "inference/outliers/analysis.hpp"
#include "receivers/receiver.hpp"
#include "simulation/bench.hpp"
#include "simulation/scene_outcome.hpp"

namespace subrayleigh {

/// All that the trials of one simulation share. The scene is in the true instrument's unit, and
/// the receiver and the results are in the believed one's.
struct Experiment {
  const Instrument& truth;
  Scene scene;
  const Instrument& believed;

  /// The truth with pixels that are the believed fine bins. It is needed where they differ from
  /// the true ones, unless the truth is `tabulated`.
  const Instrument* rebinned;

  const Policy& policy;
  Assumptions assumptions;

  const Prior* prior;  ///< Null for maximum likelihood.
  double level;        ///< Zero for no interval.
  Seed seed;

  /// If it is given, each trial finds emitters in place of a size. The truth must have some too.
  const scene::Query* emitters = nullptr;
  /// If it is given, each trial chooses among its candidates instead.
  const decision::Library* library = nullptr;
};

/// Without a photon all but `alpha` and `true_angle` are NaN.
struct Outcome {
  double theta;
  Point centroid;
  double angle, true_angle, alpha;
  Confidence confidence;
  SceneOutcome scene = {};
  /// For a library: the time that the run took, and each candidate's probability.
  double time = 1;
  Vector probabilities = {};
};

/// The memory of one thread's trials. Nothing passes from one trial to the next.
class Trial {
 public:
  explicit Trial(const Experiment& experiment);
  Outcome run(std::uint64_t index);

 private:
  Binning binning() const;
  void find_emitters(Outcome& outcome);
  void choose_candidate(Outcome& outcome);
  void expose_camera(double duration, double focus, RecordReader* reader);

  const Experiment& experiment_;
  double unit_;  ///< The believed unit of length, in the true one.
  std::optional<ImageTable> fine_bins_;
  Bench bench_;
  Evidence evidence_;
  Assumptions assumptions_;
  double pixel_scale_;
  bool on_lattice_;
  Point origin_;  ///< Of the evidence's coordinates.
  Point shift_;   ///< The same in the bench's.
};

}  // namespace subrayleigh
