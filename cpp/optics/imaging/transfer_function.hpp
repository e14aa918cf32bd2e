// The optical transfer function: the spectrum of one emitter's image, for any departures.
#pragma once

#include <array>
#include <memory>

#include "numerics/lazy.hpp"
#include "optics/departures.hpp"
#include "optics/psfs/plane_psf.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {

/// A square matrix, with a row for the cosine and then for the sine of each frequency along y, and
/// the same columns for x. On a line it has one row.
using Transfer = Vector;

/// The places at which an image is sampled, and the frequencies that then make it up.
class TransferGrid {
 public:
  /// There are 2 `half` places, `step` apart. Over the last `fade` the image is faded out.
  TransferGrid(int half, double step, double fade);

  int half() const { return half_; }
  int size() const { return 2 * half_; }
  double place(int i) const { return (i - half_ + 0.5) * step_; }
  double frequency(int q) const { return frequencies_[q]; }
  /// How far from the emitter the image is right, and where it ends.
  double reach() const { return extent() - fade_; }
  double extent() const { return half_ * step_; }

  /// The transfer function of samples, with a Gaussian smoothing of this variance.
  Transfer analyse(const Vector& samples, bool plane, double smoothing) const;

  /// For `count` pixels, the first of which is at `first` from the emitter: what each takes of each
  /// cosine and sine, and that share's derivative in the emitter's place. A pixel of no `width`
  /// takes the density. Entry q of pixel i is at i * pixel_stride + q * wave_stride.
  void synthesis(double first, double pitch, double width, int count, int pixel_stride,
                 int wave_stride, double* values, double* slopes) const;

 private:
  int half_;
  double step_, fade_;
  Vector frequencies_, analysis_, transposed_;
};

/// Thread-safe.
class TransferFunction {
 public:
  static constexpr int kLevels = 16;

  /// One of the PSFs is null. A `fine` one is right to 1e-7 of the peak, and any other to 1e-4.
  TransferFunction(std::shared_ptr<const Psf> line, std::shared_ptr<const PlanePsf> plane,
                   Departures departures, bool fine);

  const Departures& departures() const { return departures_; }
  bool plane() const { return plane_ != nullptr; }
  /// Past this, the image is dark whatever its phase. Infinite for heavy tails.
  double dark_beyond() const;

  /// The coarsest level whose grid reaches so far, or else the last.
  int level(double reach) const;
  const TransferGrid& grid(int level) const;

  /// For an emitter at `depth` beyond the object's own. `spread` bounds that of the phase, and must
  /// be the same for transfer functions that are to be subtracted.
  Transfer operator()(int level, const double* psf, double depth, double spread) const;

 private:
  /// With the phase of each aberration. Each array is in rows, and padded at its end.
  struct Pupil {
    FrequencyNodes nodes;
    Vector real, imaginary;
    Vector aberrations;  ///< One after another.
  };

  const Pupil& pupil(double reach) const;
  void add_colour(const TransferGrid& grid, const Pupil& pupil, const Vector& phase, double colour,
                  double width, double weight, double lit, Vector& image) const;

  std::shared_ptr<const Psf> line_;
  std::shared_ptr<const PlanePsf> plane_;
  Departures departures_;
  double band_, step_, fade_, pupil_margin_;
  std::array<Lazy<TransferGrid>, kLevels> grids_;
  std::array<Lazy<Pupil>, kLevels> pupils_;
};

}  // namespace subrayleigh
