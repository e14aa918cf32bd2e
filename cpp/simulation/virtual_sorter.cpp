#include "simulation/virtual_sorter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {
namespace {

const Rule kAcrossExposure = gauss_legendre(kLanes), kAcrossInstant = gauss_legendre(2);

/// A walk stands still for each of so many parts of an exposure. That leaves out under 0.5% of its
/// variance about its mean there.
constexpr int kWalkParts = 16;

}  // namespace

void VirtualSorter::start(const Seed& seed, std::uint64_t trial) {
  random_ = {seed, trial, kSorterStream};
  stage_ = {seed, trial, kStageStream};
  slip_ = walk_ = {};
  walked_ = 0;
  axis_ = {kNaN, kNaN};
  laid_ = false;
}

Point VirtualSorter::step(double deviation) {
  const double x = deviation * stage_.normal();
  return {x, model_.instrument().dimensions() == 2 ? deviation * stage_.normal() : 0};
}

const Vector& VirtualSorter::counts(Point axis, double time, double duration,
                                    const std::shared_ptr<const Program>& program) {
  const Sorter& sorter = model_.instrument().sorter();
  const double move_std = std::hypot(scene_.move_std, sorter.move_std);
  if (axis != axis_ && move_std > 0) slip_ = step(move_std);
  axis_ = axis;
  if (!std::exchange(laid_, true)) responses_.set(truth_.at);
  rates_.assign(sorter.channels(), 0);
  const int parts = sorter.walk_std > 0 ? kWalkParts : 1;
  for (int i = 0; i < parts; ++i) {
    Aim part{axis + slip_, time + duration * i / parts, duration / parts};
    part.program = program;
    part.focus = focus_;
    if (sorter.walk_std > 0) {
      const double gap = part.time(0) - std::exchange(walked_, part.time(0));
      walk_ = walk_ + step(sorter.walk_std * std::sqrt(std::abs(gap)));
      part.axis = part.axis + walk_;
    }
    add_rates(part, 1.0 / parts);
  }
  counts_.clear();
  for (int c = 0; c < sorter.channels(); ++c) {
    const double rate = std::max(rates_[c] + model_.detectors().dark_rate(truth_.at, c), 0.0);
    double count = sorter.dead_time > 0
                       ? draw_dead_time_count(random_, rate, sorter.dead_time, duration)
                       : random_.poisson(duration * rate);
    if (sorter.analogue())
      count = (count + sorter.read_noise[c] * random_.normal()) / sorter.gain[c] + sorter.offset[c];
    counts_.push_back(count);
  }
  return counts_;
}

void VirtualSorter::add_rates(const Aim& part, double weight) {
  const Instrument& instrument = model_.instrument();
  const Parameters& at = truth_.at;
  const double travel = std::sqrt(norm(drift_of(at))) * part.duration * instrument.sharpness() /
                        model_.psf().width(at);
  // Two nodes err by about travel^4 / 5000, in a response whose mean is at least travel^2 / 50.
  const Rule& rule = travel < 0.01 ? kAcrossInstant : kAcrossExposure;
  const int panels = travel > 0 ? 1 + static_cast<int>(std::min(travel, 1e3)) : 0;
  moments_.nodes.clear();
  moments_.weights.clear();
  for (int i = 0; i < panels * rule.size(); ++i) {
    moments_.nodes.push_back((i / rule.size() + 0.5 + rule.nodes[i % rule.size()]) / panels - 0.5);
    moments_.weights.push_back(rule.weights[i % rule.size()] / panels);
  }
  for (const Channel& channel : responses_.respond(part, {}, panels ? &moments_ : nullptr)) {
    rates_[channel.index] += weight * at[kFlux] * std::max(channel.share, 0.0);
  }
}

}  // namespace subrayleigh
