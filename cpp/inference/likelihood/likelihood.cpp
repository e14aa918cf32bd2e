#include "inference/likelihood/likelihood.hpp"

#include <numeric>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

const std::vector<SorterExposure> kNoExposures;

/// Without a camera the centroid has a prior of this many PSF widths about the main axis. It is as
/// good as flat over the range in which a sorter responds, and still integrable.
constexpr double kUnseenCentroid = 5;
/// The ridge gives each parameter a deviation of a hundred times its reach.
constexpr double kRidgeOverReach = 1e-4;
/// The information on an angle or a share vanishes with the size, and must still be found.
constexpr double kStationaryRidge = 1e-9;
/// In PSF widths: a disk that is this much wider than the data looks like any wider one.
constexpr double kBeyondData = 8;

/// Of its reach: a parameter that acts as its square stays above this, where it still has a slope.
constexpr double kLeastEven = 1e-4;

double covering_disk(const Instrument& instrument, CameraData& camera) {
  double bins = 0;
  for (const BinnedCounts& grid : camera.grids())
    bins = std::max(bins, std::hypot(grid.size, grid.rows));
  return bins * instrument.imager().pitch() + kBeyondData;
}

}  // namespace

Point main_axis(const std::vector<SorterExposure>& exposures) {
  return std::max_element(exposures.begin(), exposures.end(),
                          [](auto& a, auto& b) { return a.duration < b.duration; })
      ->axis;
}

Likelihood::Likelihood(const Model& model, CameraData& camera, const Assumptions& assumptions)
    : Likelihood(model, camera, kNoExposures, assumptions) {}

Likelihood::Likelihood(const Model& model, CameraData& camera,
                       const std::vector<SorterExposure>& exposures, const Assumptions& assumptions)
    : model_(model),
      data_(camera),
      camera_(model, camera),
      sorter_(model, exposures, assumptions.drift_std.value_or(instrument().sorter().drift_std)),
      dispersion_(assumptions.dispersion),
      caches_(instrument().dimensions() == 2 && !assumptions.general && model.object().sized()) {
  for (int k = 0; k < model.size(); ++k) {
    priors_.push_back(model[k].prior);
    least_.push_back(model[k].least);
    most_.push_back(model[k].most);
    if (model[k].rate) rates_.insert(k);
  }
  assume(assumptions, exposures);
  const unsigned devices = kCamera * camera.lit() | kSorter * !exposures.empty();
  for (int k = 0; k < model.size(); ++k) {
    stated_.push_back(priors_[k].mean);
    if (!(model[k].devices & devices)) priors_[k].deviation = 0;
    if (priors_[k].known()) {
      least_[k] = most_[k] = stated_[k];
    } else {
      free_.insert(k);
    }
  }
  group_by_parity();
  if (model.object().sized()) watched_ = {kSize};
  curved_valleys_ = !exposures.empty();

  // A cached value is no more exact anyway. A sorter's level ridges need every digit.
  if (caches_ && exposures.empty()) tolerance_.gain = QuadraticCache::kTolerance / 5;
}

void Likelihood::group_by_parity() {
  const auto& grids = data_.grids();
  bool in_focus =
      std::all_of(grids.begin(), grids.end(), [](auto& grid) { return grid.focus == 0; });
  for (const PsfParameter& one : instrument().priors().psf) {
    if (one.parity == Parity::phase && one.prior.mean != 0) in_focus = false;
  }
  Selection phases;
  for (int k : free_) {
    const Parity parity = model_[k].parity;
    if (parity == Parity::none || (parity == Parity::phase && !in_focus)) continue;
    if (parity == Parity::square) {
      even_groups_.push_back({k});
      least_[k] = kLeastEven * model_[k].reach;
    } else {
      phases.insert(k);
    }
    // No step would ever leave zero. Unequal starts keep clear of any symmetry between them.
    const double start =
        std::min(priors_[k].deviation, model_[k].reach) * (0.5 + 0.2 * std::sin(k));
    if (stated_[k] == 0) stated_[k] = start;
  }
  if (phases.size() > 0) even_groups_.push_back(phases);
}

void Likelihood::add_even_curvature(const Parameters& at, const Selection& over,
                                    Expansion& sum) const {
  // Where the means are quadratic in a group, its gradient is the residual curvature times its
  // values. This is the least symmetric matrix that does so.
  for (const Selection& whole : even_groups_) {
    const Selection group = whole & over;
    Parameters scaled(at.size());
    for (int k : group) scaled[k] = at[k] / square(model_[k].reach);
    const double length = dot(scaled, at, group) + 1e-300,
                 along = dot(sum.gradient, at, group) / length;
    for (int i : group) {
      for (int j : group) {
        sum.residual_curvature[i][j] -= (sum.gradient[i] * scaled[j] + scaled[i] * sum.gradient[j] -
                                         along * scaled[i] * scaled[j]) /
                                        length;
      }
    }
  }
}

void Likelihood::assume(const Assumptions& assumptions,
                        const std::vector<SorterExposure>& exposures) {
  const bool lit = data_.lit();
  if (model_.object().sized()) {
    double largest = assumptions.high;
    if (lit && instrument().source().round()) {
      largest = std::min(largest, std::max(covering_disk(instrument(), data_), assumptions.low));
    }
    most_[kSize] = std::min(most_[kSize], square(largest));
    least_[kSize] = std::min(square(assumptions.low), most_[kSize]);
    if (assumptions.angle) priors_[kAngle] = {*assumptions.angle, 0};
  }
  for (int a = 0; a < instrument().dimensions(); ++a) {
    const auto part = [a](Point point) { return a == 0 ? point.x : point.y; };
    if (assumptions.centroid) {
      priors_[kX + a] = {part(*assumptions.centroid), 0};
    } else if (!lit && !exposures.empty()) {
      priors_[kX + a] = {part(main_axis(exposures)), kUnseenCentroid};
    }
    if (!exposures.empty() && exposures[0].shared_variance > 0) {
      double& pointing = priors_[kPointingX + a].deviation;
      pointing = std::sqrt(square(pointing) + exposures[0].shared_variance);
    }
    if (assumptions.drift_std) priors_[kDriftX + a].deviation = *assumptions.drift_std;
  }
  if (!lit && instrument().sorter().channels() > 1) priors_[kFlux].deviation = 0;
  if (!lit || priors_[kBackground].known()) return;
  double time = 1e-300;
  for (const BinnedCounts& grid : data_.grids()) {
    time = std::accumulate(grid.time.begin(), grid.time.end(), time);
  }
  faintest_ = 1 / time;
  if (priors_[kBackground].flat()) least_[kBackground] = least_background(data_.grids());
}

Parameters Likelihood::reach(const Parameters& at) const {
  Parameters far = model_.reach(at);
  far[kBackground] += model_[kBackground].reach * faintest_;
  return far;
}

Parameters Likelihood::ridge_within(const Parameters& far) const {
  Parameters slight = far;
  for (double& value : slight) value = kRidgeOverReach / (square(value) + 1e-200);
  for (int k : model_.object().stationary()) slight[k] = kStationaryRidge;
  return slight;
}

Parameters Likelihood::gap(const Parameters& from, const Parameters& to) const {
  Parameters step(to.size());
  for (int k : free_) step[k] = to[k] - from[k];
  if (model_.object().sized()) step[kAngle] = wrapped(step[kAngle], period());
  return step;
}

void Likelihood::add_camera(const Parameters& at, const Selection& over, Expansion& empty) {
  if (parabola_) {
    empty = parabola_->around;
    Parameters step = at;
    for (int k : free_) step[k] -= parabola_->at[k];
    const Parameters pull = times(empty.information, step, free_);
    empty.value += dot(empty.gradient, step, free_) - dot(pull, step, free_) / 2;
    for (int k : free_) empty.gradient[k] -= pull[k];
  } else if (frozen_) {
    frozen_->expand(at, empty);
  } else if (const CameraQuadratic* near = cache_.find(at, over)) {
    near->expand(at, empty);
  } else if (caches_ && over.size() > 1) {
    cache_.keep(model_, camera_, at, over).expand(at, empty);
  } else if (model_.object().sized() && over.has(kAngle)) {
    CameraQuadratic(model_, camera_, at, over).expand(at, empty);
  } else {
    camera_.add(at, over, empty);
  }
  if (dispersion_ == 1) return;
  empty.value /= dispersion_;
  for (int i : model_.seen_by_camera()) {
    empty.gradient[i] /= dispersion_;
    empty.residual_curvature[i][i] /= dispersion_;
    for (int j : model_.seen_by_camera()) empty.information[i][j] /= dispersion_;
  }
}

void Likelihood::freeze_camera(const Parameters* at) {
  frozen_.reset();
  parabola_.reset();
  if (!at || !data_.lit()) return;
  const CameraQuadratic* near = cache_.find(*at, free_);
  if (!near && caches_) near = &cache_.keep(model_, camera_, *at, free_);
  frozen_ = near ? *near : CameraQuadratic(model_, camera_, *at, free_);
}

void Likelihood::freeze_camera(const Parameters& at, const Selection& over) {
  parabola_ = Maximum{at, Expansion(model_.size())};
  if (data_.lit()) camera_.add(at, over, parabola_->around);
}

double Likelihood::frozen_error(const Parameters& at) const {
  if (!data_.lit()) return 0;
  const Parameters far = reach(parabola_->at);
  // The image changes by this share of itself, and so does the curvature that is held fixed.
  double change = 0, squares = 0;
  for (int k : free_& model_.seen_by_camera()) {
    const double step = std::abs(at[k] - parabola_->at[k]);
    const double scale = model_[k].rate ? model_[k].reach : instrument().sharpness();
    change = std::max(change, scale * step / (far[k] + 1e-300));
    squares += parabola_->around.information[k][k] * step * step;
  }
  return change * (1 + squares);
}

Expansion Likelihood::expand(const Parameters& at, const Selection& over,
                             const std::vector<bool>* skipped) {
  check_interrupt();
  Expansion sum(model_.size());
  if (data_.lit()) add_camera(at, over, sum);
  sorter_.add(at, over, sum, skipped);
  add_even_curvature(at, over, sum);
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
