#include "simulation/virtual_sorter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {
namespace {

const Rule kAcrossExposure = gauss_legendre(kLanes), kAcrossInstant = gauss_legendre(2);

}  // namespace

void VirtualSorter::start(const Seed& seed, std::uint64_t trial) {
  random_ = {seed, trial, kSorterStream};
  stage_ = {seed, trial, kStageStream};
  slip_ = {};
  axis_ = {kNaN, kNaN};
  emitters_.clear();
}

const Vector& VirtualSorter::counts(Point axis, double time, double duration) {
  if (axis != axis_ && scene_.move_std > 0) {
    slip_.x = scene_.move_std * stage_.normal();
    if (instrument_.dimensions() == 2) slip_.y = scene_.move_std * stage_.normal();
  }
  axis_ = axis;
  const Sorter& sorter = instrument_.sorter();
  const Priors& priors = instrument_.priors();
  const double travel = std::sqrt(norm(truth_.drift)) * duration / truth_.width;
  const int panels = 1 + static_cast<int>(std::min(travel, 1e3));
  counts_.assign(sorter.channels(), 0.0);
  if (tabulated(instrument_)) {
    respond_from_table(time, duration, panels);
  } else {
    respond(time, duration, panels);
  }
  if (!priors.crosstalk.known()) remix();
  for (std::size_t c = 0; c < counts_.size(); ++c) {
    const double dark = priors.dark_counts.known() ? sorter.dark_counts[c] : truth_.dark_counts;
    const double rate = scene_.photons * std::max(counts_[c], 0.0) + dark;
    counts_[c] = sorter.dead_time > 0
                     ? draw_dead_time_count(random_, rate, sorter.dead_time, duration)
                     : random_.poisson(duration * rate);
  }
  return counts_;
}

void VirtualSorter::respond_from_table(double time, double duration, int panels) {
  const int channels = static_cast<int>(counts_.size());
  shares_.resize(static_cast<std::size_t>(channels) * kLanes);
  std::array<double, kLanes> centroids, sizes;
  sizes.fill(scene_.theta);
  for (int panel = 0; panel < panels; ++panel) {
    for (int i = 0; i < kLanes; ++i) {
      centroids[i] =
          apparent(time + duration * (panel + 0.5 + kAcrossExposure.nodes[i]) / panels).x;
    }
    instrument_.response().evaluate(instrument_.emitters(scene_.theta), centroids.data(),
                                    sizes.data(), axis_.x, kLanes, shares_.data());
    for (int i = 0; i < channels * kLanes; ++i) {
      counts_[i / kLanes] += kAcrossExposure.weights[i % kLanes] * shares_[i] / panels;
    }
  }
}

void VirtualSorter::respond(double time, double duration, int panels) {
  if (emitters_.empty()) place_emitters(instrument_, scene_.theta, truth_, emitters_);
  const int channels = static_cast<int>(counts_.size()), size = static_cast<int>(emitters_.size());
  const double stretch = instrument_.sorter().modes->traits().measured ? 1 : truth_.width;
  offsets_.resize(size);
  responses_.resize(static_cast<std::size_t>(size) * channels);
  const auto add = [&](double when, double weight) {
    const Point miss = apparent(when) - axis_;
    for (int j = 0; j < size; ++j) offsets_[j] = (1 / stretch) * (miss + emitters_[j].place);
    instrument_.responder().respond(offsets_.data(), size, responses_.data());
    for (int i = 0; i < size * channels; ++i) {
      counts_[i % channels] += weight * emitters_[i / channels].weight * responses_[i].value;
    }
  };
  const double travel =
      std::sqrt(norm(truth_.drift)) * duration * instrument_.sharpness() / stretch;
  if (travel == 0) return add(time, 1);
  // Two nodes err by about travel^4 / 5000, in a response whose mean is at least travel^2 / 50.
  const Rule& rule = travel < 0.01 ? kAcrossInstant : kAcrossExposure;
  for (int panel = 0; panel < panels; ++panel) {
    for (int i = 0; i < rule.size(); ++i) {
      add(time + duration * (panel + 0.5 + rule.nodes[i]) / panels, rule.weights[i] / panels);
    }
  }
}

void VirtualSorter::remix() {
  // Crosstalk draws every channel towards their mean, and leaves that as it is.
  const auto channels = static_cast<double>(counts_.size());
  const auto contrast = [&](double crosstalk) { return 1 - crosstalk * channels / (channels - 1); };
  const double stated = instrument_.priors().crosstalk.mean;
  const double change = contrast(truth_.crosstalk) / contrast(stated) - 1;
  const double mean = std::accumulate(counts_.begin(), counts_.end(), 0.0) / channels;
  for (double& chance : counts_) chance += change * (chance - mean);
}

}  // namespace subrayleigh
