#include "simulation/trial.hpp"

#include <algorithm>

namespace subrayleigh {
namespace {

/// Fine bins have the width that the receiver takes them to have.
std::optional<ImageTable> rescaled_bins(const Experiment& experiment, double unit) {
  const Instrument& truth = experiment.truth;
  if (unit == 1 || !truth.camera().ideal() || !experiment.scene.binned) return {};
  return ImageTable(truth.psf(), kFineBin * unit, true, truth.image_reach());
}

}  // namespace

Trial::Trial(const Experiment& experiment)
    : experiment_(experiment),
      unit_(experiment.believed.psf().traits().scale / experiment.truth.psf().traits().scale),
      fine_bins_(rescaled_bins(experiment, unit_)),
      bench_(experiment.truth, fine_bins_ ? *fine_bins_ : experiment.truth.bins(),
             experiment.scene),
      evidence_(experiment.believed) {
  const Camera& camera = experiment.truth.camera();
  pixel_scale_ = camera.ideal() ? 1 / unit_ : experiment.believed.camera().pitch / camera.pitch;
  origin_ = experiment.known_centroid.value_or(bench_.origin() * pixel_scale_);
}

void Trial::expose_camera(double duration) {
  CameraData& camera = evidence_.camera();
  if (bench_.gives_photons()) {
    bench_.photons(duration, [&](const double* x, int count) {
      camera.add_photons(x, count, {}, pixel_scale_);
    });
    return camera.add_photon_time(duration);
  }
  Vector& values = bench_.frame(duration);
  if (experiment_.full_well) {
    reads_.resize(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) reads_[i] = values[i] < *experiment_.full_well;
  }
  for (double& value : values) {
    value = experiment_.electron_gain * value + experiment_.electron_offset;
  }
  camera.add_frame({{{bench_.frame_origin() * pixel_scale_}, static_cast<int>(values.size())},
                    values.data(),
                    duration,
                    1,
                    reads_.empty() ? nullptr : reads_.data()});
}

Outcome Trial::run(std::uint64_t index) {
  bench_.start(experiment_.seed, index);
  evidence_.clear();
  const auto receiver = experiment_.policy.start();
  const double shift = origin_ * unit_ - bench_.origin();
  while (const auto step = receiver->next(evidence_)) {
    if (step->device == Device::camera) {
      expose_camera(step->duration);
    } else {
      const Vector& counts = bench_.counts(step->axis.x * unit_ + shift, step->duration);
      evidence_.add_counts(step->axis, step->duration, counts.data());
    }
  }
  Outcome outcome{kNaN, kNaN, evidence_.camera().time() / evidence_.elapsed(), {kNaN, kNaN, kNaN}};
  if (!evidence_.camera().lit() && !evidence_.sorter_lit()) return outcome;
  Assumptions assumptions{experiment_.paper, {}};
  if (experiment_.known_centroid) assumptions.centroid = Point{};
  Estimate estimate(evidence_, assumptions, experiment_.prior);
  outcome.theta = estimate.theta();
  outcome.centroid = origin_ + estimate.centroid().x;
  if (experiment_.level > 0) outcome.confidence = estimate.confidence(experiment_.level);
  return outcome;
}

}  // namespace subrayleigh
