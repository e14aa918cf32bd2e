// Where on the sensor the object may be, and the quadrature over those places.
#include <algorithm>
#include <cmath>

#include "inference/size/general_path.hpp"

namespace subrayleigh {

double GeneralPath::gain_over_darkness() {
  if (!evidence_.camera().lit() || !evidence_.instrument().camera().noisy()) return kInfinity;
  const Maximum& top = map_.maxima[0];
  if (signal_of(top) > 100) return kInfinity;
  Parameters unlit = top.at;
  unlit[kFlux] *= 1e-9;
  return top.value() - ascend(camera_, unlit, camera_.free() & Selection{kBackground}).value();
}

double GeneralPath::gain_of_noise() const {
  const double cell = std::max(2 / evidence_.instrument().imager().pitch(), 1.0);
  double spots = 0;
  for (const BinnedCounts& grid : evidence_.camera().grids()) {
    spots += std::max(grid.size / cell, 1.0) * std::max(grid.rows / cell, 1.0);
  }
  // Each end of the object may take any spot. The highest of them all passes this once in twenty.
  return std::log(spots * (spots + 1) / 2) + 2;
}

std::array<double, 2> GeneralPath::sensor() const {
  const double pitch = evidence_.instrument().imager().pitch();
  std::array<double, 2> ends{kInfinity, -kInfinity};
  for (const BinnedCounts& grid : evidence_.camera().grids()) {
    ends = {std::min(ends[0], grid.origin - pitch / 2),
            std::max(ends[1], grid.origin + pitch * (grid.size - 0.5))};
  }
  return ends;
}

JointPoint GeneralPath::across_sensor(double theta) {
  const Source& source = evidence_.instrument().source();
  const auto [first, last] = sensor();
  const double low = first - kGrace - theta * source.low(),
               high = last + kGrace - theta * source.high();
  // An object that is longer than the sensor lies across its middle, and pays for what is over.
  const double spare = std::min(high - low - 0.1, 0.0);
  const Parameters& top = map_.maxima[0].at;
  JointPoint point = quadrature_->marginal({theta, 0, 0, top[kFlux], top[kBackground]},
                                           low + spare / 2, high - spare / 2);
  point.value -= overhang_cost(kGrace - spare);
  return point;
}

JointPoint GeneralPath::by_quadrature(double theta, const std::vector<Maximum>& found) {
  quadrature_->sorter().forget_peak();
  if (!evidence_.camera().lit()) return quadrature_->marginal(theta);
  if (swept_) return across_sensor(theta);
  std::vector<JointPoint> parts;
  for (const Maximum& maximum : found) {
    const auto covered = [&](const JointPoint& part) {
      return maximum.at[kX] >= part.covers[0] && maximum.at[kX] <= part.covers[1];
    };
    if (std::any_of(parts.begin(), parts.end(), covered)) continue;
    JointPoint part = quadrature_->marginal(
        CameraFit{theta, 0, maximum.at[kX], maximum.at[kFlux], maximum.at[kBackground]});
    Parameters at = maximum.at;
    at[kX] = part.centroid;
    part.value -= cost(at);
    const auto same = [&](const JointPoint& other) {
      return other.covers[0] <= part.covers[1] && part.covers[0] <= other.covers[1];
    };
    const auto twin = std::find_if(parts.begin(), parts.end(), same);
    if (twin == parts.end()) {
      parts.push_back(part);
    } else if (part.value > twin->value) {
      *twin = part;
    }
  }
  JointPoint best = *std::max_element(parts.begin(), parts.end(),
                                      [](auto& a, auto& b) { return a.value < b.value; });
  double sum = 0;
  for (const JointPoint& part : parts) sum += std::exp(part.value - best.value);
  best.value += std::log(sum);
  return best;
}

double GeneralPath::largest_seen() const {
  if (!evidence_.camera().lit()) return range_[1];
  double across = 0;
  for (const BinnedCounts& grid : evidence_.camera().grids()) {
    if (grid.open || grid.cropped) return range_[1];
    if (grid.rows > 1)
      across = std::max(across, evidence_.instrument().imager().pitch() * grid.rows);
  }
  const double fits = (std::hypot(sensor()[1] - sensor()[0], across) + 2 * kGrace) /
                      evidence_.instrument().source().span();
  // Data that plainly ask for a larger object are believed.
  const auto small = [&](const Maximum& maximum) {
    return theta_of(maximum.at) < fits && maximum.value() > maxima_[0].value() - 3;
  };
  return std::any_of(maxima_.begin(), maxima_.end(), small) ? std::min(fits, range_[1]) : range_[1];
}

}  // namespace subrayleigh
