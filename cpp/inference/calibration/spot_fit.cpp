#include "inference/calibration/spot_fit.hpp"

namespace subrayleigh::calibration {
namespace {

/// Photo-electrons: no start is dimmer.
constexpr double kLeastLight = 1e-6;
/// The background starts from the pixels with less than about the peak over this.
constexpr double kDarkerThanPeak = 30;

/// A patch with less is too far from normal for Pearson's test.
constexpr double kLeastPatchVariance = 10;

CameraData& adopting(CameraData& data, const Spot& spot) {
  data.adopt({spot.grid}, spot.time);
  return data;
}

}  // namespace

SpotLikelihood::SpotLikelihood(const Model& model, const Spot& spot)
    : place_(model.instrument().imager().pitch() * spot.place),
      data_(model.instrument()),
      likelihood_(model, adopting(data_, spot), {}) {}

Parameters SpotLikelihood::start() {
  const BinnedCounts& grid = data_.grids()[0];
  Parameters at = likelihood_.stated();
  move_to(place_, at);
  const Vector light = likelihood_.camera().derivative(grid, at, kFlux);
  const double peak = largest(light) + 1e-300;
  double counts = 0, time = 1e-300;
  for (std::size_t i = 0; i < light.size(); ++i) {
    const double darkness = std::exp(-kDarkerThanPeak * light[i] / peak);
    counts += darkness * grid.recorded[i];
    time += darkness * grid.time[i];
  }
  if (likelihood_.free().has(kBackground)) at[kBackground] = std::max(counts, kLeastLight) / time;
  const double excess = dot(light, grid.recorded) - at[kBackground] * dot(light, grid.time);
  at[kFlux] = std::max(excess, kLeastLight * peak) / (dot(light, light) + 1e-300);
  return at;
}

SpotFit::SpotFit(const Instrument& instrument, const std::vector<Spot>& spots)
    : model_(instrument, point_object) {
  std::vector<Profiled::Record> records;
  for (const Spot& spot : spots) {
    SpotLikelihood& one = spots_.emplace_back(model_, spot);
    records.push_back({&one.likelihood(), one.own(), {one.start(), Expansion()}});
  }
  profiled_.emplace(std::move(records), model_.psf().indices());
  for (int k = 0; k < model_.size(); ++k) {
    least_.push_back(profiled_->least(k));
    most_.push_back(profiled_->most(k));
  }
}

SpotGoodness SpotFit::goodness() {
  SpotGoodness out;
  const int side = std::max(static_cast<int>(0.5 / model_.instrument().imager().pitch() + 0.5), 1);
  double shown = 0, weights = 1e-300;
  for (std::size_t s = 0; s < size(); ++s) {
    Likelihood& likelihood = spots_[s].likelihood();
    const BinnedCounts& grid = likelihood.data().grids()[0];
    const Parameters& at = best(s).at;
    const Vector means = likelihood.camera().means(grid, at);
    std::vector<std::array<double, 3>> patches(grid.patches(side));
    grid.each_bin(side, [&](int i, int patch) {
      patches[patch][0] += grid.recorded[i] - means[i];
      patches[patch][1] += means[i] + grid.noise[i];
      patches[patch][2] += means[i] - at[kBackground] * grid.time[i];
    });
    for (const auto& [residual, variance, light] : patches) {
      if (variance < kLeastPatchVariance) continue;
      const double weight = std::clamp(light / variance, 0.0, 1.0);
      out.statistic += square(residual) / variance;
      ++out.dof;
      shown += weight * square(residual) / variance;
      weights += weight;
    }
  }
  // No degree is given up for the fit, which errs on the side of silence.
  if (out.dof > 0) out.p_value = chi_squared_tail(out.statistic, out.dof);
  out.core_dispersion = shown / weights;
  return out;
}

Expansion SpotFit::expand(const Parameters& at, const Selection& over) {
  const double each =
      std::max(tolerance_.gain / (10.0 * static_cast<double>(size())), Tolerance().gain);
  for (SpotLikelihood& spot : spots_) spot.likelihood().set_tolerance({each});
  Expansion sum = profiled_->expand(at, over);
  // The error of a place goes as the width, along each axis.
  const auto& psf = model_.instrument().priors().psf;
  for (int k : model_.psf().indices()) {
    const double power = psf[model_.psf().which(k)].stretched_axes * static_cast<double>(size());
    if (power == 0) continue;
    sum.value += power * std::log(at[k]);
    sum.gradient[k] += power / at[k];
  }
  return sum;
}

}  // namespace subrayleigh::calibration
