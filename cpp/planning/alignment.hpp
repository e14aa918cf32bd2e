// How much more time to spend on aiming the sorter, and with which device.
#pragma once

#include "planning/rates.hpp"

namespace subrayleigh {

/// A size that the object may have, and its probability.
struct Candidate {
  double theta;
  double weight;
};

/// How a run stands. Variances are along each axis.
struct Progress {
  double camera_time, dither_time, aimed_time, left;
  double centroid_variance;  ///< From the camera.
  double apparent_variance;  ///< Of the centroid as the sorter sees it, from all data.
};

/// Align for `time`, and spend whatever is left on the axis.
struct Alignment {
  bool dither;  ///< Or else use the camera.
  double time;
  double offset;  ///< Of a dither's corners.
  double regret;  ///< The share of the expected error that knowing the size would save.
};

/// The plan with the least expected ratio of the final mean squared error to the best that the
/// instrument could do at that size. As a ratio, it weighs all sizes alike. The stage is steady.
Alignment best_alignment(const Model& model, const RateTable& table,
                         const std::vector<Candidate>& sizes, const Progress& progress,
                         bool may_dither);

/// The most information on t = theta^2 that any such plan gathers, had the size been known.
double aligned_information(const Prospect& prospect, double photons, bool may_dither);

}  // namespace subrayleigh
