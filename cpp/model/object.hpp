// The object's block: emitters, and how each parameter moves them. The chain rule is here alone.
#pragma once

#include <functional>
#include <vector>

#include "model/parameter_list.hpp"
#include "optics/instrument.hpp"
#include "optics/sorting/responder.hpp"

namespace subrayleigh {

/// The derivatives of one emitter's weight and place in one parameter.
struct Motion {
  double gain = 0;
  Point shift = {};
  Point acceleration = {};  ///< The second derivative of the place.
  double rise = 0;          ///< The derivative of its depth.
};

/// How finely an object is laid out, and how it may keep its digits as it shrinks to a point.
struct Resolution {
  int extra = 0;  ///< As in `Source::emitters`.
  /// A smaller object is taken to have this extent, in PSF widths.
  double least_extent = 0;
  /// Below this extent the derivative in the size comes from the response's second derivatives.
  double series_extent = 0;
  bool line_ends = false;  ///< A `long_line` is given by its two ends, as the tables take it.
  /// It is averaged over the four quarter turns, which is the mean over all angles up to the third
  /// order in its size. Only the size then has a derivative.
  bool any_angle = false;
  bool in_theta = false;  ///< The derivative in the size is in theta, and not in its square.
};

/// A derivative of the whole object's response is a sum over its emitters. Each adds its own
/// response and that response's derivatives, with weights that are given as a `Response` too.
struct EmitterLayout {
  std::vector<Point> places;  ///< From the centroid.
  Vector weights;
  Vector depths;                ///< Beyond the object's own. Empty if it is flat, and has no rise.
  std::vector<Motion> motions;  ///< Emitter after emitter, for each of the object's parameters.
  int parameters = 0;
  int squared = -1;  ///< This parameter is the square of the one that its motions are for.
  bool line = false;

  int size() const { return static_cast<int>(places.size()); }
  bool has(int parameter) const { return parameter >= kObject && parameter < kObject + parameters; }

  void resize(int emitters, int own_parameters) {
    places.resize(emitters);
    weights.resize(emitters);
    depths.clear();
    motions.assign(static_cast<std::size_t>(emitters) * own_parameters, {});
    parameters = own_parameters;
    squared = -1;
    line = false;
  }
  Motion& motion(int parameter, int j) { return motions[j * parameters + parameter - kObject]; }
  const Motion& motion(int parameter, int j) const {
    return motions[j * parameters + parameter - kObject];
  }

  /// In the flux, over the flux; in the centroid; or in one of the object's parameters.
  Response first_derivative(int parameter, int j) const {
    const double w = weights[j];
    if (!has(parameter))
      return {w * (parameter == kFlux), w * (parameter == kX), w * (parameter == kY)};
    if (parameter == squared) return 0.5 * second_derivative(parameter, j);
    const Motion& m = motion(parameter, j);
    return {m.gain, w * m.shift.x, w * m.shift.y};
  }

  /// How much of the response's derivative in the emitter's depth the same takes.
  double depth_derivative(int parameter, int j) const {
    return has(parameter) ? weights[j] * motion(parameter, j).rise : 0;
  }
  const double* depths_or_null() const { return depths.empty() ? nullptr : depths.data(); }

  /// In one of the object's parameters.
  Response second_derivative(int parameter, int j) const {
    const auto& [gain, shift, acceleration, rise] = motion(parameter, j);
    const Point moved = weights[j] * shift, pushed = 2 * gain * shift + weights[j] * acceleration;
    return {0, pushed.x, pushed.y, moved.x * shift.x, 2 * moved.x * shift.y, moved.y * shift.y};
  }
};

class Object {
 public:
  virtual ~Object() = default;

  /// Whether its parameters are those of `sized_object`.
  virtual bool sized() const { return false; }

  virtual void lay_out(const Parameters& at, double width, const Resolution& resolution,
                       EmitterLayout& out) const = 0;
  /// Sets the reach of its own parameters and of the centroid, if an emitter may move by `stride`.
  virtual void set_reach(const Parameters& at, double stride, Parameters& reach) const = 0;
  /// Its parameters in which the means can be stationary.
  const Selection& stationary() const { return stationary_; }

 protected:
  Selection stationary_;
};

/// Adds the object's parameters to the list.
using ObjectFactory = std::function<std::unique_ptr<Object>(const Instrument&, ParameterList&)>;

std::unique_ptr<Object> point_object(const Instrument& instrument, ParameterList& parameters);

}  // namespace subrayleigh
