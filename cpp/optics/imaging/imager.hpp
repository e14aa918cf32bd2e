// The images of emitters on a grid of square bins, in one dimension or two.
#pragma once

#include "kernels/kernels.hpp"
#include "numerics/linear.hpp"
#include "numerics/point.hpp"
#include "optics/light.hpp"

namespace subrayleigh {

/// Bin [row, column] is at index row * stride + column. One dimension has one row.
struct Window {
  Point origin;  ///< The centre of bin [0, 0].
  int columns = 0, rows = 1;
  double focus = 0;  ///< The exposure's move, which adds to every depth.
  int corner = 0;    ///< Of a cut-out: the index of its first pixel on the sensor.

  int stride() const { return padded(columns); }
  int size() const { return rows * stride(); }
  bool operator==(const Window& other) const {
    return origin == other.origin && columns == other.columns && rows == other.rows &&
           focus == other.focus;
  }
};

/// How much a layer takes of one emitter's share of the light in each bin, and of that share's
/// derivatives in the emitter's x and y and in one of the PSF's parameters.
struct Mix {
  double value = 0, dx = 0, dy = 0, dpsf = 0;
};

/// The images that are wanted. Layer k takes mixes[j * count + k] of emitter j, where `dpsf` is for
/// the PSF's parameter varied[k].
struct Layers {
  const Mix* mixes;
  const int* varied;
  int count;
};

/// Immutable, and shared between threads.
class Imager {
 public:
  virtual ~Imager() = default;
  virtual double pitch() const = 0;

  /// Overwrites the layers, the k-th at out[k * window.size()]. The padding of a row may get any
  /// finite values. The PSF's parameters must be as stated unless they are uncertain.
  virtual void render(const Window& window, const Light& light, const Layers& layers, double* out,
                      Workspace& workspace) const = 0;
};

}  // namespace subrayleigh
