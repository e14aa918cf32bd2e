#include "inference/data/binned_counts.hpp"

#include <algorithm>
#include <numeric>

#include "numerics/special.hpp"

namespace subrayleigh {

void BinnedCounts::blank(const Window& window) {
  origin = window.origin.x;
  origin_y = window.origin.y;
  focus = window.focus;
  size = window.columns;
  rows = window.rows;
  points = open = cropped = false;
  unused[0] = unused[1] = 0;
  multiplied.clear();
  // A count of 1 with a mean of 1 adds nothing to any sum.
  for (Vector* row : {&counts, &noise}) row->assign(window.size(), 1.0);
  for (Vector* row : {&exposure, &time, &recorded}) row->assign(window.size(), 0);
}

BinnedCounts BinnedCounts::part(int left, int top, int columns, int part_rows, double pitch) const {
  BinnedCounts out;
  out.blank({window().origin + pitch * Point{1.0 * left, 1.0 * top}, columns, part_rows, focus});
  std::vector<int> bins(counts.size(), -1);
  for (int y = 0; y < part_rows; ++y) {
    const int from = (top + y) * padded(size) + left, to = y * padded(columns);
    std::iota(&bins[from], &bins[from] + columns, to);
    for (auto values : {&BinnedCounts::counts, &BinnedCounts::exposure, &BinnedCounts::noise,
                        &BinnedCounts::time, &BinnedCounts::recorded})
      std::copy_n(&(this->*values)[from], columns, &(out.*values)[to]);
  }
  (out.multiplied = multiplied).renumber(bins);
  out.cropped = true;
  out.finish();
  return out;
}

void BinnedCounts::finish() {
  const std::size_t bins = counts.size();
  reference.resize(bins);
  inverse_reference.resize(bins);
  for (std::size_t i = 0; i < bins; ++i) reference[i] = std::max(counts[i], 1.0);
  for (std::size_t i = 0; i < bins; ++i) inverse_reference[i] = 1 / reference[i];
}

double least_background(const std::vector<BinnedCounts>& grids) {
  double least = -kInfinity;
  for (const BinnedCounts& grid : grids) {
    if (grid.multiplied.size() > 0) return 0;
    for (std::size_t i = 0; i < grid.time.size(); ++i) {
      if (grid.time[i] > 0) least = std::max(least, -0.5 * grid.noise[i] / grid.time[i]);
    }
  }
  return least;
}

}  // namespace subrayleigh
