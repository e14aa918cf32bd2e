#include "inference/data/coadded_frames.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// How much sky is kept around the light, in PSF widths.
constexpr double kSkyMargin = 20;

/// Counts and exposure times in square blocks of `side` pixels.
struct Blocks {
  int side, columns, rows;
  Vector counts, time;

  Blocks(const Vector& fine, const Vector& times, int width, int height, int factor, int pixels)
      : side(pixels),
        columns((width + factor - 1) / factor),
        rows((height + factor - 1) / factor),
        counts(static_cast<std::size_t>(columns) * rows),
        time(counts) {
    for (int y = 0; y < height; ++y) {
      if (y % 64 == 0) check_interrupt();
      for (int x = 0, i = y / factor * columns; x < width; ++i) {
        for (const int end = std::min(x + factor, width); x < end; ++x) {
          counts[i] += fine[y * width + x];
          time[i] += times[y * width + x];
        }
      }
    }
  }

  /// How far each two by two blocks stand above the sky, in units of its scatter.
  Vector heights() const {
    Vector rates(counts.size()), weights(counts.size()), sample;
    const std::size_t every = counts.size() / 4096 * 2 + 1;
    for (int y = 0, i = 0; y < rows; ++y) {
      for (int x = 0; x < columns; ++x, ++i) {
        const int right = x + 1 < columns, down = y + 1 < rows ? columns : 0;
        if (!right || !down) continue;
        weights[i] = time[i] + time[i + 1] + time[i + down] + time[i + down + 1];
        if (weights[i] == 0) continue;
        rates[i] =
            (counts[i] + counts[i + 1] + counts[i + down] + counts[i + down + 1]) / weights[i];
        if (i % every == 0) sample.push_back(rates[i]);
      }
    }
    if (sample.empty()) return weights;
    const auto quantile = [&](double share) {
      const auto at =
          sample.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(sample.size()));
      std::nth_element(sample.begin(), at, sample.end());
      return *at;
    };
    // The scatter is measured, so that an uneven sky does not pass for light. The root undoes the
    // skew of few counts.
    const double full = largest(weights), sky = quantile(0.5);
    const double variance = std::max(square((quantile(0.84) - sky) * full), sky * full) + 1e-3;
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const double noise = variance * weights[i] / full, excess = (rates[i] - sky) * weights[i];
      rates[i] =
          excess > 3 * std::sqrt(noise) ? std::sqrt(2 * half_deviance(noise + excess, noise)) : 0;
    }
    return rates;
  }
};

/// Whatever stands out of the sky within reach of the brightest spot, at several scales.
Region lit_region(const CoaddedFrames& frames, const Instrument& instrument) {
  const Window& window = frames.window;
  const int size[2] = {window.columns, window.rows};
  const double pitch = instrument.camera().pitch;
  const int side = std::max(static_cast<int>(1.5 / pitch + 0.5), 1);
  Blocks blocks(frames.counts, frames.time, window.columns, window.rows, side, side);
  std::optional<Region> lit;
  int anchor[2] = {};
  for (int level = 0; level < 3 && std::min(blocks.columns, blocks.rows) >= 8; ++level) {
    const Vector heights = blocks.heights();
    const double least = std::sqrt(2 * std::log(static_cast<double>(heights.size()))) + 0.7;
    const auto place = [&](std::size_t i, int a) {
      return (static_cast<int>(a == 0 ? i % blocks.columns : i / blocks.columns) + 1) * blocks.side;
    };
    const std::size_t top = std::max_element(heights.begin(), heights.end()) - heights.begin();
    // With nothing above the noise, the highest spot is as good a guess as any.
    if (level == 0 || (!lit && heights[top] > least)) {
      for (int a = 0; a < 2; ++a) anchor[a] = place(top, a);
    }
    for (std::size_t i = 0; i < heights.size(); ++i) {
      if (heights[i] <= least) continue;
      const int at[2] = {place(i, 0), place(i, 1)};
      if (pitch * std::hypot(at[0] - anchor[0], at[1] - anchor[1]) > kMaxExtent + 8) continue;
      if (!lit) lit = Region{{at[0], at[1]}, {at[0], at[1]}};
      for (int a = 0; a < 2; ++a) {
        lit->first[a] = std::min(lit->first[a], at[a]);
        lit->end[a] = std::max(lit->end[a], at[a]);
      }
    }
    blocks = Blocks(blocks.counts, blocks.time, blocks.columns, blocks.rows, 3, 3 * blocks.side);
    if (level == 2 || lit || std::min(blocks.columns, blocks.rows) < 8) {
      if (!lit) lit = Region{{anchor[0], anchor[1]}, {anchor[0], anchor[1]}};
    }
  }
  if (!lit) return {{0, 0}, {size[0], size[1]}};
  const int margin = static_cast<int>(kSkyMargin / pitch) + 4;
  for (int a = 0; a < 2; ++a) {
    lit->first[a] = std::max(lit->first[a] - margin, 0);
    lit->end[a] = std::min(lit->end[a] + margin, size[a]);
  }
  return *lit;
}

}  // namespace

void CoaddedFrames::lay_pixels(const Instrument& instrument, BinnedCounts& grid) const {
  Region region{{0, 0}, {window.columns, window.rows}};
  if (window.rows > 1 && counts.size() > kWholeImage) region = lit_region(*this, instrument);
  lay_pixels(instrument.camera(), region, grid);
  if (instrument.priors().background_order > 0) grid.multiplied.clear();
}

void CoaddedFrames::lay_pixels(const Camera& whole, const Region& region,
                               BinnedCounts& grid) const {
  const Camera& camera = part ? *part : whole;
  const int pixels = static_cast<int>(counts.size());
  double read_variance = square(camera.read_noise);
  if (read_variance == 0) {
    // Negative values need some read noise to explain them, and are a measure of it.
    double squares = 0, below = 0;
    for (int i = 0; i < pixels; ++i) {
      if (counts[i] >= 0) continue;
      squares += square(counts[i]);
      below += reads[i];
    }
    if (below > 0) read_variance = squares / below;
  }
  const Point corner{static_cast<double>(region.first[0]), static_cast<double>(region.first[1])};
  const Window kept{window.origin + camera.pitch * corner, region.end[0] - region.first[0],
                    region.end[1] - region.first[1], window.focus};
  grid.blank(kept);
  grid.cropped = kept.columns * kept.rows < pixels;
  const double unit = 1 / square(camera.excess_noise);
  for (int y = 0; y < kept.rows; ++y) {
    int i = (region.first[1] + y) * window.columns + region.first[0];
    for (int bin = y * kept.stride(), end = bin + kept.columns; bin < end; ++bin, ++i) {
      if (reads[i] == 0) continue;
      const double variance = camera.read_noises.empty() ? read_variance : square(camera.noise(i));
      const double shift = unit * unit * reads[i] * variance;
      grid.fill(bin, unit * counts[i], unit * time[i] * camera.response(i));
      grid.counts[bin] += shift;
      grid.noise[bin] = shift;
      grid.time[bin] = unit * time[i];
      if (!camera.background_map.empty()) {
        // A known map adds to the mean and to the variance, just as the shift does.
        grid.noise[bin] += grid.time[bin] * camera.background_map[i];
        grid.recorded[bin] -= grid.time[bin] * camera.background_map[i];
      } else if (unit < 1)
        grid.multiplied.add(bin, counts[i], reads[i] * variance, camera.excess_noise);
    }
  }
}

}  // namespace subrayleigh
