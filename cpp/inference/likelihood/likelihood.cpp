#include "inference/likelihood/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

const std::vector<SorterExposure> kNoExposures;
constexpr NormalPrior kFlat{0, kInfinity};

/// A disk this wide covers the data. A wider one looks no different, and takes far more emitters.
double covering_disk(const Instrument& instrument, CameraData& camera) {
  double bins = 0;
  for (const BinnedCounts& grid : camera.grids())
    bins = std::max(bins, std::hypot(grid.size, grid.rows));
  return bins * instrument.imager().pitch() + 8;
}

}  // namespace

double Maximum::theta() const { return std::sqrt(at[kSize]); }

double Maximum::signal() const { return square(at[kFlux]) * around.information[kFlux][kFlux]; }

Point main_axis(const std::vector<SorterExposure>& exposures) {
  return std::max_element(exposures.begin(), exposures.end(),
                          [](auto& a, auto& b) { return a.duration < b.duration; })
      ->axis;
}

Likelihood::Likelihood(const Instrument& instrument, CameraData& camera,
                       const Assumptions& assumptions)
    : Likelihood(instrument, camera, kNoExposures, assumptions, 0) {}

Likelihood::Likelihood(const Instrument& instrument, CameraData& camera,
                       const std::vector<SorterExposure>& exposures, const Assumptions& assumptions,
                       double drift_std)
    : instrument_(instrument),
      data_(camera),
      camera_(instrument, camera),
      sorter_(instrument, exposures, drift_std),
      dispersion_(assumptions.dispersion),
      exact_(assumptions.general) {
  const Priors& priors = instrument.priors();
  const int axes = instrument.dimensions();
  const bool lit = camera.lit(), counted = !exposures.empty();
  double largest = std::min(assumptions.high, instrument.max_theta());
  if (lit && instrument.source().round())
    largest = std::min(largest, std::max(covering_disk(instrument, camera), assumptions.low));
  open(kSize, kFlat, square(std::min(assumptions.low, largest)), square(largest));
  const bool turns = axes == 2 && !instrument.source().round() && !assumptions.angle;
  open(kAngle, {assumptions.angle.value_or(0), turns ? kInfinity : 0});
  open(kBrightness, priors.brightness, 1e-9, 1 - 1e-9);
  open(kWidth, priors.width, kLeastWidth, kMostWidth);
  for (int a = 0; a < axes; ++a) {
    const auto part = [a](Point point) { return a == 0 ? point.x : point.y; };
    if (assumptions.centroid) {
      open(kX + a, {part(*assumptions.centroid), 0});
    } else {
      // As good as flat over the range in which a sorter responds, and still integrable.
      open(kX + a, lit || !counted ? kFlat : NormalPrior{part(main_axis(exposures)), 5});
    }
    open(kPointingX + a, {0, counted ? instrument.sorter().pointing_std : 0});
    open(kDriftX + a, {0, counted ? drift_std : 0});
  }
  open(kFlux, {1, lit || instrument.sorter().channels() == 1 ? kInfinity : 0}, 1e-200);
  open(kCrosstalk, {priors.crosstalk.mean, counted ? priors.crosstalk.deviation : 0}, 0, 1);
  open(kDark, {priors.dark_counts.mean, counted ? priors.dark_counts.deviation : 0}, 0);
  open(kBackground, {instrument.camera().background, 0});
  if (lit && (instrument.camera().fit_background || !priors.background.known())) {
    double time = 1e-300;
    for (const BinnedCounts& grid : camera.grids()) {
      time = std::accumulate(grid.time.begin(), grid.time.end(), time);
    }
    faintest_ = 1 / time;
    if (instrument.camera().fit_background) {
      open(kBackground, kFlat, least_background(camera.grids()));
    } else {
      open(kBackground, priors.background, 0);
    }
  }
  seen_ = free_ & kCameraUnknowns;
}

void Likelihood::open(int unknown, NormalPrior prior, double least, double most) {
  // Its square must not underflow.
  if (prior.deviation < 1e-100) prior.deviation = 0;
  priors_[unknown] = prior;
  stated_[unknown] = least_[unknown] = most_[unknown] = prior.mean;
  if (prior.known()) return;
  free_ = free_ | Selection{unknown};
  least_[unknown] = least;
  most_[unknown] = most;
}

void Likelihood::confine(Parameters& at) const {
  for (int k = 0; k < kUnknowns; ++k) at[k] = std::clamp(at[k], least_[k], most_[k]);
}

double Likelihood::period() const {
  return instrument_.source().symmetric() && !free_.has(kBrightness) ? kPi : 2 * kPi;
}

Parameters Likelihood::reach(const Parameters& at) const {
  const double span = instrument_.source().span(), theta = std::sqrt(at[kSize]);
  const double stride = at[kWidth] + instrument_.imager().pitch() / 2;
  const double growth = (1.5 * stride + 0.1 * theta * span) / span;
  Parameters far;
  far.fill(stride);
  far[kSize] = growth * (2 * theta + growth);
  far[kAngle] = std::min(0.6, growth / (theta + 1e-100));
  far[kBrightness] = 0.25;
  far[kWidth] = 0.2 * at[kWidth];
  far[kX] = far[kY] = stride + 0.05 * theta * span;
  far[kFlux] = 30 * at[kFlux];
  far[kBackground] = 30 * (std::abs(at[kBackground]) + faintest_);
  for (int k : {kCrosstalk, kDark}) far[k] = at[k] + 10 * priors_[k].deviation;
  return far;
}

Parameters Likelihood::ridge(const Parameters& at) const {
  Parameters slight = reach(at);
  for (double& value : slight) value = 1e-4 / (square(value) + 1e-200);
  // Both vanish with the size, and must still be found for a small object.
  for (int k : {kAngle, kBrightness}) slight[k] = 1e-9;
  return slight;
}

CameraQuadratic Likelihood::quadratic(const Parameters& at, const Selection& over) {
  const CameraQuadratic fresh(camera_, at, over, period());
  if (instrument_.dimensions() == 2 && !exact_ && over.size() > 1) cache_.keep(fresh);
  return fresh;
}

void Likelihood::add_camera(const Parameters& at, const Selection& over, Expansion& empty) {
  if (frozen_) {
    frozen_->expand(at, empty);
  } else if (instrument_.dimensions() == 1) {
    camera_.add(at, over, empty);
  } else if (const CameraQuadratic* near = cache_.find(instrument_, at, over)) {
    near->expand(at, empty);
  } else {
    quadratic(at, over).expand(at, empty);
  }
  if (dispersion_ == 1) return;
  empty.value /= dispersion_;
  for (int i : kCameraUnknowns) {
    empty.gradient[i] /= dispersion_;
    empty.bend[i][i] /= dispersion_;
    for (int j : kCameraUnknowns) empty.information[i][j] /= dispersion_;
  }
}

void Likelihood::freeze_camera(const Parameters* at) {
  frozen_.reset();
  if (!at || !data_.lit()) return;
  const CameraQuadratic* near = cache_.find(instrument_, *at, seen_);
  frozen_ = near ? *near : quadratic(*at, seen_);
}

Expansion Likelihood::expand(const Parameters& at, const Selection& over,
                             const std::vector<bool>* skipped) {
  check_interrupt();
  Expansion sum;
  if (data_.lit()) add_camera(at, over, sum);
  sorter_.add(at, over, sum, skipped);
  for (int k : free_) {
    const double precision = 1 / square(priors_[k].deviation), gap = at[k] - priors_[k].mean;
    if (precision == 0) continue;
    sum.value -= precision * gap * gap / 2;
    sum.gradient[k] -= precision * gap;
    sum.information[k][k] += precision;
  }
  return sum;
}

}  // namespace subrayleigh
