#include "inference/scene/moves.hpp"

#include "numerics/assignment.hpp"

namespace subrayleigh::scene {
namespace {

/// In PSF widths. The two halves of a split start this far apart: Newton's method then closes in
/// on a smaller distance by halves, and reaches a larger one in a step or two.
constexpr double kSplitDistance = 0.6;
/// Emitters within this many widths of one another can stand in for each other.
constexpr double kNeighbourhood = 3;
/// A birth has from this share of the light down to its square, and lies up to so far off.
constexpr double kBirthShare = 0.05, kBirthDistance = 3;
/// The deviation of the logarithm of a redrawn weight is itself drawn, up to this.
constexpr double kWeightScatter = 2;

/// A step is straightened for groups that are linked by at most this distance. It may narrow one
/// along either axis to this share of its variance, and no further.
constexpr double kGroupLink = 2, kLeastNarrowing = 0.02;

Matrix distances(const Emitters& rows, const Emitters& columns) {
  Matrix cost(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (const PointEmitter& other : columns) cost[i].push_back(squared_distance(rows[i], other));
  }
  return cost;
}

double total_weight(const Emitters& emitters) {
  double total = 0;
  for (const PointEmitter& one : emitters) total += one.weight;
  return total;
}

/// The centroid, and the second moments about it.
struct GroupMoments {
  Point centre;
  double xx = 0, xy = 0, yy = 0;

  /// Of the emitters whose bits are set in `members`.
  explicit GroupMoments(const Emitters& emitters, unsigned members = ~0u) {
    double total = 0;
    for (std::size_t j = 0; j < emitters.size(); ++j) {
      if (!(members >> j & 1)) continue;
      const double weight = emitters[j].weight, before = total;
      total += weight;
      const Point d = emitters[j].place - centre;
      centre = centre + weight / total * d;
      xx += weight * before / total * d.x * d.x;
      xy += weight * before / total * d.x * d.y;
      yy += weight * before / total * d.y * d.y;
    }
    xx /= total;
    xy /= total;
    yy /= total;
  }

  double along(Point way) const {
    return xx * way.x * way.x + 2 * xy * way.x * way.y + yy * way.y * way.y;
  }

  /// Goes on along the line through `near`, to the end of which that is this `share` of the way.
  void extrapolate(const GroupMoments& near, double share) {
    centre = centre + 1 / share * (near.centre - centre);
    xx += (near.xx - xx) / share;
    xy += (near.xy - xy) / share;
    yy += (near.yy - yy) / share;
  }

  /// Raises the variance along each of its axes to at least this share of another's.
  void widen_to(const GroupMoments& other, double share) {
    const double angle = std::atan2(2 * xy, xx - yy) / 2;
    const Point major{std::cos(angle), std::sin(angle)};
    for (Point way : {major, across(major)}) {
      const double lack = std::max(share * other.along(way) - along(way), 0.0);
      xx += lack * way.x * way.x;
      xy += lack * way.x * way.y;
      yy += lack * way.y * way.y;
    }
  }
};

/// The symmetric root of the second moments.
struct Spread {
  double xx, xy, yy;

  explicit Spread(const GroupMoments& m) {
    // Emitters in a row get a little width, so that the root has an inverse.
    const double width = 1e-4 * (m.xx + m.yy) + 1e-30;
    const double root = std::sqrt((m.xx + width) * (m.yy + width) - m.xy * m.xy);
    const double scale = 1 / std::sqrt(m.xx + m.yy + 2 * (width + root));
    xx = scale * (m.xx + width + root);
    xy = scale * m.xy;
    yy = scale * (m.yy + width + root);
  }

  Point times(Point a) const { return {xx * a.x + xy * a.y, xy * a.x + yy * a.y}; }
  Point solve(Point a) const {
    return 1 / (xx * yy - xy * xy) * Point{yy * a.x - xy * a.y, xx * a.y - xy * a.x};
  }
};

/// Moves and stretches some emitters from the moments that they `have` to those that are `wanted`.
void reshape(Emitters& emitters, unsigned members, const GroupMoments& have,
             const GroupMoments& wanted) {
  const Spread from(have), to(wanted);
  for (std::size_t j = 0; j < emitters.size(); ++j) {
    Point& place = emitters[j].place;
    if (members >> j & 1) place = wanted.centre + to.times(from.solve(place - have.centre));
  }
}

}  // namespace

std::vector<int> matching(const Emitters& fewer, const Emitters& more) {
  return cheapest_assignment(distances(fewer, more));
}

Emitters matched(const Emitters& emitters, const Emitters& like) {
  Emitters ordered;
  for (int j : matching(like, emitters)) ordered.push_back(emitters[j]);
  return ordered;
}

double mean_squared_distance(const Emitters& a, const Emitters& b) {
  if (a.size() > b.size()) return mean_squared_distance(b, a);
  const Matrix cost = distances(a, b);
  Vector own(b.size(), kInfinity);
  for (const Vector& row : cost) {
    for (std::size_t j = 0; j < b.size(); ++j) own[j] = std::min(own[j], row[j]);
  }
  int row = 0;
  for (int j : cheapest_assignment(cost)) own[j] = cost[row++][j];
  return dot(own, Vector(b.size(), 1.0 / static_cast<double>(b.size())));
}

double extent(const Emitters& emitters) {
  double most = 0;
  for (const PointEmitter& a : emitters) {
    for (const PointEmitter& b : emitters) most = std::max(most, squared_distance(a, b));
  }
  return std::sqrt(most);
}

Emitters brightest_first(Emitters emitters) {
  std::stable_sort(emitters.begin(), emitters.end(),
                   [](auto& a, auto& b) { return a.weight > b.weight; });
  return emitters;
}

Emitters mirrored(Emitters emitters, Point centre, Point signs) {
  for (PointEmitter& one : emitters) {
    const Point d = one.place - centre;
    one.place = centre + Point{signs.x * d.x, signs.y * d.y};
  }
  return emitters;
}

Emitters merged(Emitters emitters, int first, int second) {
  PointEmitter &a = emitters[first], &b = emitters[second];
  const double share = b.weight / (a.weight + b.weight);
  a = {a.place + share * (b.place - a.place), a.depth + share * (b.depth - a.depth),
       a.weight + b.weight};
  emitters.erase(emitters.begin() + second);
  return emitters;
}

Emitters straightened(const Emitters& from, const Emitters& near, double share, Emitters to) {
  const int count = static_cast<int>(from.size());
  for (unsigned done = 0, first = 0; static_cast<int>(first) < count; ++first) {
    if (done >> first & 1) continue;
    unsigned members = 1u << first;
    for (unsigned before = 0; members != std::exchange(before, members);) {
      for (int i = 0; i < count; ++i) {
        for (int j = 0; j < count && (members >> i & 1); ++j) {
          if (norm(from[i].place - from[j].place) < square(kGroupLink)) members |= 1u << j;
        }
      }
    }
    done |= members;
    if (members == 1u << first) continue;
    const GroupMoments reached(to, members);
    GroupMoments wanted(from, members);
    wanted.extrapolate(GroupMoments(near, members), share);
    wanted.widen_to(reached, kLeastNarrowing);
    reshape(to, members, reached, wanted);
  }
  return to;
}

// The stream is fixed, so that an estimate depends on nothing but its records.
Proposer::Proposer(int dimensions, double depth_scale, bool equal)
    : plane_(dimensions == 2), equal_(equal), depth_scale_(depth_scale), random_({}, 0, 0) {}

Point Proposer::direction() {
  const Point way = normal();
  return 1 / std::sqrt(norm(way) + 1e-200) * way;
}

int Proposer::by_weight(const Emitters& emitters) {
  double left = random_.uniform() * total_weight(emitters);
  int j = 0;
  while (j + 1 < static_cast<int>(emitters.size()) && (left -= emitters[j].weight) > 0) ++j;
  return j;
}

Emitters Proposer::split(Emitters emitters, int which) {
  const Point half = kSplitDistance / 2 * direction();
  const double deeper = kSplitDistance / 2 * depth_scale_ * random_.normal();
  PointEmitter& one = emitters[which];
  const PointEmitter other{one.place + half, one.depth + deeper, one.weight / 2};
  one = {one.place - half, one.depth - deeper, other.weight};
  emitters.push_back(other);
  return emitters;
}

Emitters Proposer::born(Emitters emitters) {
  const PointEmitter host = emitters[by_weight(emitters)];
  const double share = std::pow(kBirthShare, 1 + random_.uniform());
  const double weight = share * total_weight(emitters);
  const double distance = kBirthDistance * (0.2 + 0.8 * random_.uniform());
  const Point away = distance * direction();
  for (PointEmitter& one : emitters) {
    one = {one.place - share * away, one.depth, (1 - share) * one.weight};
  }
  emitters.push_back({host.place + away, host.depth + depth_scale_ * random_.normal(), weight});
  return emitters;
}

Emitters Proposer::grown(const Emitters& emitters) {
  return equal_ || random_.uniform() < 0.5 ? split(emitters, by_weight(emitters)) : born(emitters);
}

Emitters Proposer::shrunk(const Emitters& emitters) {
  const bool any = random_.uniform() < 0.5;
  int first = 0, second = 1;
  double least = kInfinity;
  for (int j = 1; j < static_cast<int>(emitters.size()); ++j) {
    for (int i = 0; i < j; ++i) {
      const double a = emitters[i].weight, b = emitters[j].weight;
      const double apart = std::min(squared_distance(emitters[i], emitters[j]), 2 * kNeighbourhood);
      const double change = a * b / (a + b) * apart * (any ? std::exp(2 * random_.normal()) : 1);
      if (change < least) std::tie(least, first, second) = std::tuple(change, i, j);
    }
  }
  return merged(emitters, first, second);
}

Emitters Proposer::redrawn(Emitters emitters) {
  const Point seed = emitters[by_weight(emitters)].place;
  const auto apart = [&](const PointEmitter& one) {
    return norm(one.place - seed) > square(kNeighbourhood);
  };
  const auto first = std::stable_partition(emitters.begin(), emitters.end(), apart);
  const Emitters group(first, emitters.end());
  if (group.size() == 1) return emitters.size() > 1 ? grown(shrunk(emitters)) : emitters;
  double depth = 0;
  for (const PointEmitter& one : group) depth += one.weight * one.depth / total_weight(group);
  const double scatter = kWeightScatter * random_.uniform();
  Emitters fresh = group;
  for (PointEmitter& one : fresh) {
    one.place = normal();
    one.depth = depth + kSplitDistance * depth_scale_ * random_.normal();
    one.weight = equal_ ? 1 : std::exp(scatter * random_.normal());
  }
  reshape(fresh, ~0u, GroupMoments(fresh), GroupMoments(group));
  const double scale = total_weight(group) / total_weight(fresh);
  for (PointEmitter& one : fresh) one.weight *= scale;
  std::copy(fresh.begin(), fresh.end(), first);
  return emitters;
}

Emitters Proposer::refocused(Emitters emitters, double focus) {
  const int surely = by_weight(emitters);
  for (int j = 0; j < static_cast<int>(emitters.size()); ++j) {
    double& depth = emitters[j].depth;
    if (j == surely || random_.uniform() < 0.5) depth = 2 * focus - depth;
    depth += 0.1 * depth_scale_ * random_.normal();
  }
  return emitters;
}

}  // namespace subrayleigh::scene
