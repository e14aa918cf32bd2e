#include "inference/search/features.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

ExcessMap::Cell& ExcessMap::Cell::operator+=(const Cell& other) {
  counts += other.counts;
  mean += other.mean;
  noise += other.noise;
  exposure += other.exposure;
  return *this;
}

double ExcessMap::Cell::significance() const {
  if (!(counts > mean)) return 0;
  // The root of the deviance, or its series.
  const double expected = std::max(mean + noise, 0.0) + 0.02,
               ratio = (counts + noise + 0.02) / expected;
  if (ratio < 1.5) return (counts - mean) / std::sqrt(expected * (2 + ratio) / 3);
  return std::sqrt(2 * half_deviance(ratio * expected, expected));
}

ExcessMap::ExcessMap(const Instrument& instrument, const BinnedCounts& grid, const Vector& means,
                     double widths)
    : tails_(instrument.gaussian() ? 1e-4 : 0.06) {
  const double pitch = instrument.imager().pitch();
  const int group = std::max(static_cast<int>(widths / 3 / pitch + 0.5), 1);
  const bool plane = instrument.dimensions() == 2;
  step_ = group * pitch;
  half_ = static_cast<int>(widths / 2 / step_ + 0.2);
  origin_ = grid.window().origin + (step_ - pitch) / 2 * Point{1, 1.0 * plane};
  columns_ = (grid.size + group - 1) / group;
  rows_ = (grid.rows + group - 1) / group;
  cells_.resize(static_cast<std::size_t>(columns_) * rows_);
  for (int y = 0; y < grid.rows; ++y) {
    Cell* cell = &cells_[y / group * columns_];
    for (int i = y * padded(grid.size), last = i + grid.size; i < last; ++cell) {
      for (const int end = std::min(i + group, last); i < end; ++i) {
        if (grid.exposure[i] == 0) continue;
        *cell += {grid.recorded[i], means[i], grid.noise[i], grid.exposure[i]};
      }
    }
  }
  exposure_ = std::max(largest(grid.exposure), exposure_);
  std::vector<Cell> down(columns_);
  boxes_.reserve(cells_.size());
  for (int y = 0; y < rows_; ++y) {
    const int first = std::max(y - half_, 0), last = std::min(y + half_, rows_ - 1);
    std::copy_n(&cells_[first * columns_], columns_, down.begin());
    for (int v = first + 1; v <= last; ++v) {
      for (int x = 0; x < columns_; ++x) down[x] += cells_[v * columns_ + x];
    }
    for (int x = 0; x < columns_; ++x) {
      Cell box;
      for (int u = std::max(x - half_, 0); u <= x + half_ && u < columns_; ++u) box += down[u];
      boxes_.push_back(box);
    }
  }
}

double ExcessMap::highest_significance() const {
  double most = 0;
  for (const Cell& box : boxes_) {
    // The plain ratio is never below the significance, and is far cheaper.
    if (box.excess() * std::abs(box.excess()) > most * most * (box.mean + box.noise)) {
      most = std::max(most, box.significance());
    }
  }
  return most;
}

void ExcessMap::add_peaks(int most, std::vector<Feature>& features) const {
  if (most <= 0) return;
  // Only a box that may beat the last of those kept so far is looked at.
  const auto higher = [](auto& a, auto& b) { return a.significance > b.significance; };
  std::stable_sort(features.begin(), features.end(), higher);
  double least = 0;
  const auto trim = [&] {
    if (features.size() < static_cast<std::size_t>(most)) return;
    features.resize(most);
    least = features.back().significance;
  };
  trim();
  const auto around = [&](int x, int y, int reach, const auto& visit) {
    for (int v = std::max(y - reach, 0); v <= std::min(y + reach, rows_ - 1); ++v) {
      for (int u = std::max(x - reach, 0); u <= std::min(x + reach, columns_ - 1); ++u) {
        visit(u, v, v * columns_ + u);
      }
    }
  };
  for (int y = 0, i = 0; y < rows_; ++y) {
    for (int x = 0; x < columns_; ++x, ++i) {
      const Cell& box = boxes_[i];
      const double excess = box.excess();
      if (!(excess * std::abs(excess) > least * least * std::max(box.mean + box.noise, 0.0)))
        continue;
      // Most boxes lie on a slope, which takes no logarithm to see.
      bool peak = true;
      around(x, y, 1, [&](int, int, int j) {
        const Cell& other = boxes_[j];
        peak &= !(other.counts > box.counts && other.mean <= box.mean && other.noise <= box.noise);
      });
      if (!peak) continue;
      const double height = box.significance();
      peak = height > least;
      around(x, y, 1, [&](int, int, int j) {
        if (!peak || j == i) return;
        const double other = boxes_[j].significance();
        peak = j < i ? height > other : height >= other;
      });
      if (!peak) continue;
      Point moment;
      double light = 0;
      around(x, y, std::max(half_, 1), [&](int u, int v, int j) {
        const double own = std::max(cells_[j].excess(), 0.0);
        moment = moment + own * centre(u, v);
        light += own;
      });
      // A box holds about three quarters of an emitter's light along each axis.
      const double share = rows_ > 1 ? 0.6 : 0.78;
      const Feature found{1 / light * moment, excess / (share * exposure_), height};
      features.insert(std::upper_bound(features.begin(), features.end(), found, higher), found);
      trim();
    }
  }
}

Outline ExcessMap::outline() const {
  double peak = 0;
  for (const Cell& box : boxes_) peak = std::max(peak, box.excess());
  const Point middle = centre(columns_ / 2, rows_ / 2);
  Outline sums;
  for (int y = 0, i = 0; y < rows_; ++y) {
    for (int x = 0; x < columns_; ++x, ++i) {
      const Cell& box = boxes_[i];
      const double noise = 4 * std::sqrt(std::max(box.mean + box.noise, 0.0));
      if (!(box.excess() > std::min(std::max(tails_ * peak, noise), 0.6 * peak))) continue;
      const double light = std::max(cells_[i].excess(), 0.0);
      const Point at = centre(x, y) - middle;
      sums = {sums.centre + light * at, sums.xx + light * at.x * at.x,
              sums.xy + light * at.x * at.y, sums.yy + light * at.y * at.y, sums.flux + light};
    }
  }
  if (!(sums.flux > 0)) return {middle, 0, 0, 0, 1 / exposure_};
  const Point mean = 1 / sums.flux * sums.centre;
  const double grouping = square(step_) / 12;
  return {middle + mean, sums.xx / sums.flux - square(mean.x) - grouping,
          sums.xy / sums.flux - mean.x * mean.y,
          rows_ > 1 ? sums.yy / sums.flux - square(mean.y) - grouping : 0, sums.flux / exposure_};
}

double sky_rate(const Instrument& instrument, const BinnedCounts& grid) {
  const int group = static_cast<int>(1.5 / instrument.imager().pitch()) + 1;
  Vector rates;
  double counts = 0, time = 0, total = 1e-300;
  for (std::size_t i = 0, taken = 0; i < grid.time.size(); ++i) {
    if (grid.time[i] == 0) continue;
    counts += grid.recorded[i];
    time += grid.time[i];
    total += grid.time[i];
    if (++taken % group > 0) continue;
    rates.push_back(counts / time);
    counts = time = 0;
  }
  if (rates.empty()) return 0.5 / total;
  const auto third = rates.begin() + static_cast<std::ptrdiff_t>(rates.size() / 3);
  std::nth_element(rates.begin(), third, rates.end());
  return std::max(*third, 0.5 / total);
}

}  // namespace subrayleigh
