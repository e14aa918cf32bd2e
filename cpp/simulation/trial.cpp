#include "simulation/trial.hpp"

#include <utility>

namespace subrayleigh {
namespace {

/// Fine bins have the width that the receiver takes them to have.
std::optional<ImageTable> rescaled_bins(const Experiment& experiment, double unit) {
  const Instrument& truth = experiment.truth;
  if (unit == 1 || !truth.camera().ideal() || !experiment.scene.binned || !tabulated(truth))
    return {};
  return std::optional<ImageTable>(std::in_place, truth.psf(), kFineBin * unit, true,
                                   truth.image_reach());
}

}  // namespace

Trial::Trial(const Experiment& experiment)
    : experiment_(experiment),
      unit_(experiment.believed.scale() / experiment.truth.scale()),
      fine_bins_(rescaled_bins(experiment, unit_)),
      bench_(experiment.truth, binning(), experiment.scene),
      evidence_(experiment.believed),
      assumptions_(experiment.assumptions) {
  const Camera& camera = experiment.truth.camera();
  pixel_scale_ = camera.ideal() ? 1 / unit_ : experiment.believed.camera().pitch / camera.pitch;
  on_lattice_ = camera.ideal() && bench_.dimensions() == 2;
  origin_ = pixel_scale_ * bench_.origin();
  if (on_lattice_) origin_ = on_lattice(origin_, PhotonTiles::kSide * kPlaneBin);
  // Only a receiver that never uses the camera is told the centroid.
  if (assumptions_.centroid) origin_ = std::exchange(*assumptions_.centroid, {});
  shift_ = unit_ * origin_ - bench_.origin();
}

Binning Trial::binning() const {
  if (fine_bins_) return {*fine_bins_, &*fine_bins_};
  return own_binning(experiment_.rebinned ? *experiment_.rebinned : experiment_.truth);
}

void Trial::expose_camera(double duration) {
  CameraData& camera = evidence_.camera();
  if (bench_.gives_photons()) {
    const Point shift = on_lattice_ ? shift_ : Point{};
    bench_.photons(duration, [&](const double* x, int count) {
      camera.add_photons(x, count, shift, pixel_scale_);
    });
    return camera.add_photon_time(duration);
  }
  Vector& values = bench_.frame(duration);
  const auto& [gain, offset, full_well] = experiment_.read_out;
  const auto at = [](const Vector& map, std::size_t i) { return map[map.size() > 1 ? i : 0]; };
  if (!full_well.empty()) {
    reads_.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) reads_[i] = values[i] < at(full_well, i);
  }
  if (gain.size() > 1 || offset.size() > 1 || gain[0] != 1 || offset[0] != 0) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = at(gain, i) * values[i] + at(offset, i);
    }
  }
  Window grid = bench_.grid();
  grid.origin = on_lattice_ ? on_lattice(pixel_scale_ * (grid.origin - shift_), kPlaneBin)
                            : pixel_scale_ * grid.origin;
  camera.add_frame({grid, values.data(), duration, 1, reads_.empty() ? nullptr : reads_.data()});
}

Outcome Trial::run(std::uint64_t index) {
  bench_.start(experiment_.seed, index);
  evidence_.clear();
  const auto receiver = experiment_.policy.start();
  while (const auto step = receiver->next(evidence_)) {
    if (step->device == Device::camera) {
      expose_camera(step->duration);
    } else {
      const Vector& counts = bench_.counts(unit_ * step->axis + shift_, step->duration);
      evidence_.add_counts(step->axis, step->duration, counts.data());
    }
  }
  const double alpha = evidence_.camera().time() / evidence_.elapsed();
  Outcome outcome{kNaN, {kNaN, kNaN}, kNaN, bench_.truth().angle, alpha, {kNaN, kNaN, kNaN}};
  if (!evidence_.camera().lit() && !evidence_.sorter_lit()) return outcome;
  Estimate estimate(evidence_, assumptions_, experiment_.prior);
  outcome.theta = estimate.theta();
  outcome.centroid = origin_ + estimate.centroid();
  outcome.angle = estimate.angle();
  if (experiment_.level > 0) outcome.confidence = estimate.confidence(experiment_.level);
  return outcome;
}

}  // namespace subrayleigh
