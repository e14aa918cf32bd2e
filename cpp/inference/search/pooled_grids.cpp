#include "inference/search/pooled_grids.hpp"

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

struct Pool {
  struct Member {
    const BinnedCounts* grid;
    int x, y;  ///< Its first pixel, from that of the first member.
  };
  std::vector<Member> members;

  /// It takes a grid whose middle lies in the middle half of its first one.
  bool take(const BinnedCounts& grid, double pitch) {
    const BinnedCounts& first = *members[0].grid;
    const Point shift = 1 / pitch * (grid.window().origin - first.window().origin);
    if (std::abs(2 * shift.x + grid.size - first.size) > first.size / 2.0 ||
        std::abs(2 * shift.y + grid.rows - first.rows) > first.rows / 2.0) {
      return false;
    }
    members.push_back(
        {&grid, static_cast<int>(std::lround(shift.x)), static_cast<int>(std::lround(shift.y))});
    return true;
  }

  void add_up(double pitch, const MeansOf& means_of, BinnedCounts& sum, Vector& means) const {
    int left = 0, top = 0, right = 0, bottom = 0;
    for (const auto& [grid, x, y] : members) {
      left = std::min(left, x);
      top = std::min(top, y);
      right = std::max(right, x + grid->size);
      bottom = std::max(bottom, y + grid->rows);
    }
    const Point origin = members[0].grid->window().origin + pitch * Point{1.0 * left, 1.0 * top};
    sum.blank({origin, right - left, bottom - top});
    means.assign(sum.noise.size(), 0);
    sum.noise = means;
    for (const auto& [grid, x, y] : members) {
      check_interrupt();
      const Vector own = means_of(*grid);
      for (int row = 0; row < grid->rows; ++row) {
        int to = (y - top + row) * padded(sum.size) + x - left;
        for (int i = row * padded(grid->size), end = i + grid->size; i < end; ++i, ++to) {
          if (grid->exposure[i] == 0) continue;
          means[to] += own[i];
          sum.recorded[to] += grid->recorded[i];
          sum.noise[to] += grid->noise[i];
          sum.exposure[to] += grid->exposure[i];
          sum.time[to] += grid->time[i];
        }
      }
    }
  }
};

}  // namespace

void each_pool(const Instrument& instrument, const std::vector<BinnedCounts>& grids,
               const MeansOf& means_of,
               const std::function<void(const BinnedCounts&, const Vector&)>& visit) {
  if (grids.size() == 1) return visit(grids[0], means_of(grids[0]));
  const double pitch = instrument.imager().pitch();
  std::vector<Pool> pools;
  for (const BinnedCounts& grid : grids) {
    const auto takes = [&](Pool& pool) { return pool.take(grid, pitch); };
    if (std::none_of(pools.begin(), pools.end(), takes)) pools.push_back({{{&grid, 0, 0}}});
  }
  BinnedCounts sum;
  Vector means;
  for (const Pool& pool : pools) {
    pool.add_up(pitch, means_of, sum, means);
    visit(sum, means);
  }
}

}  // namespace subrayleigh
