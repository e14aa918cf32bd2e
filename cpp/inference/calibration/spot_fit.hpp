// The likelihood of a PSF's parameters, from images of single points.
#pragma once

#include <deque>

#include "inference/calibration/spots.hpp"
#include "inference/likelihood/likelihood.hpp"

namespace subrayleigh::calibration {

/// One point, with its own place, flux and, if that is fitted, background.
class SpotLikelihood {
 public:
  /// The model's object must be a point.
  SpotLikelihood(const Model& model, const Spot& spot);
  SpotLikelihood(const SpotLikelihood&) = delete;

  Likelihood& likelihood() { return likelihood_; }
  Selection own() const { return likelihood_.free() - likelihood_.model().psf().indices(); }
  /// The flux and the background from a weighted sum of the pixels.
  Parameters start();

 private:
  Point place_;
  CameraData data_;
  Likelihood likelihood_;
};

/// Pearson's test, on patches about a PSF wide.
struct SpotGoodness {
  double statistic = 0;
  int dof = 0;
  double p_value = 1;
  double core_dispersion = 1;  ///< The variance over the model's, where the spots' light is.
};

/// Each spot's own parameters are eliminated. Its place is integrated over, by Laplace's method,
/// which keeps many dim spots from seeming too narrow.
class SpotFit final : public Objective {
 public:
  /// The instrument's uncertain PSF parameters are the shared ones. There must be a spot.
  SpotFit(const Instrument& instrument, const std::vector<Spot>& spots);

  Expansion expand(const Parameters& at, const Selection& over) override;
  Parameters reach(const Parameters& at) const override { return profiled_->reach(at); }
  Parameters ridge_within(const Parameters& far) const override {
    return profiled_->ridge_within(far);
  }

  /// At the last expansion.
  SpotGoodness goodness();

  const Model& model() const { return model_; }
  /// Where the PSF's parameters start among the model's.
  int first() const { return model_.psf().indices()[0]; }
  std::size_t size() const { return spots_.size(); }
  SpotLikelihood& spot(std::size_t index) { return spots_[index]; }
  /// At the last expansion.
  const Maximum& best(std::size_t index) const { return profiled_->records()[index].best; }

 private:
  Model model_;
  std::deque<SpotLikelihood> spots_;
  std::optional<Profiled> profiled_;
};

}  // namespace subrayleigh::calibration
