// The images of emitters on a grid of square bins, in one dimension or two.
#pragma once

#include "kernels/kernels.hpp"
#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace subrayleigh {

/// Bin [row, column] is at index row * stride + column. One dimension has one row.
struct Window {
  Point origin;  ///< The centre of bin [0, 0].
  int columns = 0, rows = 1;

  int stride() const { return padded(columns); }
  int size() const { return rows * stride(); }
};

/// How much a layer takes of one emitter's share of the light in each bin, and of that share's
/// derivatives in the emitter's x and y and in the PSF's width.
struct Mix {
  double value = 0, dx = 0, dy = 0, dwidth = 0;
};

/// Immutable, and shared between threads.
class Imager {
 public:
  virtual ~Imager() = default;
  virtual double pitch() const = 0;

  /// Overwrites `layers` images, the k-th at out[k * window.size()], with the sum over emitters j
  /// of mixes[j * layers + k]. The padding of a row may get any finite values.
  ///
  /// `width` stretches the PSF. It must be 1 unless the instrument's width is uncertain.
  virtual void render(const Window& window, const Point* places, int emitters, double width,
                      const Mix* mixes, int layers, double* out, Vector& scratch) const = 0;
};

}  // namespace subrayleigh
