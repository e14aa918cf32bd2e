// How much more time to spend on aiming the sorter, and with which device.
#pragma once

#include "planning/sorter_plan.hpp"

namespace subrayleigh {

/// A size that the object may have, and its probability.
struct Candidate {
  double theta;
  double weight;
};

/// How a run stands.
struct Progress {
  double camera_time, dither_time, aimed_time, left;
  double centroid_variance;  ///< From the camera.
  double apparent_variance;  ///< Of the centroid as the sorter sees it, from all data.
};

/// Align for `time`, and spend whatever is left on the axis.
struct Alignment {
  bool dither;  ///< Or else use the camera.
  double time;
  double offset;  ///< Of a dither, to each side.
  double regret;  ///< The share of the expected error that knowing the size would save.
};

/// The camera's time before anything is known. No object needs much less, as the best share for
/// alignment falls as one over the root of the photon number.
double first_look(double photons);

class AlignmentPlanner {
 public:
  AlignmentPlanner(const Instrument& instrument, double photons);

  /// The plan with the least expected ratio of the final mean squared error to the best that the
  /// instrument could do at that size. As a ratio, it weighs all sizes alike.
  Alignment best(const Instrument& instrument, const std::vector<Candidate>& sizes,
                 const Progress& progress, bool may_dither) const;

  /// The most information on t = theta^2 that any plan gathers, had the size been known.
  static double most_information(const Instrument& instrument, double theta, double photons,
                                 bool may_dither);

 private:
  /// Information in unit time at one size, on t = theta^2 and on the centroid.
  struct Rates {
    double camera_size, camera_centroid, dither_size, dither_centroid, offset;
    double least_mse;
  };

  static Rates compute(const Instrument& instrument, double theta, double photons);
  Rates look_up(double theta) const;

  double photons_;
  Vector sizes_;
  std::vector<Rates> rates_;
};

}  // namespace subrayleigh
