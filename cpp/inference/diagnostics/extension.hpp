// A wider model, tried on data that the stated one does not describe.
#pragma once

#include "inference/diagnostics/diagnosis.hpp"

namespace subrayleigh {

/// It climbs from the stated model's fit and from a few starts about that, and searches no further.
class Extension {
 public:
  /// The `evidence` holds the same records as the fit's, in the same coordinates. The instrument
  /// has more unknowns than the fit's, or else a `neighbour` is added. Both must outlive it.
  /// It gives up once the deviance plainly cannot fall by `least_fall`.
  Extension(Diagnosis& fit, Evidence& evidence, const Instrument& wider, bool neighbour,
            double least_fall);
  Extension(const Extension&) = delete;

  /// How far the deviance falls, and with how many more unknowns.
  double fall() const {
    return 2 * likelihood_.dispersion() * std::max(maxima_[0].value() - before_, 0.0);
  }
  int freedom() const { return added_.size(); }

  const Model& model() const { return model_; }
  const Selection& free() const { return likelihood_.free(); }
  const Parameters& best() const { return maxima_[0].at; }
  Parameters errors() const;

  /// Spans each size that fits, if the data vary `inflation` times as much as this model says.
  Confidence confidence(double level, double inflation);

 private:
  bool is_promising(const Parameters& start);
  void climb(const Parameters& start);
  void try_neighbours(const Parameters& fit);
  /// The maximum at one size, from a start that it then replaces.
  double profile(double theta, Parameters& start);
  double crossing(const Maximum& top, double floor, int side);

  Model model_;
  Likelihood likelihood_;
  Selection added_;
  double before_, wanted_;
  std::vector<Maximum> maxima_;
  std::vector<Maximum> climbed_;  ///< The same without the stated fit, which is no maximum here.
};

}  // namespace subrayleigh
