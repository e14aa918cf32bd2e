// Ways to compare arrangements of emitters, and to propose one from another.
#pragma once

#include "model/free_emitters.hpp"
#include "numerics/random.hpp"

namespace subrayleigh::scene {

inline double squared_distance(const PointEmitter& a, const PointEmitter& b) {
  return norm(a.place - b.place) + square(a.depth - b.depth);
}

/// For each of `fewer`, the index of its fellow among `more` under the best one-to-one matching.
std::vector<int> matching(const Emitters& fewer, const Emitters& more);

/// `emitters` in the order that puts each nearest to its fellow in `like`, which has as many.
Emitters matched(const Emitters& emitters, const Emitters& like);

/// The mean squared distance under the best one-to-one matching. Each emitter that is left over
/// counts with its distance to the nearest of the other set.
double mean_squared_distance(const Emitters& a, const Emitters& b);

/// The largest distance between two of them.
double extent(const Emitters& emitters);

Emitters brightest_first(Emitters emitters);

/// Reflected in the point `centre`, along the axes for which `signs` is -1.
Emitters mirrored(Emitters emitters, Point centre, Point signs);

/// With two of them replaced by one at their centre of brightness.
Emitters merged(Emitters emitters, int first, int second);

/// The end of a step `to`, with each group of neighbours moved and stretched so that its centre and
/// its second moments are those that a straight line in them reaches. The data fix those far better
/// than the rest. `near` lies a small `share` of the way along the step.
Emitters straightened(const Emitters& from, const Emitters& near, double share, Emitters to);

/// Random proposals. Each keeps the total weight, and about keeps the centroid.
class Proposer {
 public:
  /// Depths are proposed on the scale of `depth_scale`, which is zero if they are known.
  Proposer(int dimensions, double depth_scale, bool equal);

  /// One emitter becomes two.
  Emitters split(Emitters emitters, int which);
  /// A faint emitter appears beside the others.
  Emitters born(Emitters emitters);
  /// Either of those, for an emitter that is drawn by its weight.
  Emitters grown(const Emitters& emitters);
  /// The two whose merging changes the image least are merged, or else any two neighbours.
  Emitters shrunk(const Emitters& emitters);
  /// A group of neighbours is drawn afresh, with the centroid and the second moments that it had.
  /// Those are all that the data fix well of an unresolved group.
  Emitters redrawn(Emitters emitters);
  /// Some depths change their sign about the `focus`, which alone an image cannot tell.
  Emitters refocused(Emitters emitters, double focus);

  Random& random() { return random_; }

  Point normal() { return {random_.normal(), plane_ ? random_.normal() : 0}; }

 private:
  Point direction();
  int by_weight(const Emitters& emitters);

  bool plane_, equal_;
  double depth_scale_;
  Random random_;
};

}  // namespace subrayleigh::scene
