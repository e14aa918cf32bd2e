// The fast path for one emitter under a round Gaussian PSF: several cut-outs at once.
#pragma once

#include <optional>

#include "inference/scene/search.hpp"
#include "kernels/spot_views.hpp"

namespace subrayleigh::many {

/// It finds the maximum that the general search would, or else says that it cannot vouch for one.
class PlainSpots {
 public:
  static bool suits(const Instrument& instrument, const scene::Query& query, const Window& window);

  /// `sets` is as for the screen.
  PlainSpots(const Instrument& instrument, double sets);

  struct Spot {
    double values[kSpotUnknowns], errors[kSpotUnknowns];  ///< What is known has an error of NaN.
    double goodness;                                      ///< NaN if there is no test.
  };

  /// For kLanes sets of evidence, each null or with one frame, and all of one shape.
  void fit(Evidence* const* lanes);
  /// After `fit`. Nothing if the general path must decide. The evidence stays as it was.
  std::optional<Spot> spot(int lane, Evidence& evidence);

 private:
  bool is_highest(int lane, const BinnedCounts& grid) const;

  Model model_;
  double sets_;
  int indices_[kSpotUnknowns];  ///< In the model. Negative for what it lacks.
  SpotLanes view_{};
  Vector pixels_, means_;
  double best_[kSpotUnknowns][kLanes], variances_[kSpotUnknowns][kLanes];
  double gain_[kLanes], pearson_[kLanes], worst_[kLanes];
};

}  // namespace subrayleigh::many
