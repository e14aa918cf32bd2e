#include "simulation/bench.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

const Rule kAcrossExposure = gauss_legendre(kLanes);

}  // namespace

Bench::Bench(const Instrument& instrument, const ImageTable& bins, const Scene& scene)
    : instrument_(instrument), bins_(bins), scene_(scene) {
  const Camera& camera = instrument.camera();
  if (camera.pixels == 0) origin_ = bins.pitch() * std::round(scene.centroid / bins.pitch());
  scene_.centroid -= origin_;
  if (!camera.ideal()) lay_grid(0.5);
}

void Bench::start(const Seed& seed, std::uint64_t trial) {
  Random truth(seed, trial, 0);
  camera_ = {seed, trial, 1};
  sorter_ = {seed, trial, 2};
  stage_ = {seed, trial, 3};
  order_ = {seed, trial, 4};
  pointing_ = instrument_.sorter().pointing_std * truth.normal();
  // Fine bins fall anywhere, so that their grid says nothing about the centroid.
  phase_ = truth.uniform();
  laid_ = !instrument_.camera().ideal();
  seeded_ = false;
  clock_ = slip_ = 0;
  axis_ = kNaN;
}

void Bench::lay_grid(double phase) {
  const Camera& camera = instrument_.camera();
  const Source& source = instrument_.source();
  int size = camera.pixels;
  frame_origin_ = camera.origin();
  if (size == 0) {
    const double pitch = bins_.pitch(), window = instrument_.window();
    const double first = std::floor((scene_.theta * source.low() - window) / pitch) - 1;
    size = static_cast<int>((scene_.theta * source.high() + window) / pitch - first) + 2;
    frame_origin_ = pitch * (first + phase);
  }
  bins_.render(instrument_.emitters(scene_.theta), scene_.theta, scene_.centroid - frame_origin_,
               size, image_);
  frame_.resize(size);
  laid_ = true;
}

Vector& Bench::frame(double duration) {
  if (!laid_) lay_grid(phase_);
  const Camera& camera = instrument_.camera();
  const double light = scene_.photons * duration, background = camera.background * duration;
  const int size = static_cast<int>(frame_.size());
  for (int i = 0; i < size; ++i) {
    frame_[i] = light * camera.response(i) * std::max(image_.share(i), 0.0) + background;
  }
  for (double& value : frame_) value = camera_.poisson(value);
  if (camera.read_noise > 0) {
    for (double& value : frame_) value += camera.read_noise * camera_.normal();
  }
  clock_ += duration;
  return frame_;
}

void Bench::photons(double duration, const std::function<void(const double*, int)>& sink) {
  constexpr int kBatch = 1024, kGroup = 2 * kLanes;
  if (!seeded_) {
    for (auto& words : lanes_.words) {
      for (std::uint64_t& word : words) word = camera_.spawn();
    }
    seeded_ = true;
  }
  alignas(64) double batch[kBatch + kGroup];
  int held = 0;
  const Psf& psf = instrument_.psf();
  const double light = scene_.photons * duration * instrument_.camera().efficiency;
  for (const Segment& segment : instrument_.source().segments()) {
    const double centre = scene_.centroid + scene_.theta * segment.centre;
    const double width = scene_.theta * segment.width;
    for (double left = camera_.poisson(light * segment.weight); left > 0;) {
      const int count = static_cast<int>(std::min<double>(left, kBatch - held));
      if (psf.traits().gaussian) {
        kernels().draw(lanes_, centre, width, batch + held, (count + kGroup - 1) / kGroup * kGroup);
      } else {
        for (int i = held; i < held + count; ++i) {
          batch[i] = centre + psf.draw(camera_);
          if (width > 0) batch[i] += width * (camera_.uniform() - 0.5);
        }
      }
      left -= count;
      if ((held += count) == kBatch) {
        check_interrupt();
        sink(batch, held);
        held = 0;
      }
    }
  }
  sink(batch, held);
  clock_ += duration;
}

void Bench::shuffle(Vector& positions) {
  for (std::size_t i = positions.size(); i > 1; --i) {
    if (i % 65536 == 0) check_interrupt();
    std::swap(positions[i - 1], positions[order_.bits() % i]);
  }
}

const Vector& Bench::counts(double axis, double duration) {
  if (axis != axis_ && scene_.move_std > 0) slip_ = scene_.move_std * stage_.normal();
  axis_ = axis;
  const Sorter& sorter = instrument_.sorter();
  const int channels = sorter.channels();
  const int panels = 1 + static_cast<int>(std::min(std::abs(scene_.drift) * duration, 1e3));
  counts_.assign(channels, 0.0);
  shares_.resize(static_cast<std::size_t>(channels) * kLanes);
  std::array<double, kLanes> apparent, sizes;
  sizes.fill(scene_.theta);
  for (int panel = 0; panel < panels; ++panel) {
    for (int i = 0; i < kLanes; ++i) {
      const double time = clock_ + duration * (panel + 0.5 + kAcrossExposure.nodes[i]) / panels;
      apparent[i] = scene_.centroid + pointing_ - slip_ - scene_.drift * time;
    }
    instrument_.response().evaluate(instrument_.emitters(scene_.theta), apparent.data(),
                                    sizes.data(), axis, kLanes, shares_.data());
    for (int i = 0; i < channels * kLanes; ++i) {
      counts_[i / kLanes] += kAcrossExposure.weights[i % kLanes] * shares_[i] / panels;
    }
  }
  for (int c = 0; c < channels; ++c) {
    const double rate = scene_.photons * std::max(counts_[c], 0.0) + sorter.dark_counts[c];
    counts_[c] = sorter_.poisson(duration * rate);
  }
  clock_ += duration;
  return counts_;
}

}  // namespace subrayleigh
