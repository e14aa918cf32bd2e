#include "inference/search/evidence.hpp"

#include <algorithm>

namespace subrayleigh {

void Evidence::clear() {
  camera_.clear();
  sorter_.clear();
  timeline_.clear();
  sorter_time_ = idle_ = 0;
  sorter_lit_ = false;
  pre_estimate_ = {};
}

void Evidence::add_counts(Point axis, double duration, const double* counts,
                          std::optional<double> start) {
  if (start) set_clock(*start);
  const Sorter& sorter = instrument_.sorter();
  const int channels = sorter.channels();
  SorterExposure& record = timeline_.emplace_back(
      SorterExposure{axis, clock(), duration, Vector(counts, counts + channels), Vector(channels)});
  for (int c = 0; c < channels; ++c) {
    // The last dead time may run past the end of the exposure.
    record.live[c] =
        std::max(duration - counts[c] * sorter.dead_time, duration / (2 * counts[c] + 1));
    sorter_lit_ = sorter_lit_ || counts[c] > 0;
  }
  sorter_time_ += duration;
  const auto same = std::find_if(sorter_.begin(), sorter_.end(),
                                 [&](const SorterExposure& other) { return other.axis == axis; });
  if (same == sorter_.end() || sorter.drift_std > 0) return sorter_.push_back(record);
  same->duration += duration;
  for (int c = 0; c < channels; ++c) {
    same->counts[c] += counts[c];
    same->live[c] += record.live[c];
  }
}

const PreEstimate& Evidence::pre_estimate() {
  if (pre_estimated_ == camera_.revision()) return pre_estimate_;
  if (!camera_.lit()) {
    pre_estimate_ = {};
  } else if (const auto quick =
                 quick_pre_estimate(instrument_, camera_, likelihood_, pre_estimate_)) {
    pre_estimate_ = *quick;
  } else {
    pre_estimate_ = pre_estimate_from(instrument_, camera_, camera_map());
  }
  pre_estimated_ = camera_.revision();
  return pre_estimate_;
}

const CameraMap& Evidence::camera_map() {
  if (mapped_ == camera_.revision()) return map_;
  map_ = {};
  Likelihood likelihood(instrument_, camera_, {});
  CameraSearch(likelihood, Landmarks(instrument_), map_).survey();
  map_.cache = std::move(likelihood.cache());
  mapped_ = camera_.revision();
  return map_;
}

bool Evidence::located() {
  // Four standard deviations, since the brightest of many noisy pixels is picked.
  return camera_.lit() && (!instrument_.camera().noisy() || pre_estimate().signal > 16);
}

}  // namespace subrayleigh
