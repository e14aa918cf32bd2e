#include "inference/search/global_search.hpp"

#include <algorithm>

#include "inference/search/joint_search.hpp"
#include "inference/search/stated_search.hpp"

namespace subrayleigh {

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
  if (map.settled) {
    maxima = joint(map.maxima, {});
    if (agreed()) return maxima;
  }
  search.explore();
  if (evidence.sorter().empty()) return map.maxima;

  // An object that leaves the sensor has a host of like maxima, which must not crowd out the rest.
  std::vector<Maximum> staying, leaving;
  for (const Maximum& maximum : map.maxima) {
    const bool off = marks.overhang(evidence.camera().grids(), maximum.at) > kGrace;
    (off ? leaving : staying).push_back(maximum);
  }
  staying.resize(std::min<std::size_t>(staying.size(), 24));
  leaving.resize(std::min(leaving.size(), 30 - staying.size()));
  maxima = joint(staying, {});
  if (!maxima.empty() && agreed() && hold_to_sensor(both, marks, maxima)) return maxima;
  return joint(leaving, std::move(maxima));
}

}  // namespace subrayleigh
