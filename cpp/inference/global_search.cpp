#include "inference/global_search.hpp"

#include <algorithm>

#include "inference/joint_search.hpp"

namespace subrayleigh {

std::vector<Summit> global_search(Evidence& evidence, const Assumptions& assumptions,
                                  Likelihood& both, Likelihood& camera, const Landmarks& marks,
                                  CameraMap& map) {
  if (!evidence.camera().lit()) return sorter_summits(both);
  CameraSearch search(camera, marks, map);
  if (assumptions.centroid || assumptions.angle || assumptions.dispersion > 1 ||
      assumptions.low > 0 || assumptions.high < evidence.instrument().max_theta()) {
    search.survey();
  } else {
    map = evidence.camera_map();
    if (!assumptions.general) both.atlas() = std::move(map.atlas);
  }
  std::vector<Summit> summits;
  const auto agreed = [&] {
    return sorter_agrees(both, map.summits[0].value() - summits[0].value());
  };
  if (map.settled) {
    summits = joint_summits(both, map.summits, {});
    if (agreed()) return summits;
  }
  search.explore();
  if (evidence.sorter().empty()) return map.summits;

  // An object that leaves the sensor has a host of like summits, which must not crowd out the rest.
  std::vector<Summit> staying, leaving;
  for (const Summit& summit : map.summits) {
    const bool off = marks.overhang(evidence.camera().strips(), summit.at) > kGrace;
    (off ? leaving : staying).push_back(summit);
  }
  staying.resize(std::min<std::size_t>(staying.size(), 24));
  leaving.resize(std::min(leaving.size(), 30 - staying.size()));
  summits = joint_summits(both, staying, {});
  if (!summits.empty() && agreed() && hold_to_sensor(both, marks, summits)) return summits;
  return joint_summits(both, leaving, std::move(summits));
}

}  // namespace subrayleigh
