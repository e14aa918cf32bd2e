#include "inference/scene/climb.hpp"

#include "inference/scene/moves.hpp"

namespace subrayleigh::scene {

double share_prior(const Emitters& emitters) {
  double sum = 0;
  for (const PointEmitter& one : emitters) sum += std::log(one.weight);
  return sum;
}

Expansion Climb::expand(const Parameters& at, const Selection& over) {
  Expansion sum = likelihood_.expand(at, over);
  if (!rough_ || object_.shape().equal) return sum;
  const Emitters emitters = object_.emitters(at);
  sum.value += share_prior(emitters);
  for (int j = 0; j < object_.shape().count; ++j) {
    const double inverse = 1 / emitters[j].weight;
    sum.add(object_.jacobian(at, j)[3], over, inverse, square(inverse));
  }
  sum.mirror(over);
  return sum;
}

void Climb::bend(const Parameters& from, Parameters& to) const {
  if (object_.shape().count == 1) return;
  constexpr double kShare = 1e-5;
  Parameters near = from;
  for (int k = 0; k < from.size(); ++k) near[k] += kShare * (to[k] - from[k]);
  object_.place(
      straightened(object_.emitters(from), object_.emitters(near), kShare, object_.emitters(to)),
      to);
  confine(to);
}

}  // namespace subrayleigh::scene
