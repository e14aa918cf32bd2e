#include "inference/search/global_search.hpp"

#include <algorithm>

#include "inference/search/joint_search.hpp"
#include "inference/search/stated_search.hpp"

namespace subrayleigh {
namespace {

/// Of the camera's maxima the counts are fitted to so many, of which so many may be on the sensor.
constexpr std::size_t kMostFollowed = 30, kMostOnSensor = 24;

/// Those on the sensor, and those that leave it. An object that leaves has a host of like maxima,
/// which must not crowd out the rest.
std::array<std::vector<Maximum>, 2> most_promising(const CameraMap& map, const Landmarks& marks,
                                                   Evidence& evidence) {
  std::array<std::vector<Maximum>, 2> parts;
  for (const Maximum& maximum : map.maxima)
    parts[marks.overhang(evidence.camera().grids(), maximum.at) > kGrace].push_back(maximum);
  parts[0].resize(std::min(parts[0].size(), kMostOnSensor));
  parts[1].resize(std::min(parts[1].size(), kMostFollowed - parts[0].size()));
  return parts;
}

}  // namespace

std::vector<Maximum> global_search(Evidence& evidence, const Assumptions& assumptions,
                                   Likelihood& both, Likelihood& camera, const Landmarks& marks,
                                   CameraMap& map) {
  std::optional<StatedSearch> stated;
  if (!evidence.sorter().empty() && StatedSearch::serves(both, assumptions))
    stated.emplace(both, assumptions);
  if (!evidence.camera().lit()) return stated ? stated->sorter_maxima() : sorter_maxima(both);
  const auto joint = [&](const std::vector<Maximum>& seen, std::vector<Maximum> known) {
    return stated ? stated->joint_maxima(seen, std::move(known))
                  : joint_maxima(both, seen, std::move(known));
  };
  CameraSearch search(camera, marks, map);
  if (assumptions.centroid || assumptions.angle || assumptions.dispersion > 1 ||
      assumptions.low > 0 || assumptions.high < evidence.instrument().max_theta()) {
    search.survey();
  } else {
    map = evidence.camera_map();
    if (!assumptions.general) both.cache() = std::move(map.cache);
  }
  std::vector<Maximum> maxima;
  const auto agreed = [&] {
    return sorter_agrees(both, map.maxima[0].value() - maxima[0].value());
  };
  if (map.shows(Finding::unique)) {
    maxima = joint(map.maxima, {});
    if (agreed()) return maxima;
  }
  search.explore();
  if (evidence.sorter().empty()) return map.maxima;

  const auto [staying, leaving] = most_promising(map, marks, evidence);
  maxima = joint(staying, {});
  if (!maxima.empty() && agreed() &&
      (hold_to_sensor(both, marks, maxima) || map.shows(Finding::inside)))
    return maxima;
  if (!map.shows(Finding::explained) || (!maxima.empty() && agreed()))
    return joint(leaving, std::move(maxima));
  // The counts dispute the camera's fit, which must then limit the search no longer.
  map.finding = Finding::misfit;
  search.explore();
  for (const auto& part : most_promising(map, marks, evidence))
    maxima = joint(part, std::move(maxima));
  return maxima;
}

}  // namespace subrayleigh
