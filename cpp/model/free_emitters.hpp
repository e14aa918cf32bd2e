// An object of point emitters, each with a place and a share of its own.
#pragma once

#include "model/object.hpp"

namespace subrayleigh {

inline constexpr int kMostEmitters = 16;

struct PointEmitter {
  Point place;
  double depth = 0;
  double weight = 1;
};

using Emitters = std::vector<PointEmitter>;

/// The centre of brightness. The weights need not add up to one.
Point centroid_of(const Emitters& emitters);

/// Its parameters are each later emitter's place less the first one's, and its weight over the
/// first one's; and then every depth. The centroid stays put as they change: the data fix it far
/// better than any emitter, and it would otherwise lie along a curved valley.
class FreeEmitters final : public Object {
 public:
  struct Shape {
    int count = 1;
    bool depth =
        false;  ///< The depths are unknown. Otherwise they are stated as zero. It needs a focus.
    bool equal = false;  ///< The weights are stated as equal.
  };

  FreeEmitters(const Instrument& instrument, ParameterList& parameters, const Shape& shape);

  void lay_out(const Parameters& at, double width, const Resolution& resolution,
               EmitterLayout& out) const override;
  void set_reach(const Parameters& at, double stride, Parameters& reach) const override;

  const Shape& shape() const { return shape_; }
  /// Its parameters run from `kObject` up to this one.
  int end() const { return depth_of(shape_.count); }
  /// Sets the centroid and its own parameters. There must be `count` emitters, all lit.
  void place(const Emitters& emitters, Parameters& at) const;
  /// The inverse of `place`. The weights add up to one.
  Emitters emitters(const Parameters& at) const;
  /// The derivatives of emitter j's x, y, depth and share in the model's parameters.
  std::array<Parameters, 4> jacobian(const Parameters& at, int j) const;

 private:
  /// The parameters of an emitter after the first are its x, its y and its ratio.
  static int first_of(int j) { return kObject + 3 * (j - 1); }
  int depth_of(int j) const { return first_of(shape_.count) + j; }

  Shape shape_;
};

ObjectFactory free_emitters(const FreeEmitters::Shape& shape);

/// The same emitters for a Fisher matrix. Each has four parameters that move it alone: its x and y
/// from the model's centroid, its depth and its weight. They are stated as given.
/// Without `depth` they lie in the object's own plane.
ObjectFactory placed_emitters(const Emitters& emitters, bool depth);

/// The depth that turns the phase by about a radian at the edge of the aperture.
/// It throws if the instrument has no focus.
double depth_of_focus(const Instrument& instrument);
/// The depth of an emitter that is in focus.
inline double depth_in_focus(const Instrument& instrument) {
  return -instrument.departures()->parameters[kPsfDepth].prior.mean;
}

}  // namespace subrayleigh
