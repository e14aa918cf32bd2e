// A field in the plane as a sum of plane waves, and the modes adapted to it.
#pragma once

#include "optics/psfs/plane_psf.hpp"

namespace subrayleigh {

/// Values at (x[column], y[row]), in rows.
struct ComplexGrid {
  Matrix real, imaginary;
};

/// The frequencies along one axis. Each stands for an even spread of width `cell` around it.
struct FrequencyAxis {
  Vector k;
  double cell = 0;

  /// The mean of exp(i k x) over each cell, or its derivative in x of that `order`, up to 2.
  std::vector<std::complex<double>> waves(double x, int order = 0) const;
};

/// How the light is shared between the frequencies.
struct PowerSpectrum {
  FrequencyAxis x, y;
  Matrix power;

  FieldOverlap overlap(Point d) const;

  /// The same on a grid of bounded size and without cells. It integrates any polynomial of degree
  /// five alike, and so any smooth function. Some of its weights are negative.
  PowerSpectrum condensed() const;
};

/// Samples at these frequencies, as weights for waves out to `reach`.
PupilGrid gridded(const ComplexGrid& samples, const FrequencyAxis& x, const FrequencyAxis& y,
                  double reach);

/// The field's derivatives, made orthonormal in the order of the Hermite-Gauss modes. They depend
/// only on the power, which must be `condensed`. They hold out to `reach` at most.
std::unique_ptr<ModeBasis> adapted_basis(const PowerSpectrum& spectrum, int orders, double reach);

/// The field that is the sum of amplitude * exp(i k x), over frequencies `spacing` apart.
///
/// With an infinite `extent` it is a pupil, in which each sample fills its own cell. Otherwise each
/// is one wave, the field is dark beyond `extent`, and its period is at least four times that.
std::shared_ptr<PlanePsf> spectral_psf(ComplexGrid amplitude, double spacing, double extent);

}  // namespace subrayleigh
