#include "simulation/virtual_camera.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {
namespace {

constexpr int kPhotonBatch = 1024, kNormalGroup = 2 * kLanes;

/// The most bins of a grid without an edge: some 800 MB in all.
constexpr double kMostGridBins = 1 << 25;

int whole_groups(int count) { return (count + kNormalGroup - 1) / kNormalGroup * kNormalGroup; }

}  // namespace

Binning own_binning(const Instrument& instrument) {
  return {instrument.imager(), instrument.tabulated() ? &instrument.bins() : nullptr};
}

void VirtualCamera::start(const Seed& seed, std::uint64_t trial) {
  random_ = {seed, trial, kCameraStream};
  if (instrument_.camera().ideal() && !scene_.binned) scatter_ = {seed, trial, kScatterStream};
  const Priors& priors = instrument_.priors();
  const bool steady = instrument_.dimensions() == 1 ? !instrument_.camera().ideal()
                                                    : scene_.angle || instrument_.source().round();
  laid_ =
      laid_ && steady && priors.psf_known() && priors.brightness.known() && priors.primary.known();
  counting_.seeded = placing_.seeded = false;
}

void VirtualCamera::lay_grid() {
  const Camera& camera = instrument_.camera();
  const double pitch = binning_.imager.pitch();
  if (camera.pixels > 0) {
    grid_ = {{camera.origin(), -0.5 * (camera.rows - 1) * pitch}, camera.pixels, camera.rows};
    return;
  }
  const bool plane = instrument_.dimensions() == 2;
  Point low, high;
  if (!plane && scene_.emitters.empty() && instrument_.priors().brightness.known()) {
    low.x = scene_.theta * instrument_.source().low();
    high.x = scene_.theta * instrument_.source().high();
  } else {
    model_.lay_out(truth_.at, {}, layout_);
    for (Point place : layout_.places) {
      low = {std::min(low.x, place.x), std::min(low.y, place.y)};
      high = {std::max(high.x, place.x), std::max(high.y, place.y)};
    }
  }
  const Departures* departures = instrument_.departures();
  double deepest = std::abs(focus_);
  for (double depth : layout_.depths) deepest = std::max(deepest, std::abs(focus_ + depth));
  const double reach =
      instrument_.window() +
      (deepest > 0 ? departures->spread(departures->stated().begin(), deepest) : 0);
  const double phase = !camera.ideal() ? 0.5 : plane ? 0 : truth_.phase;
  const auto span = [&](double from, double to, double& origin) {
    const double first = std::floor((from - reach) / pitch) - 1;
    origin = pitch * (first + phase);
    return static_cast<int>((to + reach) / pitch - first) + 2 + plane;
  };
  grid_.columns = span(low.x, high.x, grid_.origin.x);
  if (plane) grid_.rows = span(low.y, high.y, grid_.origin.y);
  if (static_cast<double>(grid_.columns) * grid_.rows > kMostGridBins) {
    throw std::invalid_argument(
        "pixels must be given for so fine a camera: without an edge it "
        "would take " +
        std::to_string(grid_.rows) + " by " + std::to_string(grid_.columns) +
        " of them to hold the light.");
  }
}

void VirtualCamera::render() {
  lay_grid();
  grid_.focus = focus_;
  const int columns = grid_.columns, size = grid_.rows * columns;
  shares_.resize(grid_.size());
  const int light = kFlux;
  images_.render(binning_.imager, binning_.table, grid_, truth_.at, &light, 1, shares_.data(), {});
  for (int row = 1; row < grid_.rows && columns < grid_.stride(); ++row) {
    const auto from = shares_.begin() + static_cast<std::ptrdiff_t>(row) * grid_.stride();
    std::copy_n(from, columns, shares_.begin() + static_cast<std::ptrdiff_t>(row) * columns);
  }
  std::fill(shares_.begin() + size, shares_.begin() + padded(size), 0.0);
  for (double& share : shares_) share = share > 0 ? share : 0;
  const Vector& flat = instrument_.camera().flat;
  for (std::size_t i = 0; i < flat.size(); ++i) shares_[i] *= flat[i];
  laid_ = true;
}

Vector& VirtualCamera::frame(double duration) {
  if (!laid_) render();
  const Camera& camera = instrument_.camera();

  const double light = scene_.photons * duration * camera.efficiency;
  const double background = truth_.at[kBackground] * duration;
  const int size = grid_.rows * grid_.columns;
  frame_.resize(padded(size));
  if (camera.background_map.empty()) {
    draw_counts(counting_.of(random_), shares_.data(), light, background, frame_.data(), size);
  } else {
    Vector means(padded(size));
    for (int i = 0; i < size; ++i)
      means[i] = light * shares_[i] + duration * camera.background_map[i];
    draw_counts(counting_.of(random_), means.data(), 1, 0, frame_.data(), size);
  }
  frame_.resize(size);
  add_noise();
  for (int i = 0; i < size && !(camera.gives_electrons() && std::isinf(camera.saturation)); ++i) {
    frame_[i] = std::min(frame_[i] / camera.gain[i] + camera.offset[i], camera.saturation);
  }
  return frame_;
}

void VirtualCamera::add_noise() {
  const Camera& camera = instrument_.camera();
  const int size = static_cast<int>(frame_.size());
  if (camera.excess_noise > 1) {
    // Each electron is multiplied by a gamma variate of mean 1 and this variance.
    const double spread = square(camera.excess_noise) - 1;
    for (int i = 0; i < size; ++i) {
      if (i % 65536 == 65535) check_interrupt();
      frame_[i] = spread * draw_gamma(random_, frame_[i] / spread);
    }
  }
  if (camera.read_noise == 0) return;
  alignas(64) double normals[kPhotonBatch];
  for (int first = 0; first < size; first += kPhotonBatch) {
    const int count = std::min(kPhotonBatch, size - first);
    kernels().draw(counting_.of(random_), 0, 0, normals, whole_groups(count));
    for (int i = 0; i < count; ++i) frame_[first + i] += camera.noise(first + i) * normals[i];
  }
}

LaneStates& VirtualCamera::Lanes::of(Random& parent) {
  if (!std::exchange(seeded, true)) {
    for (auto& words : states.words) {
      for (std::uint64_t& word : words) word = parent.spawn();
    }
  }
  return states;
}

void VirtualCamera::photons(double duration, const Sink& sink) {
  const double light = scene_.photons * duration * instrument_.camera().efficiency;
  if (instrument_.dimensions() == 1 && !scene_.through_bins) return draw_each(light, random_, sink);
  const Vector& counts = frame(duration);
  scatter_photons(grid_, binning_.imager.pitch(), shares_, counts, placing_.of(scatter_), sink);
  if (!instrument_.compact()) draw_beyond_grid(light, sink);
}

void VirtualCamera::draw_each(double light, Random& random, const Sink& sink) {
  LaneStates& states = placing_.of(random);
  alignas(64) double batch[kPhotonBatch + kNormalGroup];
  int held = 0;
  const Parameters values = model_.psf().values(truth_.at);
  const double stretch = model_.psf().width(truth_.at);
  const double size = scene_.emitters.empty() ? scene_.theta : 1;
  std::vector<Segment> own;
  for (const PointEmitter& one : scene_.emitters) own.push_back({one.place.x, 0, one.weight});
  if (own.empty() && !instrument_.priors().brightness.known()) {
    const double share = truth_.at[kBrightness];
    own = {{-share, 0, 1 - share}, {1 - share, 0, share}};
  }
  for (const Segment& segment : own.empty() ? instrument_.source().segments() : own) {
    const double centre = (scene_.centroid.x + size * segment.centre) / stretch;
    const double width = size * segment.width / stretch;
    for (double left = random.poisson(light * segment.weight); left > 0;) {
      const int count = static_cast<int>(std::min<double>(left, kPhotonBatch - held));
      if (instrument_.gaussian()) {
        kernels().draw(states, centre, width, batch + held, whole_groups(count));
      } else {
        for (int i = held; i < held + count; ++i) {
          batch[i] = centre + instrument_.draw(random, values.begin()).x / stretch;
          if (width > 0) batch[i] += width * (random.uniform() - 0.5);
        }
      }
      if (stretch != 1) {
        for (int i = held; i < held + count; ++i) batch[i] *= stretch;
      }
      left -= count;
      if ((held += count) == kPhotonBatch) {
        check_interrupt();
        sink(batch, held);
        held = 0;
      }
    }
  }
  sink(batch, held);
}

void VirtualCamera::draw_beyond_grid(double light, const Sink& sink) {
  // A second, independent exposure supplies whatever falls outside.
  const double pitch = binning_.imager.pitch();
  const auto outside = [&](double x, double origin, int bins) {
    return std::abs(x - origin - pitch * (bins - 1) / 2) >= pitch * bins / 2;
  };
  if (instrument_.dimensions() == 1) {
    return draw_each(light, scatter_, [&](const double* x, int count) {
      for (int i = 0; i < count; ++i) {
        if (outside(x[i], grid_.origin.x, grid_.columns)) sink(x + i, 1);
      }
    });
  }
  const EmitterLayout& emitters = images_.layout();
  const Parameters values = model_.psf().values(truth_.at);
  for (int j = 0; j < emitters.size(); ++j) {
    const auto count = static_cast<std::int64_t>(scatter_.poisson(light * emitters.weights[j]));
    for (std::int64_t i = 0; i < count; ++i) {
      if (i % 65536 == 65535) check_interrupt();
      const Point place =
          scene_.centroid + emitters.places[j] + instrument_.draw(scatter_, values.begin());
      if (outside(place.x, grid_.origin.x, grid_.columns) ||
          outside(place.y, grid_.origin.y, grid_.rows)) {
        const double pair[] = {place.x, place.y};
        sink(pair, 1);
      }
    }
  }
}

}  // namespace subrayleigh
