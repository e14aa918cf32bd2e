// The one way from evidence to a scene, for real records and for simulated trials alike.
#pragma once

#include <string>

#include "inference/scene/search.hpp"

namespace subrayleigh::scene {

struct Rival {
  Emitters emitters;
  double deficit;  ///< How far its log-likelihood lies below the best.
};

/// A chi-squared test of one device's data. Without degrees of freedom there was none.
struct FitTest {
  double statistic = 0;
  int dof = 0;
  double p_value = 1;
};

/// Plain data, which outlive the evidence.
struct Fit {
  Emitters emitters;  ///< Brightest first.
  double log_likelihood = 0;
  double photons = 0, background = 0;

  /// Each emitter's x, y, z and w, as far as they are unknown, and then the other unknowns.
  std::vector<std::string> names;
  Vector values;
  Square covariance;

  /// The squared distance of a point from one of the emitters, in that one's standard errors.
  double deviations(int emitter, const PointEmitter& point) const;
  int axes = 0;  ///< How many coordinates an emitter has.

  std::vector<Rival> rivals;
  /// Each is some emitters whose places the data do not tell apart.
  std::vector<std::vector<int>> unresolved;
  bool confirmed = true;  ///< More than one climb ended at the maximum.

  /// What the last emitter gained and what one more would, less the threshold of each. NaN unless
  /// it was asked to `diagnose`.
  double last_margin = kNaN, next_margin = kNaN;
  FitTest camera, sorter;
};

struct Request {
  double level = 0.95;  ///< Rivals are those that the data do not rule out at this level.
  double sets = 1;      ///< So many analyses share the false alarms of the screen. Zero for none.
  /// Tests the fit, and searches the counts beside it. The scene is the same.
  bool diagnose = true;
  bool test = false;  ///< Tests the fit in any case.
};

/// The evidence must hold light. Outliers stay excluded from it.
Fit analyse(Evidence& evidence, const Query& query, const Request& request = {});

}  // namespace subrayleigh::scene
