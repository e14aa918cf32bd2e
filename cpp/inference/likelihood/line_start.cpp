#include "inference/likelihood/line_start.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Sums over a sliding box of 2 half + 1 bins.
Vector boxed(const Vector& values, int size, int half) {
  Vector running(size + 1), sums(size);
  std::partial_sum(values.begin(), values.begin() + size, running.begin() + 1);
  for (int i = 0; i < size; ++i) {
    sums[i] = running[std::min(i + half + 1, size)] - running[std::max(i - half, 0)];
  }
  return sums;
}

/// The rate in the darker part of a grid.
double dark_rate(const Vector& counts, const Vector& time) {
  Vector rates;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (time[i] > 0) rates.push_back(counts[i] / time[i]);
  }
  if (rates.empty()) return 0;
  const auto third = rates.begin() + rates.size() / 3;
  std::nth_element(rates.begin(), third, rates.end());
  return *third;
}

}  // namespace

Moments position_moments(CameraData& data) {
  // An ideal camera's data are one grid. Counts in bins need not be laid out first.
  const bool binned = !data.coadded().empty();
  const CoaddedFrames* frames = binned ? &data.coadded().front() : nullptr;
  const BinnedCounts* grid = binned ? nullptr : &data.grids().front();
  BinMoments m = binned ? kernels().bin_moments(frames->counts.data(), frames->window.columns)
                        : kernels().bin_moments(grid->counts.data(), grid->size);
  if (binned || !grid->points) {
    // Sheppard's corrections for grouping.
    m.fourth += 7.0 / 240 - m.second / 2;
    m.second -= 1.0 / 12;
  }
  const double area = square(kFineBin), origin = binned ? frames->window.origin.x : grid->origin;
  return {m.count, origin + kFineBin * m.mean, area * m.second, area * area * m.fourth,
          binned ? frames->time[0] : data.time()};
}

CameraStart camera_start(const Instrument& instrument, CameraData& data) {
  const double c = instrument.source().moment(2), pitch = instrument.bins().pitch();
  const auto& grids = data.grids();
  if (instrument.has_moments()) {
    const Moments m = position_moments(data);
    return {m.mean, m.count / grids[0].exposure[0], 0, std::sqrt(std::max(m.second - 1, 0.0) / c),
            kFineBin * grids[0].size};
  }
  const auto darker = [](auto& a, auto& b) { return total(a.recorded) < total(b.recorded); };
  const BinnedCounts& grid = grids.size() == 1
                                 ? *data.pieces()[0].grid
                                 : *std::max_element(grids.begin(), grids.end(), darker);
  const int size = grid.size, half = static_cast<int>(0.75 / pitch);
  const Vector counts = boxed(grid.recorded, size, half), time = boxed(grid.time, size, half);
  const Vector exposure = boxed(grid.exposure, size, half);
  double background = instrument.camera().background;
  if (instrument.camera().fit_background) {
    background = std::max(dark_rate(counts, time), 0.5 / std::max(total(grid.time), 1e-300));
  }
  const double fullest = largest(exposure);
  const double longest = largest(grid.exposure);
  Vector signal(size);
  double noise = 0;
  for (int i = 0; i < size; ++i) {
    if (grid.exposure[i] > 0) noise = std::max(noise, grid.noise[i] + background * grid.time[i]);
    signal[i] = (counts[i] - background * time[i]) / std::max(exposure[i] / fullest, 0.3);
  }
  const double peak = largest(signal);
  // A slit's first side lobe is 4.7% of its peak.
  const double tails = instrument.psf().traits().gaussian ? 1e-3 * peak : 0.06 * peak + 1;
  const double cut = std::min(std::max(tails, 4.5 * std::sqrt(noise * (2 * half + 1))), 0.6 * peak);
  double light = 0, first = 0, second = 0;
  int low = size, high = 0;
  for (int i = 0; i < size; ++i) {
    if (!(signal[i] > cut && signal[i] > 0)) continue;
    light += signal[i];
    first += signal[i] * i;
    second += signal[i] * i * i;
    low = std::min(low, i);
    high = i;
  }
  if (light == 0) return {grid.origin + pitch * size / 2, 1 / longest, background, 0, 0};
  const double mean = first / light, variance = square(pitch) * (second / light - mean * mean);
  return {grid.origin + pitch * mean, light / (2 * half + 1) / longest, background,
          std::sqrt(std::max(variance - 1, 0.0) / c), pitch * (high - low)};
}

}  // namespace subrayleigh
