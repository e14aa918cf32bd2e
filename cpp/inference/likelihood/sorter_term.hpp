// The sorter's part of the general likelihood.
#pragma once

#include <vector>

#include "inference/data/sorter_exposure.hpp"
#include "model/sorter_model.hpp"
#include "numerics/newton.hpp"

namespace subrayleigh {

/// One channel of one exposure, with that exposure's flux fitted. The derivatives are of the mean.
/// The count and its mean both include the exposure's `noise`.
struct Count : Channel {
  double observed = 0, mean = 0;
  double light = 0;  ///< The part of the mean that comes from the source.
};

/// What the calibration of a sorter needs, and no other fit.
struct ScanOptions {
  bool steady = false;  ///< Every exposure takes `kFlux`.
  bool exact = false;   ///< As in `SorterModel`.
};

/// Values are relative to a perfect fit, and so at most zero. Each exposure has its own fitted
/// flux, except with one channel, which cannot afford that and takes `kFlux`.
class SorterTerm {
 public:
  /// The exposures must outlive it. A drift of up to a few times `drift_std` is followed.
  SorterTerm(const Model& model, const std::vector<SorterExposure>& exposures, double drift_std,
             ScanOptions options = {});

  int size() const { return static_cast<int>(exposures_.size()); }
  const SorterExposure& exposure(int index) const { return exposures_[index]; }

  /// An exposure's channels. They last until the next call. The aim's Hessians are taken with the
  /// offset shrunk by `inwards`.
  const std::vector<Count>& counts(int exposure, const Parameters& at, double inwards = 1);

  /// That of the last `counts`.
  double flux() const { return flux_; }

  /// Exposures that are marked in `skipped` are left out.
  void add(const Parameters& at, const Selection& over, Expansion& sum,
           const std::vector<bool>* skipped = nullptr);

  /// From now on this one count is off by `amount`.
  void correct_continuity(int exposure, int channel, double amount);

 private:
  /// Sets the means of `counts_` and the flux, and returns the channels that they come from.
  std::vector<Channel>& fit_counts(int exposure, const Parameters& at, const Selection& over);
  /// From a channel's Jacobian to that of its count.
  void scale(int exposure, int channel, Parameters& jacobian) const;

  const Model& model_;
  const std::vector<SorterExposure>& exposures_;
  SorterModel responses_;
  bool own_flux_;
  std::vector<const Rule*> moments_;  ///< The moments at which each exposure is averaged.
  std::vector<Count> counts_;
  int corrected_exposure_ = -1, corrected_channel_ = 0;
  double correction_ = 0, flux_ = 0;
};

}  // namespace subrayleigh
