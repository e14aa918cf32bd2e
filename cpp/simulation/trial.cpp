#include "simulation/trial.hpp"
#include "inference/decision/classification.hpp"

#include <utility>

namespace subrayleigh {
namespace {

/// Fine bins have the width that the receiver takes them to have.
std::optional<ImageTable> rescaled_bins(const Experiment& experiment, double unit) {
  const Instrument& truth = experiment.truth;
  if (unit == 1 || !truth.camera().ideal() || !experiment.scene.binned || !truth.tabulated())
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

void Trial::expose_camera(double duration, double focus, RecordReader* reader) {
  CameraData& camera = evidence_.camera();
  if (bench_.gives_photons()) {
    const Point shift = on_lattice_ ? shift_ : Point{};
    Vector positions;
    bench_.photons(duration, [&](const double* x, int count) {
      camera.add_photons(x, count, shift, pixel_scale_);
      for (int i = 0; reader && i < count * bench_.dimensions(); ++i) {
        positions.push_back((x[i] - (i % bench_.dimensions() ? shift.y : shift.x)) * pixel_scale_);
      }
    });
    if (reader) {
      bench_.shuffle(positions);
      reader->read(positions, nullptr);
    }
    return camera.add_photon_time(duration);
  }
  const Vector& values = bench_.frame(duration);
  Window grid = bench_.grid();
  grid.focus = focus;
  grid.origin = on_lattice_ ? on_lattice(pixel_scale_ * (grid.origin - shift_), kPlaneBin)
                            : pixel_scale_ * grid.origin;
  if (reader) reader->read(values, &grid);
  if (experiment_.truth.camera().ideal()) return camera.add_frame({grid, values.data(), duration});
  camera.add_raw({grid, values.data(), nullptr, 1, duration});
}

void Trial::find_emitters(Outcome& outcome) {
  Emitters truth =
      static_cast<const FreeEmitters&>(bench_.model().object()).emitters(bench_.truth().at);
  for (PointEmitter& one : truth)
    one = {1 / unit_ * (one.place - shift_), one.depth / unit_, one.weight};
  scene::Request request;
  request.diagnose = false;
  outcome.scene = judge_scene(scene::analyse(evidence_, *experiment_.emitters, request), truth,
                              experiment_.level);
  outcome.theta = scene::extent(outcome.scene.emitters);
  for (PointEmitter& one : outcome.scene.emitters) one.place = origin_ + one.place;
  outcome.centroid = centroid_of(outcome.scene.emitters);
}

void Trial::choose_candidate(Outcome& outcome) {
  screen_without_model(evidence_, 1);
  decision::Classification found(evidence_, *experiment_.library, assumptions_);
  for (double value : found.log_probabilities()) outcome.probabilities.push_back(std::exp(value));
  outcome.centroid = origin_ + centroid_of(found.fit(found.choice()).best().at);
}

Outcome Trial::run(std::uint64_t index) {
  bench_.start(experiment_.seed, index);
  evidence_.clear();
  const auto receiver = experiment_.policy.start();
  RecordReader* reader = receiver->reader();
  if (reader) reader->begin(origin_);
  while (const auto step = receiver->next(evidence_)) {
    bench_.set_focus(experiment_.truth.departures() ? unit_ * step->focus : 0);
    if (step->device == Device::camera) {
      expose_camera(step->duration, step->focus, reader);
    } else {
      const bool foreign = step->program && &experiment_.truth != &experiment_.believed;
      const Vector& counts =
          bench_.counts(unit_ * step->axis + shift_, step->duration,
                        foreign ? experiment_.truth.program(step->program->rows) : step->program);
      evidence_.add_counts(step->axis, step->duration, counts.data(), {}, 1, step->program,
                           step->focus);
      if (reader) reader->read(counts, nullptr);
    }
  }
  const double alpha = evidence_.camera().time() / evidence_.elapsed();
  Outcome outcome{kNaN, {kNaN, kNaN}, kNaN, bench_.truth().angle, alpha, {kNaN, kNaN, kNaN}};
  outcome.time = evidence_.elapsed();
  if (!evidence_.camera().lit() && !evidence_.sorter_lit()) return outcome;
  if (experiment_.library) {
    choose_candidate(outcome);
    return outcome;
  }
  if (experiment_.emitters) {
    find_emitters(outcome);
    return outcome;
  }
  const auto fit = analyse(evidence_, assumptions_, experiment_.prior);
  outcome.theta = fit->theta();
  outcome.centroid = origin_ + fit->centroid();
  outcome.angle = fit->angle();
  if (experiment_.level > 0) outcome.confidence = fit->confidence(experiment_.level);
  return outcome;
}

}  // namespace subrayleigh
