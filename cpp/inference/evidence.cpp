#include "inference/evidence.hpp"

#include <algorithm>

namespace subrayleigh {

void Evidence::clear() {
  camera_.clear();
  sorter_.clear();
  sorter_time_ = idle_ = 0;
  sorter_lit_ = false;
  glance_ = {};
}

void Evidence::add_counts(Point axis, double duration, const double* counts,
                          std::optional<double> start) {
  if (start) set_clock(*start);
  const int channels = instrument_.sorter().channels();
  auto exposure = std::find_if(sorter_.begin(), sorter_.end(),
                               [&](const SorterExposure& other) { return other.axis == axis; });
  if (exposure == sorter_.end()) {
    exposure = sorter_.insert(exposure, {axis, clock(), 0, Vector(channels), Vector(channels)});
  }
  exposure->duration += duration;
  for (int c = 0; c < channels; ++c) {
    exposure->counts[c] += counts[c];
    exposure->live[c] += duration - counts[c] * instrument_.sorter().dead_time;
    sorter_lit_ = sorter_lit_ || counts[c] > 0;
  }
  sorter_time_ += duration;
}

const Glance& Evidence::glance() {
  if (glanced_ != camera_.revision()) {
    glance_ = take_glance(instrument_, camera_, likelihood_, glance_);
    glanced_ = camera_.revision();
  }
  return glance_;
}

bool Evidence::located() {
  // Four standard deviations, since the brightest of many noisy pixels is picked.
  return camera_.lit() && (!instrument_.camera().noisy() || glance().signal > 16);
}

}  // namespace subrayleigh
