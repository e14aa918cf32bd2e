// The sorter's part of the general likelihood.
#pragma once

#include "inference/data/sorter_exposure.hpp"
#include "inference/likelihood/aim_matrix.hpp"
#include "inference/likelihood/emitter_layout.hpp"

namespace subrayleigh {

/// One channel of one exposure, with that exposure's flux fitted.
struct Count {
  double observed, mean;
  double light;       ///< The part of the mean that comes from the source.
  Parameters slopes;  ///< Of the mean, at that flux.
  AimMatrix bend;     ///< Its second derivatives.
  double angle_bend, brightness_bend;
};

/// Values are relative to a perfect fit, and so at most zero. Each exposure has its own fitted
/// flux, except with one channel, which cannot afford that and takes `kFlux`.
class SorterTerm {
 public:
  /// The exposures must outlive it. A drift of up to a few times `drift_std` is followed.
  SorterTerm(const Instrument& instrument, const std::vector<SorterExposure>& exposures,
             double drift_std);

  int size() const { return static_cast<int>(exposures_.size()); }
  const SorterExposure& exposure(int index) const { return exposures_[index]; }

  /// The exposure's apparent centroid less its axis, at its middle.
  Point offset(int exposure, const Parameters& at) const;

  /// An exposure's channels. They last until the next call. The bends are taken with the offset
  /// shrunk by `inwards`.
  const std::vector<Count>& counts(int exposure, const Parameters& at, double inwards = 1);

  /// Exposures that are marked in `skipped` are left out.
  void add(const Parameters& at, const Selection& free, Expansion& sum,
           const std::vector<bool>* skipped = nullptr);

  /// From now on this one count is off by `amount`.
  void correct_continuity(int exposure, int channel, double amount);

 private:
  void respond(int exposure, const Parameters& at, double inwards);
  void fit_flux(int exposure, const Parameters& at);

  const Instrument& instrument_;
  const std::vector<SorterExposure>& exposures_;
  int channels_;
  std::vector<const Rule*> moments_;  ///< The moments at which each exposure is averaged.
  EmitterLayout layout_;
  std::vector<Point> offsets_;
  std::vector<Response> responses_;
  std::vector<Count> counts_;
  int corrected_exposure_ = -1, corrected_channel_ = 0;
  double correction_ = 0;
};

}  // namespace subrayleigh
