#include "planning/split.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "numerics/climb.hpp"
#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/inversion.hpp"

namespace subrayleigh {
namespace {

double logit(double alpha) { return std::log(alpha / (1 - alpha)); }
double logistic(double x) { return 1 / (1 + std::exp(-x)); }

/// The size below which the quantum bound exceeds the size itself.
double least_size(const Instrument& instrument, double photons) {
  return 1 / std::sqrt(instrument.source().moment(2) * photons);
}

}  // namespace

Split::Split(const Instrument& instrument, double theta, double photons, double read_rate)
    : instrument_(instrument),
      theta_(theta),
      photons_(photons),
      read_rate_(read_rate),
      camera_(instrument, theta) {}

Split::Stages Split::stages(double alpha) const {
  const double photons = alpha * photons_, seen = photons * instrument_.camera().efficiency;
  const CameraInformation camera = camera_.at(photons, alpha, std::max(alpha * read_rate_, 1.0));
  const double aim = instrument_.has_moments()
                         ? (1 + instrument_.source().moment(2) * theta_ * theta_) / seen
                         : 1 / camera.centroid;
  return {camera.size,
          {photons_ - photons, 1 - alpha, seen},
          std::min(aim + square(instrument_.sorter().pointing_std), 100.0)};
}

double Split::mse(double alpha) const {
  const Stages s = stages(alpha);
  const double camera = 4 * theta_ * theta_ * s.camera_information;
  if (alpha == 1) return 1 / camera;
  return 1 / (camera + 1 / sorter_error(s));
}

double Split::sorter_error(const Stages& s) const {
  const double deviation = std::sqrt(s.misalignment_variance);
  // Outside the paper's setups the sum over outcomes takes a small object and a good aim, or the
  // leak does not rise steadily with the size. The linear error takes over without a step.
  double weight = std::clamp((0.17 - deviation) / 0.05, 0.0, 1.0);
  if (instrument_.source().moment(2) * theta_ * theta_ > 4) weight = 0;
  if (has_cubic(instrument_) && instrument_.has_moments()) weight = 1;
  double error = 0;
  if (weight > 0) {
    error += weight * sorter_mse(instrument_, theta_, s.sorter, deviation, Estimator::cubic);
  }
  if (weight < 1) {
    error += (1 - weight) * clipped_mse(theta_, aimed_information(instrument_, theta_, s.sorter,
                                                                  s.misalignment_variance));
  }
  return error;
}

double Split::linear_mse(double alpha) const {
  if (alpha == 0) {
    const double pointing = square(instrument_.sorter().pointing_std);
    return 1 / aimed_information(instrument_, theta_, {photons_, 1}, pointing);
  }
  const Stages s = stages(alpha);
  if (alpha == 1) return 1 / s.camera_information;
  return 1 / (s.camera_information +
              aimed_information(instrument_, theta_, s.sorter, s.misalignment_variance));
}

bool Split::sorter_can_win() const {
  const double aligned = aimed_information(instrument_, theta_, {photons_, 1, photons_}, 0);
  if (!(aligned > stages(1).camera_information)) return false;
  // With so poor an aim the paper's estimate ignores the counts, and is right only by luck.
  return instrument_.sorter().pointing_std <= 0.3 || minimise(&Split::linear_mse) < 1;
}

double Split::minimise(double (Split::*error)(double) const) const {
  // The camera gets the ten photons that it needs to aim at all.
  const double spread = 1 + instrument_.source().moment(2) * theta_ * theta_;
  const double low = logit(std::clamp(10 * spread / photons_, 1e-7, 0.25)), high = logit(0.995);
  const auto merit = [&](double x) {
    check_interrupt();
    return -100 * std::log((this->*error)(logistic(x)));
  };
  // From the camera's end down, until the error has clearly turned up for good.
  std::vector<Sample> scan;
  double top = -kInfinity;
  for (double x = high; scan.empty() || scan.back().x > low; x -= 0.8) {
    scan.push_back({std::max(x, low), merit(std::max(x, low))});
    top = std::max(top, scan.back().value);
    if (x < -2 && scan.back().value < top - 30) break;
  }
  Sample best{kInfinity, -100 * std::log((this->*error)(1))};
  for (std::size_t i = 1; i < scan.size(); ++i) {
    const Sample& below = scan[std::min(i + 1, scan.size() - 1)];
    if (!(scan[i].value > scan[i - 1].value && scan[i].value >= below.value)) continue;
    Climber climber(
        [&](double x) {
          for (const Sample& sample : scan) {
            if (sample.x == x) return sample.value;
          }
          return merit(x);
        },
        below.x, scan[i - 1].x);
    for (double x : {below.x, scan[i].x, scan[i - 1].x}) climber.add(x);
    const Sample summit = climber.summit(0.02);
    if (summit.value > best.value) best = summit;
  }
  return logistic(best.x);
}

double Split::best() const {
  if (!sorter_can_win()) return 1;
  if (theta_ < least_size(instrument_, photons_)) return 0.5;
  const double alpha = minimise(&Split::mse);
  // Noise widens the range of sizes in which the sum has no minimum but its run-off.
  const Sorter& sorter = instrument_.sorter();
  const bool noisy = sorter.crosstalk[0][0] < 1 || dot(sorter.dark_counts, sorter.dark_counts) > 0;
  if (alpha < 1 || !noisy || !(mse(0.995) < mse(1))) return alpha;
  return minimise(&Split::linear_mse);
}

double switching_time(const Split& split, int checks) {
  return std::min((std::floor(split.best() * checks + 1e-6) + 1) / checks, 1.0);
}

SplitTable::SplitTable(const Instrument& instrument, double photons, double read_rate) {
  const auto best = [&](double theta) {
    return Split(instrument, theta, photons, read_rate).best();
  };
  const std::function<void(double, double, int)> reach = [&](double theta, double alpha,
                                                             int depth) {
    const double change = std::abs(alpha - splits_.back());
    if (depth < 7 && change > 0.01 + 0.15 * std::min(alpha, splits_.back())) {
      const double middle = std::sqrt(theta * sizes_.back());
      reach(middle, best(middle), depth + 1);
      return reach(theta, alpha, depth + 1);
    }
    sizes_.push_back(theta);
    splits_.push_back(alpha);
  };
  const double most = instrument.max_theta() / 4;
  unresolved_ = best(0);
  sizes_ = {std::min(1.000001 * least_size(instrument, photons), most)};
  splits_ = {best(sizes_[0])};
  while (sizes_.back() < most) {
    const double theta = 1.25 * sizes_.back();
    reach(theta, best(theta), 0);
  }
}

double SplitTable::operator()(double theta) const {
  return theta < sizes_.front() ? unresolved_ : interpolate(sizes_, splits_, theta);
}

}  // namespace subrayleigh
