// What the best fit of a camera's search shows, and the starts that this rules out.
#include <algorithm>
#include <cmath>

#include "inference/search/camera_search.hpp"

namespace subrayleigh {
namespace {

/// A start lies within a PSF width or so of its maximum, which costs no more than this for each
/// photon. The margin is that of a maximum that still matters.
constexpr double kLossPerPhoton = 0.25, kStartMargin = 25;
/// A line or a disk that is so many widths too large and this far below the best will not fit
/// again.
constexpr double kOversize = 4, kOversizeMargin = 40;
/// What missing parts must cost. A few photons of the tails cannot make up for this.
constexpr double kMissingLoss = 30;
/// A detected object ends at least this far inside the sensor, in PSF widths.
constexpr double kClearance = 1;
/// Each of its parts stands out by so many deviations. A ringing PSF needs more light, before
/// single photons stop making local maxima of their own.
constexpr double kDetection = 7, kRingingSignificance = 12;
/// Along a side. With fewer, the unknowns are nearly as many as the data.
constexpr int kFewPixels = 8;

/// Pearson's test, over the bins that are bright enough for it. It sees a misfit that is finer than
/// the PSF, such as light in the zeros of a ringing one.
bool scatters_as_noise(const BinnedCounts& grid, const Vector& means) {
  double statistic = 0, bins = 0;
  grid.each_bin(1, [&](int i, int) {
    const double variance = means[i] + grid.noise[i];
    if (variance < 5) return;
    statistic += square(grid.recorded[i] - means[i]) / variance;
    ++bins;
  });
  return statistic <= bins + 6 * std::sqrt(2 * bins) + 10;
}

}  // namespace

bool CameraSearch::is_coarse() const {
  const Instrument& instrument = likelihood_.instrument();
  const BinnedCounts& grid = likelihood_.data().grids()[0];
  return instrument.imager().pitch() * instrument.sharpness() > kCoarsePitch ||
         (!grid.open && grid.size < kFewPixels);
}

Finding CameraSearch::assess() {
  const Instrument& instrument = likelihood_.instrument();
  const auto& grids = likelihood_.data().grids();
  const Parameters& at = best().at;
  if (!explains(instrument, grids, best().value()) ||
      !(map_.shows(Finding::explained) || leaves_no_light(at)))
    return Finding::misfit;
  const double significance = significance_of(likelihood_, at, marks_.faintest(at));
  if (!(marks_.overhang(grids, at) < -kClearance && significance >= kDetection))
    return lies_inside(likelihood_, marks_, best()) ? Finding::inside : Finding::explained;
  const bool smooth = instrument.gaussian() || significance >= kRingingSignificance;
  return smooth && !is_coarse() ? Finding::unique : Finding::detected;
}

bool CameraSearch::leaves_no_light(const Parameters& at) {
  const Instrument& instrument = likelihood_.instrument();
  const auto& grids = likelihood_.data().grids();
  bool none = true;
  each_pool(instrument, grids, means_at(at), [&](const BinnedCounts& grid, const Vector& means) {
    // The highest of many boxes of noise grows with their number.
    const double side = std::min(instrument.imager().pitch(), 1.0);
    const double boxes = 1 + grid.size * grid.rows * std::pow(side, instrument.dimensions());
    none = none && scatters_as_noise(grid, means) &&
           ExcessMap(instrument, grid, means).highest_significance() <
               std::max(4.5, 1 + std::sqrt(2 * std::log(boxes)));
  });
  return none;
}

bool CameraSearch::out_of_view(const Parameters& at) const {
  const auto& grids = likelihood_.data().grids();
  // The start of an object that ends on the sensor may lie a little further out.
  return map_.shows(Finding::inside)
             ? marks_.overhang(grids, at) > 2 * kGrace
             : map_.shows(Finding::explained) && marks_.unseen(grids, at) > 3 * kFaintSpot;
}

bool CameraSearch::has_missing_part(const Parameters& at) const {
  // Only on the sensor is a part seen to be missing, but an ideal camera has no edge.
  if (!(map_.shows(Finding::inside) ||
        (map_.shows(Finding::explained) && likelihood_.instrument().camera().ideal())))
    return false;
  const double share = marks_.share_apart(at, best().at);
  if (!(share > 0)) return false;
  if (likelihood_.instrument().camera().noisy())
    return significance_of(likelihood_, best().at, share) > kDetection;
  // Without noise, each photon is then that much less likely.
  return -signal_of(best()) * std::log1p(-std::min(share, 0.99)) > kMissingLoss;
}

bool CameraSearch::too_large(double extent, double value) const {
  const double now = theta_of(best().at) * likelihood_.instrument().source().span();
  // Light that is left over may be that of a far larger object.
  const double largest = map_.shows(Finding::explained) ? now : std::max(now, 1.5 * longest_side());
  if (extent < largest + kOversize) return false;
  if (marks_.even()) return value < best().value() - kOversizeMargin;
  // Parts that have left the light do not come back to it, unless other parts take their place.
  return map_.shows(Finding::explained) && (marks_.size() == 2 || now < kOversize) &&
         value < best().value() - kStartMargin;
}

double CameraSearch::lowest_start() const {
  // Until a fit on the sensor is known, a start may lead to one however low it is.
  for (const Maximum& top : map_.maxima) {
    if (marks_.overhang(likelihood_.data().grids(), top.at) <= 0)
      return top.value() - kStartMargin - kLossPerPhoton * signal_of(top);
  }
  return -kInfinity;
}

}  // namespace subrayleigh
