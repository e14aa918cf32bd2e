#include "planning/split.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/scalar_search.hpp"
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

/// A cell of the table can be halved seven times.
constexpr std::size_t kCuts = 128;

Vector cell_ends(const Instrument& instrument, double photons) {
  const double most = instrument.max_theta() / 4;
  Vector sizes{std::min(1.000001 * least_size(instrument, photons), most)};
  while (sizes.back() < most) sizes.push_back(1.25 * sizes.back());
  return sizes;
}

}  // namespace

Split::Split(const Prospect& prospect, double photons, const ReadOuts& read_outs)
    : prospect_(prospect),
      instrument_(prospect.instrument),
      theta_(prospect.theta),
      photons_(photons),
      read_outs_(read_outs),
      camera_(prospect) {}

Split::Stages Split::stages(double alpha) const {
  const double photons = alpha * photons_;
  const double seen =
      photons * instrument_.camera().efficiency / square(instrument_.camera().excess_noise);
  const CameraInformation camera = camera_.at(photons, alpha, read_outs_.count(alpha));
  const double aim = instrument_.has_moments()
                         ? (1 + instrument_.source().moment(2) * theta_ * theta_) / seen
                         : 1 / camera.centroid;
  const double drift = prospect_.change_variance(alpha);
  return {camera,
          {photons_ - photons, 1 - alpha, seen},
          std::min(aim + prospect_.pointing_variance() + drift, 100.0)};
}

double Split::mse(double alpha) const {
  const Stages s = stages(alpha);
  const double camera = 4 * theta_ * theta_ * s.camera.size;
  if (alpha == 1) return 1 / camera;
  if (!plain(instrument_)) return clipped_mse(theta_, s.camera.size + sorter_gain(s));
  return 1 / (camera + 1 / sorter_error(s));
}

double Split::quick_mse(double alpha) const {
  if (alpha == 1) return mse(1);
  const Stages s = stages(alpha);
  return 1 / (4 * theta_ * theta_ * s.camera.size + 1 / clipped_mse(theta_, sorter_gain(s)));
}

double Split::sorter_gain(const Stages& s) const {
  if (plain(instrument_)) return aimed_information(prospect_, s.sorter, s.misalignment_variance);
  Information both = aimed_matrix(prospect_, s.sorter, s.misalignment_variance);
  both.add(s.camera.matrix);
  return std::max(prospect_.size_information(both) - s.camera.size, 0.0);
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
    error += weight * sorter_mse(prospect_, s.sorter, deviation, Estimator::cubic);
  }
  if (weight < 1) error += (1 - weight) * clipped_mse(theta_, sorter_gain(s));
  return error;
}

double Split::linear_mse(double alpha) const {
  if (alpha == 0) {
    const double aim = prospect_.pointing_variance() + prospect_.change_variance(0);
    return 1 / aimed_information(prospect_, {photons_, 1}, aim);
  }
  const Stages s = stages(alpha);
  return 1 / (s.camera.size + (alpha < 1 ? sorter_gain(s) : 0));
}

bool Split::sorter_can_win() const {
  if (!(aimed_information(prospect_, {photons_, 1, photons_}, 0) > stages(1).camera.size)) {
    return false;
  }
  // With so poor an aim the paper's estimate ignores the counts, and is right only by luck.
  return !plain(instrument_) || prospect_.pointing_variance() <= square(0.3) ||
         minimise(&Split::linear_mse) < 1;
}

double Split::minimise(Error error) const {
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
    ScalarSearch search(
        [&](double x) {
          for (const Sample& sample : scan) {
            if (sample.x == x) return sample.value;
          }
          return merit(x);
        },
        below.x, scan[i - 1].x);
    for (double x : {below.x, scan[i].x, scan[i - 1].x}) search.add(x);
    const Sample maximum = search.maximum(0.02);
    if (maximum.value > best.value) best = maximum;
  }
  return logistic(best.x);
}

double Split::best() const { return best_by(&Split::mse); }

double Split::best_by(Error error) const {
  if (!plain(instrument_)) {
    // Where something is uncertain, two devices together can beat the better of them.
    return instrument_.uncertain() || sorter_can_win() ? minimise(&Split::linear_mse) : 1;
  }
  if (!sorter_can_win()) return 1;
  if (theta_ < least_size(instrument_, photons_)) return 0.5;
  const double alpha = minimise(error);
  // Noise widens the range of sizes in which the sum has no minimum but its run-off.
  const Sorter& sorter = instrument_.sorter();
  const bool noisy = sorter.crosstalk[0][0] < 1 || dot(sorter.dark_counts, sorter.dark_counts) > 0;
  if (alpha < 1 || !noisy || !((this->*error)(0.995) < mse(1))) return alpha;
  return minimise(&Split::linear_mse);
}

double Split::target() const {
  const bool paper = plain(instrument_) && has_cubic(instrument_) && instrument_.has_moments();
  const double alpha = best_by(paper ? &Split::mse : &Split::quick_mse);
  // A split past the last check would mean no sorter at all, however dim the camera is.
  const double last = read_outs_.last_check();
  if (paper && instrument_.camera().efficiency == 1) return alpha;
  if (alpha == 1 || alpha < last || last == 0) return alpha;
  return linear_mse(last) < linear_mse(1) ? last - 1e-3 * (1 - last) : 1;
}

SplitTable::SplitTable(const Instrument& instrument, double photons, const ReadOuts& read_outs)
    : photons_(photons),
      read_outs_(read_outs),
      sizes_(cell_ends(instrument, photons)),
      splits_((sizes_.size() - 1) * kCuts + 2) {}

double SplitTable::operator()(const Model& model, double theta) const {
  const auto entry = [&](std::size_t place, double size) {
    return Sample{size, splits_[place].get([&] {
                    return Split({model, size, kAnyAngle}, photons_, read_outs_).target();
                  })};
  };
  const std::size_t last = (sizes_.size() - 1) * kCuts;
  if (theta < sizes_.front()) return entry(last + 1, 0).value;
  if (!(theta < sizes_.back())) return entry(last, sizes_.back()).value;
  const auto cell = std::upper_bound(sizes_.begin(), sizes_.end(), theta) - sizes_.begin() - 1;
  std::size_t place = cell * kCuts;
  Sample low = entry(place, sizes_[cell]), high = entry(place + kCuts, sizes_[cell + 1]);
  for (std::size_t half = kCuts / 2;
       half > 0 && std::abs(high.value - low.value) > 0.01 + 0.15 * std::min(high.value, low.value);
       half /= 2) {
    const Sample middle = entry(place + half, std::sqrt(high.x * low.x));
    (theta < middle.x ? high : low) = middle;
    if (theta >= middle.x) place += half;
  }
  return low.value + (high.value - low.value) * ((theta - low.x) / (high.x - low.x));
}

}  // namespace subrayleigh
