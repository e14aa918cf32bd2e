#include "inference/search/evidence.hpp"
#include "inference/likelihood/wander.hpp"

#include <algorithm>

namespace subrayleigh {

namespace {

/// So many axes are searched in turn, which is quicker than a map.
constexpr std::size_t kFewAxes = 32;

/// The fits of an object that stands out are only followed as frames come in, until the exposure
/// has grown by this factor, and a fainter part may have come to light.
constexpr double kSurveyGrowth = 3;

}  // namespace

void Evidence::clear() {
  camera_.clear();
  sorter_.clear();
  timeline_.clear();
  given_.clear();
  axes_.clear();
  exclusions_ = {};
  sorter_time_ = idle_ = 0;
  sorter_lit_ = false;
  pre_estimate_ = {};
  followed_.clear();
}

void Evidence::add_counts(Point axis, double duration, const double* counts,
                          std::optional<double> start, double read_outs,
                          std::shared_ptr<const Program> program, double focus) {
  if (start) set_clock(*start);
  const Sorter& sorter = instrument_.sorter();
  const int channels = sorter.channels();
  const Aim aim{axis, clock(), duration, {}, std::move(program), focus};
  SorterExposure record{aim, Vector(counts, counts + channels), Vector(channels),
                        static_cast<int>(timeline_.size()), read_outs};

  for (int c = 0; sorter.analogue() && c < channels; ++c) {
    record.counts[c] = (counts[c] - read_outs * sorter.offset[c]) * sorter.gain[c];
    record.noise.push_back(record.read_variance(sorter, c));
  }
  take(std::move(record));
  sorter_time_ += duration;
}

void Evidence::take(SorterExposure record) {
  const Sorter& sorter = instrument_.sorter();
  for (int c = 0; c < sorter.channels(); ++c) {
    // The last dead time may run past the end of the exposure.
    const double count = std::max(record.counts[c], 0.0);
    record.live[c] =
        std::max(record.duration - count * sorter.dead_time, record.duration / (2 * count + 1));
    sorter_lit_ = sorter_lit_ || count > 0;
  }
  std::size_t same = sorter_.size();
  if (sorter.drift_std == 0 && !sorter.wanders() && !sorter.programmable && record.focus == 0) {
    const std::size_t listed = std::min(sorter_.size(), kFewAxes);
    for (same = 0;
         same < listed && (sorter_[same].axis != record.axis || sorter_[same].focus != 0);)
      ++same;
    if (same == kFewAxes)
      same = axes_.try_emplace({record.axis.x, record.axis.y}, sorter_.size()).first->second;
  }
  if (same == sorter_.size()) {
    sorter_.push_back(record);
  } else {
    sorter_[same].duration += record.duration;
    add_multiple(sorter_[same].counts, 1, record.counts);
    add_multiple(sorter_[same].live, 1, record.live);
    add_multiple(sorter_[same].noise, 1, record.noise);
    sorter_[same].read_outs += record.read_outs;
  }
  timeline_.push_back(std::move(record));
}

void Evidence::allow_for_wander(const Assumptions& assumptions, const Parameters* at) {
  if (!instrument_.sorter().wanders() || sorter_.empty()) return;
  // Without a camera, the object is taken to be small and within half a width of the main axis.
  RoughFit fit{model_.stated(), 0.25, 0.25};
  move_to(main_axis(sorter_), fit.at);
  if (camera_.lit()) {
    const PreEstimate& seen = pre_estimate();
    fit = {model_.with_size(seen.theta(), seen.angle), seen.variance, square(seen.t_deviation)};
    fit.at[kFlux] = seen.flux;
    move_to(seen.centroid, fit.at);
  }
  if (assumptions.centroid) {
    move_to(*assumptions.centroid, fit.at);
    fit.centroid_variance = 0;
  }
  if (at) fit.at = *at;
  subrayleigh::allow_for_wander(model_, fit, sorter_);
  timeline_ = sorter_;
}

void Evidence::exclude(Exclusions exclusions) {
  if (!exclusions.bins.empty() || !exclusions_.bins.empty()) camera_.exclude(exclusions.bins);
  exclusions_ = std::move(exclusions);
  pre_estimate_ = {};
  pre_estimated_ = -1;
  if (given_.empty()) given_ = timeline_;
  std::vector<SorterExposure> records = given_;
  for (const auto& [record, channel] : exclusions_.counts) records[record].counts[channel] = 0;
  for (int record : exclusions_.records) records[record].counts.clear();
  sorter_.clear();
  timeline_.clear();
  axes_.clear();
  sorter_lit_ = false;
  for (SorterExposure& record : records) {
    if (!record.counts.empty()) take(std::move(record));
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
    pre_estimate_ = pre_estimate_from(model_, camera_, follow_maxima());
  }
  pre_estimated_ = camera_.revision();
  return pre_estimate_;
}

const std::vector<Maximum>& Evidence::follow_maxima() {
  const bool doubtful = instrument_.camera().noisy() && pre_estimate_.signal < kClearSignal;
  if (mapped_ == camera_.revision() || doubtful || followed_.empty() ||
      camera_.time() > kSurveyGrowth * surveyed_time_) {
    surveyed_time_ = camera_.time();
    return followed_ = camera_map().maxima;
  }
  CameraMap map;
  Likelihood likelihood(model_, camera_, {});
  CameraSearch(likelihood, Landmarks(instrument_), map).resume(followed_);
  return followed_ = std::move(map.maxima);
}

const CameraMap& Evidence::camera_map() {
  if (mapped_ == camera_.revision()) return map_;
  map_ = {};
  Likelihood likelihood(model_, camera_, {});
  CameraSearch(likelihood, Landmarks(instrument_), map_).survey();
  map_.cache = std::move(likelihood.cache());
  mapped_ = camera_.revision();
  return map_;
}

bool Evidence::located() {
  return camera_.lit() && (!instrument_.camera().noisy() || pre_estimate().signal > kLocatedSignal);
}

}  // namespace subrayleigh
