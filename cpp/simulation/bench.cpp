#include "simulation/bench.hpp"

#include <algorithm>

#include "numerics/interrupt.hpp"

namespace subrayleigh {

Bench::Bench(const Instrument& instrument, const Binning& binning, const Scene& scene)
    : instrument_(instrument),
      model_(true_model(instrument, scene)),
      scene_(scene),
      camera_(model_, binning, scene_, truth_),
      sorter_(model_, scene_, truth_) {
  if (instrument.camera().pixels == 0) origin_ = on_lattice(scene.centroid, binning.imager.pitch());
  scene_.centroid = scene.centroid - origin_;
}

void Bench::start(const Seed& seed, std::uint64_t trial) {
  truth_ = draw_truth(model_, scene_, seed, trial);
  camera_.start(seed, trial);
  sorter_.start(seed, trial);
  order_ = {seed, trial, kOrderStream};
  clock_ = 0;
}

void Bench::photons(double duration, const Sink& sink) {
  camera_.photons(duration, sink);
  clock_ += duration;
}

Vector& Bench::frame(double duration) {
  Vector& values = camera_.frame(duration);
  clock_ += duration;
  return values;
}

const Vector& Bench::counts(Point axis, double duration,
                            const std::shared_ptr<const Program>& program) {
  const Vector& values = sorter_.counts(axis, clock_, duration, program);
  clock_ += duration;
  return values;
}

void Bench::shuffle(Vector& positions) {
  const std::size_t axes = dimensions();
  for (std::size_t i = positions.size() / axes; i > 1; --i) {
    if (i % 65536 == 0) check_interrupt();
    const std::size_t other = order_.bits() % i;
    for (std::size_t k = 0; k < axes; ++k) {
      std::swap(positions[(i - 1) * axes + k], positions[other * axes + k]);
    }
  }
}

}  // namespace subrayleigh
