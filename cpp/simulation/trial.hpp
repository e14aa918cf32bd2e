// One trial: a receiver on the virtual bench, and then the estimate.
#pragma once

#include "inference/estimate.hpp"
#include "receivers/receiver.hpp"
#include "simulation/bench.hpp"

namespace subrayleigh {

/// All that the trials of one simulation share. The scene is in the true instrument's unit, and
/// the receiver and the results are in the believed one's.
struct Experiment {
  const Instrument& truth;
  Scene scene;
  const Instrument& believed;
  const Policy& policy;
  std::optional<double> known_centroid;
  double electron_gain, electron_offset;  ///< Believed photo-electrons from true ones.
  std::optional<double> full_well;
  bool paper;
  const Prior* prior;  ///< Null for maximum likelihood.
  double level;        ///< Zero for no interval.
  Seed seed;
};

/// Without a photon all but `alpha` are NaN.
struct Outcome {
  double theta, centroid, alpha;
  Confidence confidence;
};

/// The memory of one thread's trials. Nothing passes from one trial to the next.
class Trial {
 public:
  explicit Trial(const Experiment& experiment);
  Outcome run(std::uint64_t index);

 private:
  void expose_camera(double duration);

  const Experiment& experiment_;
  double unit_;  ///< The believed unit of length, in the true one.
  std::optional<ImageTable> fine_bins_;
  Bench bench_;
  Evidence evidence_;
  double pixel_scale_, origin_;
  Vector reads_;
};

}  // namespace subrayleigh
