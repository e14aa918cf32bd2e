// A complex point spread function in the plane, and the modes adapted to it.
//
// The core's unit of length makes the variance of the spatial frequency 1/4, on average over the
// two axes. The mean frequency, which no measurement feels, is taken out.
#pragma once

#include <algorithm>
#include <complex>
#include <memory>

#include "numerics/random.hpp"
#include "optics/imaging/imager.hpp"
#include "optics/psfs/pupil_grid.hpp"

namespace subrayleigh {

/// A complex amplitude, with its derivatives in x and y.
struct Wave {
  std::complex<double> value, dx, dy;
};

/// The overlap of the field of an emitter at zero with that of one at d, with its derivatives in d.
struct FieldOverlap {
  std::complex<double> value, dx, dy, dxx, dxy, dyy;
};

/// There are n + 1 modes of order n, and so this many below `orders`.
constexpr int modes_below(int orders) { return orders * (orders + 1) / 2; }

/// The most orders of modes that a PSF is ever asked for.
inline constexpr int kOrderLimit = 15;

class ModeBasis {
 public:
  virtual ~ModeBasis() = default;

  /// The overlaps of the modes below `orders` with the field of an emitter at d. Each keeps its
  /// relative accuracy as d goes to zero.
  virtual void overlaps(Point d, int orders, Wave* out) const = 0;

  /// How far along either axis an emitter can go before the overlaps stop mattering.
  virtual double reach() const = 0;
};

/// Immutable, and shared between threads.
class PlanePsf {
 public:
  struct Traits {
    double scale;      ///< The core's unit of length, in the user's.
    double sharpness;  ///< How much finer its structure is than a Gaussian's; at least 1.
    double band;       ///< The highest frequency in the intensity.
    double window;     ///< How far an ideal camera looks, along either axis.
    double reach;  ///< The image is dark beyond this along either axis; infinite for heavy tails.
    bool compact;  ///< All but 1e-9 of the light is within the window.
    bool round;
    bool even;  ///< Half a turn leaves the power in its pupil unchanged, so `overlap` is real.
    Point sigma = {};          ///< Of a Gaussian. Zero for any other.
    double flux_variance = 0;  ///< Of the image that it was measured from, over the squared flux.
  };

  virtual ~PlanePsf() = default;
  const Traits& traits() const { return traits_; }

  virtual Wave field(Point x) const = 0;
  virtual FieldOverlap overlap(Point d) const = 0;
  virtual std::unique_ptr<ModeBasis> basis(int orders) const = 0;

  /// The spectrum of `field`, for waves out to `reach`.
  virtual PupilGrid pupil(double reach) const = 0;

  /// It honours any width, and must not outlive the PSF.
  virtual std::unique_ptr<Imager> imager(double pitch) const = 0;

  /// Where one photon from an emitter at zero lands.
  virtual Point draw(Random& random) const = 0;

 protected:
  Traits traits_{};
};

/// The side of the pixel whose light stands for the density at a point, in PSF widths.
inline constexpr double kPointPixel = 1e-3;

/// The root of the intensity, for light that has no one field. The imager has that pixel.
inline Wave root_of_image(const Imager& imager, Point x) {
  const Mix mixes[] = {{1, 0, 0}, {0, -1, 0}, {0, 0, -1}};
  const int varied[] = {-1, -1, -1};
  const Point centre;
  const double width = 1;
  double layers[3 * kLanes];
  Workspace workspace;
  imager.render({x, 1, 1}, {&centre, 1, &width}, {mixes, varied, 3}, layers, workspace);
  const double root = std::sqrt(std::max(layers[0], 1e-300)), slope = 1 / (2 * root * kPointPixel);
  return {root / kPointPixel, slope * layers[kLanes], slope * layers[2 * kLanes]};
}

std::shared_ptr<PlanePsf> gaussian_plane_psf(double sigma_x, double sigma_y);

/// A clear, round aperture, with its first dark ring at `radius`.
std::shared_ptr<PlanePsf> airy_psf(double radius);

}  // namespace subrayleigh
