// What a sorter's counters see of a whole object, in one dimension or two.
#pragma once

#include "planning/prospect.hpp"

namespace subrayleigh {

/// One exposure of a sorter.
struct SorterBudget {
  double photons;  ///< From the source.
  double time;
  double flux_photons = 0;  ///< Counted elsewhere. Only a single channel needs them, for the flux.
};

/// The chance of a count in one channel, with its derivatives in the centroid's offset from the
/// axis and in each shared parameter that is not known.
struct ChannelView {
  Response response;
  std::array<double, kShared> slopes{};
};

inline void accumulate(Response& sum, const Response& r, double weight) {
  sum = {sum.value + weight * r.value, sum.dx + weight * r.dx,   sum.dy + weight * r.dy,
         sum.dxx + weight * r.dxx,     sum.dxy + weight * r.dxy, sum.dyy + weight * r.dyy};
}

class SorterView {
 public:
  /// With `any_angle` the object is averaged over the four quarter turns, which is the mean over
  /// all angles up to the third order in its size.
  explicit SorterView(const Prospect& prospect, bool any_angle = false);

  /// Each channel, for a centroid at `offset` from the axis. Valid until the next call.
  const std::vector<ChannelView>& operator()(Point offset);

 private:
  const Prospect& prospect_;
  std::vector<Emitter> emitters_;
  std::vector<Point> offsets_;
  std::vector<Response> responses_;
  std::vector<ChannelView> channels_;
  bool averaged_;
};

/// The step in t = theta^2 of a finite difference.
inline double size_step(double theta) { return 1e-4 * theta * theta + 1e-7; }

/// The variance of a count, once it is corrected for dead time. It is kept above what a response
/// table can tell from zero.
double count_variance(const Sorter& sorter, const SorterBudget& budget, int channel, double share);

/// A count's gradient in the shared parameters, per photon, with room for more.
template <int N>
std::array<double, N> count_gradient(const Prospect& prospect, const SorterBudget& budget,
                                     const ChannelView& channel) {
  std::array<double, N> gradient{};
  std::copy(channel.slopes.begin(), channel.slopes.end(), gradient.begin());
  if (prospect.variances[shared::kDark] > 0) gradient[shared::kDark] = budget.time / budget.photons;
  return gradient;
}

}  // namespace subrayleigh
