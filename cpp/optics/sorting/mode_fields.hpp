// The fields that a sorter projects on, by their spatial frequencies. They know nothing of the
// light.
#pragma once

#include <complex>
#include <memory>

#include "numerics/linear.hpp"
#include "numerics/point.hpp"

namespace subrayleigh {

using ComplexVector = std::vector<std::complex<double>>;

/// A field is the integral of amplitude(k) exp(+i k x). One that loses no light has a unit integral
/// of |amplitude|^2 over k. On a line k.y is zero. Immutable, and shared between threads.
class ModeFields {
 public:
  struct Traits {
    int dimensions, count;
    double band;    ///< They are zero beyond this radius in k, or outside this square of `cells`.
    double extent;  ///< Within the band, they vary no faster than exp(i k extent).
    double reach;   ///< They are dark beyond this; infinite for heavy tails.
    int cells = 0;  ///< Along each side of a sampled pupil.
    Point sigma = {};  ///< Of Hermite-Gauss modes. Zero for any others.
  };

  virtual ~ModeFields() = default;
  const Traits& traits() const { return traits_; }

  virtual void amplitudes(Point k, std::complex<double>* out) const = 0;

 protected:
  Traits traits_{};
};

// The first `count` modes that are adapted to a PSF, with the order and the phases of its own
// overlaps. The first is the PSF's field.

std::shared_ptr<ModeFields> hermite_gauss_fields(int dimensions, Point sigma, int count);
/// Legendre's polynomials across a slit, or Zernike's on a disk.
std::shared_ptr<ModeFields> aperture_fields(int dimensions, double band, int count);
/// For the one field of `psf`, on any scale.
std::shared_ptr<ModeFields> adapted_fields(std::shared_ptr<ModeFields> psf, int count);

/// Amplitudes as [field][row][column], at the centres of `side` even cells from -band to band. On a
/// line there is one row. With an infinite `reach` each fills its cell, and otherwise they are
/// interpolated.
std::shared_ptr<ModeFields> gridded_fields(int dimensions, ComplexVector amplitudes, int side,
                                           double band, double reach);

/// One row of a rule for integrals over k.
struct FrequencyRow {
  double ky;
  Vector kx, weights;
};

/// It covers the fields' band exactly, edge and all, for polynomials of about this degree.
std::vector<FrequencyRow> frequency_rule(const ModeFields::Traits& fields, int degree);

}  // namespace subrayleigh
