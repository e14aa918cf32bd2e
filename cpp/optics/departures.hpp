// How real light and real optics depart from the ideal PSF: colours, aberrations, depth and motion.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "numerics/point.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/random.hpp"
#include "optics/nuisances.hpp"

namespace subrayleigh {

/// The PSF's parameters after its width, where it has departures. The aberrations come last.
enum : int { kPsfDepth = kPsfWidth + 1, kPsfJitter, kPsfBlur, kPsfBandwidth, kPsfAberrations };

/// The furthest that a phase in the pupil may throw light, in PSF widths.
inline constexpr double kFurthestSpread = 96;
/// The same for stated values, whose image must fit in the tables.
inline constexpr double kMostStatedSpread = 48;

/// Past this squared sine of a ray's angle, the phase of a depth goes on along its tangent.
inline constexpr double kGrazing = 0.97;

/// For the mean over a normal motion along one axis.
Rule jitter_rule(double deviation, double sharpness);

/// The radial order and the angular frequency.
std::pair<int, int> noll_orders(int noll);

/// Noll's polynomial, of unit rms on the unit disk.
double zernike(int noll, Point rho);

struct Departures {
  std::vector<PsfParameter> parameters;
  Rule spectrum;          ///< Wavelengths over the reference. Empty for a flat band.
  double wavenumber = 0;  ///< In the medium. Zero if there is no focus.
  std::vector<int> noll;
  Point centre;       ///< Of the aperture, among the frequencies of the ideal PSF.
  double radius = 1;  ///< Of the aperture. For one without an edge, it holds nearly all the light.

  /// Each prior comes in the order of the PSF's parameters.
  Departures(const std::vector<NormalPrior>& priors, Rule spectrum, double wavenumber,
             std::vector<int> noll, Point centre, double radius);

  Parameters stated() const;
  /// The most that a parameter is likely to be.
  double likely(int parameter) const;

  /// Wavelengths that average any wave whose phase at the reference is below `radians`.
  Rule colours(const double* psf, double radians) const;
  /// The least and the most that the image is likely to be stretched, by colour and by width.
  double least_stretch() const;
  double most_stretch() const;

  /// The phase at a frequency, at the reference wavelength, for a unit depth or aberration.
  double depth_phase(Point k, double width) const {
    const double sine = norm(k - centre) * (1 / square(wavenumber * width)),
                 held = std::min(sine, kGrazing);
    const double tangent = 0.5 / std::sqrt(1 - kGrazing);
    return -wavenumber * (held / (1 + std::sqrt(1 - held)) + tangent * (sine - held));
  }
  double aberration_phase(int index, Point k) const {
    return zernike(noll[index], 1 / radius * (k - centre));
  }
  /// About how far the phase throws light, for an emitter this far beyond the object's depth.
  double spread(const double* psf, double depth) const;
  /// The same at the object's depth, with all that smooths the image.
  double whole_spread(const double* psf) const;

  /// Where a photon lands that the ideal PSF would send to `place`. It leaves out the phase, which
  /// matters only near the emitter, where the bins of an image are drawn instead.
  Point displaced(Point place, const double* psf, int dimensions, Random& random) const;

  /// The variance of the camera's Gaussian smoothing, on each axis.
  static double smoothing(const double* psf) {
    return square(psf[kPsfJitter]) + square(psf[kPsfBlur]);
  }
  bool has_phase(const double* psf) const { return spread(psf, 0) > 0; }
  bool one_colour(const double* psf) const {
    return spectrum.size() == 0 ? psf[kPsfBandwidth] == 0
                                : spectrum.size() == 1 && spectrum.nodes[0] == 1;
  }
  /// Whether these values leave the ideal PSF as it is.
  bool ideal(const double* psf) const {
    return !has_phase(psf) && smoothing(psf) == 0 && one_colour(psf);
  }
  /// Whether every aberration that may be there is round.
  bool round() const;
  /// Whether they are the stated ones, leaving the width aside.
  bool as_stated(const double* psf) const;
};

}  // namespace subrayleigh
