// What a plan is made for: an object, and all that will not be known about it and the instrument.
#pragma once

#include "model/model.hpp"
#include "numerics/information.hpp"

namespace subrayleigh {

/// Whether the tuned one-dimensional plans serve: nothing is uncertain, drifts or misses counts.
bool plain(const Instrument& instrument);

/// An angle with no symmetry of its own, for tables that must serve every angle.
inline constexpr double kAnyAngle = 0.4;

/// Exposures share the parameters from kBackground on. Their `Information` is over the model's,
/// with their own flux and aim fitted, and without priors.
struct Prospect {
  Prospect(const Model& model, double theta, double angle = 0);

  Parameters truth() const { return model.with_size(theta, angle); }
  /// The size, and the shared parameters that are not known.
  Selection shared() const;
  /// Turns a Fisher matrix into a posterior's precision.
  void add_priors(Information& fisher) const;
  /// The inverse variance of t, with everything else fitted under its prior.
  double size_information(Information fisher) const;
  double pointing_variance() const { return variances[kPointingX]; }
  double drift_variance() const { return variances[kDriftX]; }

  /// Whether the aim must be followed.
  bool unsteady() const { return drift_variance() + move_variance + walk_variance > 0; }
  /// The mean square of the aim's change on each axis, for one move and a count from `start` on.
  double change_variance(double start) const {
    return drift_variance() * (1 + start + start * start) / 3 + move_variance +
           walk_variance * (1 + start) / 2;
  }

  const Model& model;
  const Instrument& instrument;
  double theta, angle;
  /// Of each prior: zero for what is known. An error budget clears these, one after another.
  Parameters variances;
  double move_variance, walk_variance;  ///< Of the stage. It clears these too.
};

}  // namespace subrayleigh
