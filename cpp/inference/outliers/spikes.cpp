#include "inference/outliers/spikes.hpp"

#include <optional>

#include "numerics/interrupt.hpp"

namespace subrayleigh::screen {
namespace {

/// No object is taken to fill a sensor whose sides are this many PSF widths long.
constexpr double kOpenSky = 20;

double quantile(Vector& values, double share) {
  const auto at = values.begin() + static_cast<int>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

class SpikeFinder {
 public:
  SpikeFinder(const Instrument& instrument, const CoaddedFrames& frames, double sets)
      : instrument_(instrument),
        camera_(instrument.camera()),
        sheet_(frames),
        unit_(square(camera_.excess_noise)),
        least_(threshold(static_cast<double>(frames.counts.size()), sets)) {}

  std::vector<int> find() {
    std::vector<int> found;
    if (!survey()) return found;
    for (int d = 0; d < 4; ++d) {
      for (int steps = 1; steps <= kWidestTrack; ++steps) {
        const double apart = square(steps * camera_.pitch) * (d < 2 ? 1 : 2);
        const double gaussian = 2 * apart / (1 + square(camera_.pitch) / 3);
        least_factor_[d][steps - 1] = std::max(std::exp(std::min(gaussian, 100.0)), 2.0);
      }
    }
    const int columns = sheet_.window.columns;
    for (int y = 0; y < sheet_.window.rows; ++y) {
      if (y % 64 == 63) check_interrupt();
      const double* row = sheet_.counts.data() + y * columns;
      for (int x = 0; x < columns; ++x) {
        if (row[x] > cut_ && is_spike(x, y)) found.push_back(y * columns + x);
      }
    }
    return found;
  }

 private:
  double shift(int i) const { return sheet_.reads[i] * square(camera_.noise(i)) / unit_; }

  /// Takes the sky's level and its scatter from a sample of neighbouring pixels.
  bool survey() {
    const int size = static_cast<int>(sheet_.counts.size());
    Vector counts, rates, jumps;
    const int every = size / std::clamp(size / 8, 250, 2048) | 1;
    for (Vector* sample : {&counts, &rates, &jumps}) sample->reserve(size / every + 1);
    for (int i = 0; i + 1 < size; i += every) {
      if (sheet_.time[i] == 0 || sheet_.time[i + 1] == 0) continue;
      const double count = sheet_.counts[i], next = sheet_.counts[i + 1];
      counts.push_back(count);
      rates.push_back(count / sheet_.time[i]);
      const double variance = unit_ * (std::max(count + next, 0.0) + shift(i) + shift(i + 1));
      jumps.push_back(square(count - next) / (variance + 1));
    }
    if (counts.size() < 4) return false;
    const double usual = std::max(quantile(counts, 0.5), 0.0);
    cut_ = usual + std::sqrt(2 * least_ * (usual + 1));
    const Window& window = sheet_.window;
    const int side = window.rows > 1 ? std::min(window.rows, window.columns) : window.columns;
    if (camera_.noisy() && side * camera_.pitch >= kOpenSky) {
      sky_ = std::max(quantile(rates, 0.1), 0.0);
    }
    // A sky that is rougher than its noise has an uneven response or a wrong gain, not spikes.
    constexpr double kMedianOfSquare = 0.455;
    const double rough = quantile(jumps, 0.5) / kMedianOfSquare;
    if (rough > 1.5) least_ *= 2 * rough;
    return true;
  }

  /// It is -1 where there are no data.
  int index(int x, int y) const {
    if (x < 0 || x >= sheet_.window.columns || y < 0 || y >= sheet_.window.rows) return -1;
    const int i = y * sheet_.window.columns + x;
    return sheet_.time[i] == 0 ? -1 : i;
  }

  /// The most light from the source, over its exposure, that a neighbour's count allows.
  double light(int i) const {
    const double count = std::max(sheet_.counts[i], 0.0);
    const double most = count + unit_ + 2 * std::sqrt(unit_ * (count + shift(i) + unit_));
    return std::max(most / sheet_.time[i] - sky_, 0.0) / camera_.response(i);
  }

  bool is_spike(int x, int y) {
    const int i = y * sheet_.window.columns + x;
    if (sheet_.time[i] == 0) return false;
    const double own = (sheet_.counts[i] / sheet_.time[i] - sky_) / camera_.response(i);
    for (int d = 0; d < (sheet_.window.rows > 1 ? 4 : 1); ++d) {
      for (int steps = 1; steps <= kWidestTrack; ++steps) {
        const int dx = steps * kDirections[d][0], dy = steps * kDirections[d][1];
        const int before = index(x - dx, y - dy), after = index(x + dx, y + dy);
        if (before < 0 || after < 0) continue;
        // Three ever dearer tests, of which a clean spot fails the first.
        const double factor = least_factor_[d][steps - 1];
        const int higher = sheet_.counts[before] > sheet_.counts[after] ? before : after;
        if (own * camera_.response(higher) * sheet_.time[higher] <=
            factor * (sheet_.counts[higher] + unit_ - sky_ * sheet_.time[higher])) {
          continue;
        }
        const double source = std::max(light(before), light(after)) * camera_.response(i);
        if (!exceeds(i, factor * source)) continue;
        if (!contrast_) contrast_.emplace(instrument_);
        const double most = (*contrast_)(d, steps);
        if (exceeds(i, std::max(2 * most, square(square(most))) * source)) return true;
      }
    }
    return false;
  }

  bool exceeds(int i, double source) const {
    const double mean = (sky_ + source) * sheet_.time[i];
    return surprise((sheet_.counts[i] + shift(i)) / unit_, (mean + shift(i)) / unit_,
                    camera_.excess_noise) > least_;
  }

  const Instrument& instrument_;
  const Camera& camera_;
  const CoaddedFrames& sheet_;
  double unit_, least_, cut_ = 0, sky_ = 0;
  /// The contrast of a Gaussian of half the PSF's width, which takes no image to know.
  double least_factor_[kDirections.size()][kWidestTrack] = {};
  std::optional<Contrast> contrast_;
};

}  // namespace

Contrast::Contrast(const Instrument& instrument)
    : directions_(instrument.dimensions() == 2 ? 4 : 1) {
  const Imager& imager = instrument.imager();
  const double pitch = imager.pitch();
  const int half = std::min(static_cast<int>(8 / pitch), 64) + kWidestTrack + 1;
  const int rise = directions_ > 1 ? half : 0, edge = directions_ > 1 ? kWidestTrack : 0;
  const Window window{{-half * pitch, -rise * pitch}, 2 * half + 1, 2 * rise + 1};
  Vector image(window.size());
  Workspace workspace;
  const Parameters psf = instrument.priors().stated_psf();
  const int unvaried = -1;
  const Mix whole{1};
  for (auto& row : most_) row.fill(1);
  const int phases = pitch > 0.3 ? 4 : 1;
  for (int phase = 0; phase < (rise ? phases * phases : phases); ++phase) {
    const Point place{pitch * (phase % phases) / phases, pitch * (phase / phases) / phases};
    imager.render(window, {&place, 1, psf.begin()}, {&whole, &unvaried, 1}, image.data(),
                  workspace);
    const double peak = image[rise * window.stride() + half];
    for (int y = edge; y < window.rows - edge; ++y) {
      for (int x = kWidestTrack; x < window.columns - kWidestTrack; ++x) {
        const double* at = image.data() + y * window.stride() + x;
        if (*at < 1e-6 * peak) continue;
        for (int d = 0; d < directions_; ++d) {
          for (int steps = 1; steps <= kWidestTrack; ++steps) {
            const int step = steps * (kDirections[d][0] + kDirections[d][1] * window.stride());
            const double beside = std::max((at[-step] + at[step]) / 2, 1e-12 * peak);
            most_[d][steps - 1] = std::max(most_[d][steps - 1], *at / beside);
          }
        }
      }
    }
  }
}

std::vector<ExcludedBin> find_spikes(const Instrument& instrument, const CameraData& data,
                                     double sets) {
  std::vector<ExcludedBin> found;
  int grid = 0;
  sets *= static_cast<double>(data.coadded().size());
  for (const CoaddedFrames& frames : data.coadded()) {
    check_interrupt();
    const Window& window = frames.window;
    for (int i : SpikeFinder(instrument, frames, sets).find()) {
      const Point steps{1.0 * (i % window.columns), 1.0 * (i / window.columns)};
      found.push_back({grid, window.origin + instrument.camera().pitch * steps});
    }
    ++grid;
  }
  return found;
}

}  // namespace subrayleigh::screen
