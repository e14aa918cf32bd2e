// Strays that take no fit to see. In the plane, a fit over all the space between is slow.
#include <map>

#include "inference/outliers/outliers.hpp"

namespace subrayleigh::screen {
namespace {

/// So many photons show how far the light can reach: some widths past so many times the distance
/// that holds this share of them.
constexpr double kFewestPhotons = 50, kReachFactor = 4, kInnerShare = 0.9;

template <class Key>
double weighted_quantile(std::vector<Emitter>& bins, double total, const Key& key) {
  std::sort(bins.begin(), bins.end(),
            [&](auto& a, auto& b) { return key(a.place) < key(b.place); });
  auto bin = bins.begin();
  while (bin + 1 != bins.end() && (total -= bin->weight) > 0) ++bin;
  return key(bin->place);
}

}  // namespace

std::vector<ExcludedBin> find_far_photons(const Instrument& instrument, CameraData& data) {
  // It is for a PSF without tails and a source without a faint part.
  const Source& source = instrument.source();
  const bool even = source.round() || (source.collinear() && source.segments().size() <= 2);
  const double count = data.photons();
  if (instrument.dimensions() == 1 || instrument.plane_psf().traits().sigma.x == 0 || !even ||
      turn_period(instrument) > kPi || count < kFewestPhotons) {
    return {};
  }
  std::vector<Emitter> bins = data.tiles().occupied();
  const Point middle{weighted_quantile(bins, count / 2, [](Point p) { return p.x; }),
                     weighted_quantile(bins, count / 2, [](Point p) { return p.y; })};
  const auto distance = [&](Point p) { return norm(p - middle); };
  const double reach =
      kReachFactor * (std::sqrt(weighted_quantile(bins, kInnerShare * count, distance)) + 1);
  std::vector<ExcludedBin> far;
  std::map<std::array<double, 2>, double> clumps;
  double most = 0, all = 0;
  for (const auto& [place, photons] : bins) {
    if (distance(place) <= square(reach)) continue;
    far.push_back({0, place});
    all += photons;
    most = std::max(most, clumps[{std::round(place.x / 4), std::round(place.y / 4)}] += photons);
  }
  return few_enough_strays(most, all, count, 0) ? far : std::vector<ExcludedBin>();
}

}  // namespace subrayleigh::screen
