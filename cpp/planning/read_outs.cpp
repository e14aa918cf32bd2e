#include "planning/read_outs.hpp"

#include <algorithm>
#include <cmath>

#include "planning/camera_plan.hpp"

namespace subrayleigh {
namespace {

/// An object counts as found at a signal of 16, and this one is seldom seen to be less.
constexpr double kSureSignal = 50;

/// The share of the information that frequent read-outs must keep.
constexpr double kKeptByReadOuts = 0.85;

}  // namespace

double locating_time(const Instrument& instrument, double photons, double least) {
  if (!instrument.camera().noisy()) return least;
  const Model model(instrument);
  const CameraPlan camera({model, 0, kAnyAngle});
  double time = least;
  while (time < 0.5 && camera.at(photons * time, time, 1).signal < kSureSignal) {
    time = std::min(1.25 * time, 0.5);
  }
  return time;
}

ReadOuts::ReadOuts(const Instrument& instrument, double photons, int checks)
    : checks_(checks), first_(1 / checks_), longest_(first_) {
  if (instrument.camera().read_noise == 0) return;
  const Model model(instrument);
  const CameraPlan camera({model, 0, kAnyAngle});
  const double once = camera.at(photons, 1, 1).centroid;
  while (longest_ < 0.5 && camera.at(photons, 1, 1 / longest_).centroid < kKeptByReadOuts * once) {
    longest_ = std::min(1.25 * longest_, 0.5);
  }
  first_ = std::min(locating_time(instrument, photons, first_), longest_);
  for (double* time : {&first_, &longest_}) *time = std::ceil(*time * checks_ - 1e-6) / checks_;
}

double ReadOuts::count(double time) const {
  if (time <= first_) return 1;
  return 1 + std::log2(std::min(time, longest_) / first_) + std::max(time / longest_ - 1, 0.0);
}

double ReadOuts::next(double now, double split) const {
  const double step = std::clamp(now, first_, longest_);
  const double regular = std::floor((now + step) * checks_ + 0.5 + 1e-9);
  const double soonest = std::floor(now * checks_ + 0.5) + 1;
  return std::max(std::min(regular, std::floor(split * checks_ + 1e-6) + 1), soonest) / checks_;
}

bool ReadOuts::due(double now, double split) const {
  const double skipped = std::clamp(now, first_, longest_) - 1 / checks_;
  return split < 1 && now + std::min(skipped / 2, now / 4) > split + 1e-9;
}

double ReadOuts::switching_time(double split) const {
  double time = first_;
  while (time < 1 && !due(time, split)) time = next(time, split);
  return std::min(time, 1.0);
}

}  // namespace subrayleigh
