#include "planning/sorter_view.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {

SorterView::SorterView(const Prospect& prospect, bool any_angle)
    : prospect_(prospect),
      emitters_(prospect.emitters()),
      channels_(prospect.instrument.sorter().channels()) {
  if (any_angle && prospect.variances[shared::kAngle] > 0) {
    const std::size_t count = emitters_.size();
    const std::size_t turns = prospect.instrument.source().symmetric() ? 2 : 4;
    for (Emitter& emitter : emitters_) emitter.weight /= static_cast<double>(turns);
    for (std::size_t j = 0; j < (turns - 1) * count; ++j) {
      emitters_.push_back({turned(emitters_[j].place, {0, 1}), emitters_[j].weight});
    }
  }
  averaged_ = any_angle && prospect.variances[shared::kAngle] > 0;
  offsets_.resize(emitters_.size());
  responses_.resize(emitters_.size() * channels_.size());
}

const std::vector<ChannelView>& SorterView::operator()(Point offset) {
  const Instrument& instrument = prospect_.instrument;
  const double theta = prospect_.theta;
  for (std::size_t j = 0; j < emitters_.size(); ++j) {
    offsets_[j] = offset + theta * emitters_[j].place;
  }
  instrument.responder().respond(offsets_.data(), static_cast<int>(offsets_.size()),
                                 responses_.data());
  const auto& variances = prospect_.variances;
  const bool tiny = theta * instrument.source().span() < 1e-3;
  const bool turns = variances[shared::kAngle] > 0 && !averaged_;
  const bool stretches =
      variances[shared::kWidth] > 0 && !instrument.sorter().modes->traits().measured;
  const bool shifts = variances[shared::kBrightness] > 0 && !averaged_;
  const Point along =
      shifts ? Point{std::cos(prospect_.angle), std::sin(prospect_.angle)} : Point{};
  std::fill(channels_.begin(), channels_.end(), ChannelView{});
  const Response* r = responses_.data();
  double total = 0;
  for (std::size_t j = 0; j < emitters_.size(); ++j) {
    const auto [u, w] = emitters_[j];
    for (auto& [sum, slopes] : channels_) {
      const Point tilt{r->dx, r->dy};
      accumulate(sum, *r, w);
      // The slopes of a tiny object's emitters cancel to rounding, and their bends do not.
      slopes[shared::kSize] +=
          w / 2 *
          (tiny ? u.x * u.x * r->dxx + 2 * u.x * u.y * r->dxy + u.y * u.y * r->dyy
                : dot(u, tilt) / theta);
      if (turns) slopes[shared::kAngle] += w * theta * (u.x * tilt.y - u.y * tilt.x);
      if (stretches) slopes[shared::kWidth] -= w * dot(offsets_[j], tilt);
      if (shifts) {
        slopes[shared::kBrightness] +=
            (dot(u, along) > 0 ? r->value : -r->value) - w * theta * dot(along, tilt);
      }
      total += w * r->value;
      ++r;
    }
  }
  if (variances[shared::kCrosstalk] > 0) {
    // What is left of a channel's own light falls steadily, to nothing where all are alike.
    const double count = static_cast<double>(channels_.size());
    const double left = count - 1 - count * instrument.priors().crosstalk.mean;
    for (auto& [sum, slopes] : channels_) {
      if (std::abs(left) > 1e-9) slopes[shared::kCrosstalk] = (total - count * sum.value) / left;
    }
  }
  return channels_;
}

double count_variance(const Sorter& sorter, const SorterBudget& budget, int channel, double share) {
  const double mean =
      budget.photons * (std::max(share, 0.0) + 1e-19) + budget.time * sorter.dark_counts[channel];
  return sorter.dead_time > 0 ? mean * (1 + mean / budget.time * sorter.dead_time) : mean;
}

}  // namespace subrayleigh
