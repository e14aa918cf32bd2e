#include "inference/data/photon_tiles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/data/folded_tails.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

constexpr std::int64_t kLastBin = std::int64_t{1} << 50;

std::int64_t lattice_bin(double x) {
  // Shifted so that the conversion rounds down.
  constexpr double kNear = 0x1p20;
  const double place = x / kPlaneBin + 0.5;
  if (std::abs(place) < kNear) return static_cast<std::int64_t>(place + kNear) - (1 << 20);
  return static_cast<std::int64_t>(std::floor(std::clamp<double>(place, -kLastBin, kLastBin)));
}

}  // namespace

void PhotonTiles::Box::hold(const Index& bin) {
  for (int a = 0; a < 2; ++a) {
    low[a] = std::min(low[a], bin[a]);
    high[a] = std::max(high[a], bin[a]);
  }
}

void PhotonTiles::clear() {
  tiles_.clear();
  recent_.fill({});
  known_ = {{-2 * kLastBin, -2 * kLastBin}, {2 * kLastBin, 2 * kLastBin}};
  count_ = 0;
}

double& PhotonTiles::bin(const Index& index) {
  const std::int64_t x = index[0] & (kSide - 1), y = index[1] & (kSide - 1);
  const Index corner{index[0] - x, index[1] - y};
  auto& [last, tile] = recent_[(corner[0] / kSide & 7) + 8 * (corner[1] / kSide & 7)];
  if (!tile || last[0] != corner[0] || last[1] != corner[1]) tile = &tiles_[last = corner];
  return (*tile)[y * kSide + x];
}

void PhotonTiles::add(const double* xy, std::size_t count, Point shift, double factor) {
  for (std::size_t i = 0; i < count; ++i, xy += 2) {
    if (i % 65536 == 65535) check_interrupt();
    ++bin({lattice_bin((xy[0] - shift.x) * factor), lattice_bin((xy[1] - shift.y) * factor)});
  }
  count_ += static_cast<double>(count);
}

void PhotonTiles::add(const Window& window, const double* counts) {
  const Index first{lattice_bin(window.origin.x), lattice_bin(window.origin.y)};
  known_ = {first, {first[0] + window.columns - 1, first[1] + window.rows - 1}};
  for (int y = 0; y < window.rows; ++y) {
    // One tile's share of the row at a time. A tile is made only if it gets a photon.
    for (int x = 0, run; x < window.columns; x += run, counts += run) {
      run = std::min(kSide - static_cast<int>((first[0] + x) & (kSide - 1)), window.columns - x);
      const double light = std::reduce(counts, counts + run);
      if (light == 0) continue;
      double* to = &bin({first[0] + x, first[1] + y});
      for (int i = 0; i < run; ++i) to[i] += counts[i];
      count_ += light;
    }
  }
}

double PhotonTiles::thin(Point place, double kept, UndoLog& undo) {
  double& photons = bin({lattice_bin(place.x), lattice_bin(place.y)});
  const double lost = std::max(photons - std::round(kept), 0.0);
  undo.set(photons, photons - lost);
  undo.set(count_, count_ - lost);
  return lost;
}

std::vector<Emitter> PhotonTiles::occupied() const {
  std::vector<Emitter> bins;
  for (const auto& [corner, tile] : tiles_) {
    for (int i = 0; i < kSide * kSide; ++i) {
      const Point index{static_cast<double>(corner[0] + i % kSide),
                        static_cast<double>(corner[1] + i / kSide)};
      if (tile[i] > 0) bins.push_back({kPlaneBin * index, tile[i]});
    }
  }
  return bins;
}

std::vector<PhotonTiles::Lump> PhotonTiles::lumps() const {
  std::vector<Lump> all;
  for (const auto& [corner, tile] : tiles_) {
    std::array<double, kSide> columns{}, moments{};
    for (int row = 0; row < kSide; ++row) {
      for (int column = 0; column < kSide; ++column) {
        columns[column] += tile[row * kSide + column];
        moments[column] += tile[row * kSide + column] * row;
      }
    }
    double count = 0, x = 0, y = 0;
    for (int column = 0; column < kSide; ++column) {
      count += columns[column];
      x += columns[column] * column;
      y += moments[column];
    }
    if (count == 0) continue;
    all.push_back({&corner,
                   &tile,
                   count,
                   {corner[0] + std::lround(x / count), corner[1] + std::lround(y / count)}});
  }
  if (all.empty()) return all;
  std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.count > b.count; });
  const auto far = [anchor = all[0].centre, this](const Lump& lump) {
    const auto gap =
        std::max(std::abs(lump.centre[0] - anchor[0]), std::abs(lump.centre[1] - anchor[1]));
    return kPlaneBin * static_cast<double>(gap) > kMaxExtent + instrument_.window();
  };
  all.erase(std::remove_if(all.begin(), all.end(), far), all.end());
  return all;
}

double PhotonTiles::strays() const {
  double left = count_;
  for (const Lump& lump : lumps()) left -= lump.count;
  return left;
}

PhotonTiles::Box PhotonTiles::bulk(const std::vector<Lump>& lumps) const {
  // A tile holds a part of the object if the tails of the fuller ones cannot account for it. An
  // Airy pattern's fall as 1 / (pi^2 r^3).
  Box box{lumps[0].centre, lumps[0].centre};
  std::vector<const Lump*> parts;
  double total = 0;
  for (const Lump& lump : lumps) {
    total += lump.count;
    double tails = 0;
    for (const Lump* part : parts) {
      const double r =
          kPlaneBin * std::hypot(static_cast<double>(lump.centre[0] - part->centre[0]),
                                 static_cast<double>(lump.centre[1] - part->centre[1]));
      tails += 4 * part->count * square(kSide * kPlaneBin / kPi) / (r * r * r + 1);
    }
    if (parts.empty() || lump.count > tails + 4 * std::sqrt(tails) + 2.5) {
      box.hold(lump.centre);
      parts.push_back(&lump);
    }
  }
  // A long object with a photon here and there shows only in the spread of them all.
  std::vector<Lump> sorted = lumps;
  for (int a = 0; a < 2; ++a) {
    std::sort(sorted.begin(), sorted.end(),
              [a](auto& p, auto& q) { return p.centre[a] < q.centre[a]; });
    auto first = sorted.begin(), last = sorted.end() - 1;
    for (double n = 0; (n += first->count) < 0.12 * total;) ++first;
    for (double n = 0; (n += last->count) < 0.12 * total;) --last;
    const std::int64_t rest =
        std::max<std::int64_t>(last->centre[a] - first->centre[a] - 2 * kSide, 0) / 4;
    if (rest == 0 || lumps[0].count > 0.25 * total) continue;
    box.low[a] = std::min(box.low[a], std::max(first->centre[a] - rest, sorted.front().centre[a]));
    box.high[a] = std::max(box.high[a], std::min(last->centre[a] + rest, sorted.back().centre[a]));
  }
  return box;
}

void PhotonTiles::lay(double exposure, BinnedCounts& grid) const {
  const std::vector<Lump> near = lumps();
  Box box{near[0].centre, near[0].centre};
  int margin = count_ > 1e7 ? 6 : 0;
  if (instrument_.compact()) {
    for (const Lump& lump : near) {
      std::array<double, kSide> columns{}, rows{};
      for (int y = 0; y < kSide; ++y) {
        const double* row = &(*lump.tile)[y * kSide];
        for (int x = 0; x < kSide; ++x) columns[x] += row[x];
        rows[y] = std::reduce(row, row + kSide);
      }
      for (int i = 0; i < kSide; ++i) {
        if (columns[i] != 0) box.hold({(*lump.index)[0] + i, lump.centre[1]});
        if (rows[i] != 0) box.hold({lump.centre[0], (*lump.index)[1] + i});
      }
    }
  } else {
    box = bulk(near);
    margin = static_cast<int>((instrument_.window() - 2.5) / kPlaneBin);
  }
  for (int a = 0; a < 2; ++a) {
    box.low[a] -= margin;
    box.high[a] += margin;
    if (instrument_.compact()) continue;
    box.low[a] = std::max(box.low[a], known_.low[a]);
    box.high[a] = std::min(box.high[a], known_.high[a]);
  }
  const Window window{
      kPlaneBin * Point{static_cast<double>(box.low[0]), static_cast<double>(box.low[1])},
      static_cast<int>(box.high[0] - box.low[0] + 1),
      static_cast<int>(box.high[1] - box.low[1] + 1)};
  grid.blank(window);
  grid.open = instrument_.compact();
  grid.cropped = !grid.open;
  for (const Lump& lump : near) {
    const Index& corner = *lump.index;
    const std::int64_t x = std::max(corner[0], box.low[0]);
    const std::int64_t run = std::min(corner[0] + kSide, box.high[0] + 1) - x;
    const std::int64_t end = std::min(corner[1] + kSide, box.high[1] + 1);
    for (std::int64_t y = std::max(corner[1], box.low[1]); run > 0 && y < end; ++y) {
      std::copy_n(&(*lump.tile)[(y - corner[1]) * kSide + x - corner[0]], run,
                  &grid.recorded[(y - box.low[1]) * window.stride() + x - box.low[0]]);
    }
  }
  expose_evenly(grid, exposure);
}

}  // namespace subrayleigh
