#include "inference/data/folded_tails.hpp"

#include <algorithm>
#include <numeric>

namespace subrayleigh {
namespace {

/// A period with less than this share of the photons is a tail. It is what a point sends three
/// periods away, and a third of what the longest line sends into each period.
double tail_share(const Source& source) {
  double share = 0.005;
  for (const Segment& part : source.segments()) share = std::min(share, 0.1 * part.weight);
  return share;
}

}  // namespace

void expose_evenly(BinnedCounts& grid, double exposure) {
  for (int row = 0; row < grid.rows; ++row) {
    const std::size_t first = static_cast<std::size_t>(row) * padded(grid.size);
    std::copy_n(&grid.recorded[first], grid.size, &grid.counts[first]);
    std::fill_n(&grid.exposure[first], grid.size, exposure);
    std::fill_n(&grid.noise[first], grid.size, 0.0);
  }
}

bool fold_tails(const Instrument& instrument, BinnedCounts& whole,
                std::vector<BinnedCounts>& parts) {
  const int period = instrument.tail_period(), group = kFoldedPeriods * period;
  if (period == 0 || whole.size < 2 * group) return false;
  const double* counts = whole.recorded.data();
  const auto light = [&](int first, int size) {
    return std::reduce(counts + first, counts + first + size);
  };
  const double most = tail_share(instrument.source()) * light(0, whole.size);
  int first = 0, end = whole.size;
  while (first + 2 * period < end && light(first, period) <= most) first += period;
  while (first + 2 * period < end && light(end - period, period) <= most) end -= period;
  // The object keeps a margin. What is left after the last whole group is dropped if it lies far
  // out, and otherwise the groups move outwards.
  const auto groups_in = [&](int& room) {
    room = std::max(room - period / 2, 0);
    const int groups = room / group;
    if (groups < 3) room = groups * group;
    return groups;
  };
  int right = whole.size - end;
  const int before = groups_in(first), after = groups_in(right);
  if (before + after == 0) return false;
  end = whole.size - right;
  whole.unused[0] = first - before * group;
  whole.unused[1] = right - after * group;

  parts.resize(1 + before + after);
  const auto lay = [&](BinnedCounts& part, int start, int size, int teeth) {
    part.blank({{whole.origin + kFineBin * start}, size});
    part.cropped = true;
    double* sums = part.recorded.data();
    for (const double* from = counts + start; teeth-- > 0; from += period) {
      for (int i = 0; i < size; ++i) sums[i] += from[i];
    }
    expose_evenly(part, whole.exposure[0]);
    part.finish();
  };
  lay(parts[0], first, end - first, 1);
  for (int k = 1; k <= before; ++k) lay(parts[k], first - k * group, period, kFoldedPeriods);
  for (int k = 0; k < after; ++k)
    lay(parts[1 + before + k], end + k * group, period, kFoldedPeriods);
  return true;
}

}  // namespace subrayleigh
