// What a sorter's counters would see of a whole object, in one dimension or two.
#pragma once

#include "model/sorter_model.hpp"
#include "planning/prospect.hpp"

namespace subrayleigh {

/// One exposure of a sorter.
struct SorterBudget {
  double photons;  ///< From the source.
  double time;
  double flux_photons = 0;  ///< Counted elsewhere. Only a single channel needs them, for the flux.
};

class SorterView {
 public:
  /// `any_angle` is as in a `Resolution`.
  explicit SorterView(const Prospect& prospect, bool any_angle = false)
      : shared_(prospect.shared()), responses_(prospect.model) {
    // A plan needs fewer digits than a fit, and its tables have fewer.
    responses_.set(prospect.truth(),
                   {0, 0, 1e-3, false, any_angle && prospect.variances[kAngle] > 0});
  }

  /// Each channel, for a centroid at `offset` from the axis. Valid until the next call.
  const std::vector<Channel>& operator()(Point offset) {
    return responses_.respond(offset, shared_);
  }

 private:
  Selection shared_;
  SorterModel responses_;
};

/// A channel's share, with its derivatives in the offset.
inline Response response_of(const Channel& channel) {
  const AimMatrix& h = channel.aim_hessian;
  return {channel.share, channel.jacobian[kX], channel.jacobian[kY], h[0][0], h[0][1], h[1][1]};
}

/// The step in t = theta^2 of a finite difference.
inline double size_step(double theta) { return 1e-4 * theta * theta + 1e-7; }

/// The variance of a count, with its read noise, once it is corrected for dead time. It is kept
/// above what a response table can tell from zero.
inline double count_variance(const Sorter& sorter, const SorterBudget& budget, int channel,
                             double share) {
  const double mean = budget.photons * (std::max(share, 0.0) + 1e-19) +
                      budget.time * sorter.dark_counts[channel] + sorter.read_variance(channel);
  return sorter.dead_time > 0 ? mean * (1 + mean / budget.time * sorter.dead_time) : mean;
}

/// A count's gradient in the shared parameters, per photon. It has zeros in an exposure's own.
inline Parameters count_gradient(const Prospect& prospect, const SorterBudget& budget,
                                 const Channel& channel) {
  Parameters gradient = channel.jacobian;
  std::fill_n(gradient.begin(), static_cast<int>(kBackground), 0.0);
  prospect.model.detectors().add_dark_jacobian(channel.index, budget.time / budget.photons,
                                               gradient);
  return gradient;
}

}  // namespace subrayleigh
