// Images of single points that share one shape, each with its own place, flux and background.
#pragma once

#include "inference/data/camera_data.hpp"

namespace subrayleigh::calibration {

/// One image, or the part of it around its spot. Its exposure and time are per read-out.
struct Spot {
  Window window;  ///< In pixels.
  BinnedCounts grid;
  double background;  ///< The camera's stated one.
  double least_background;
  Point place;  ///< A rough one, in pixels.
};

/// A family of images of one point.
class Shape {
 public:
  virtual ~Shape() = default;

  /// The size of a pixel, in widths of the PSF.
  virtual double pitch() const = 0;

  /// The light in each pixel for a point at `place`. With `slopes`, further layers follow: its
  /// derivatives in x and y, per width, and then in each of the `terms`.
  virtual void render(const Vector& terms, const Window& window, Point place, bool slopes,
                      Vector& layers) const = 0;
};

/// What one spot does not share with the others.
struct Own {
  Point place;
  double log_flux, background;
};

struct Guess {
  Vector terms;
  std::vector<Own> spots;
  double loss = 0;  ///< Minus the log-likelihood, up to a constant.
};

/// One spot near a guess. Each vector runs over its pixels, in units of their deviations.
struct Tangent {
  Matrix shared;  ///< The derivative in each term, then the residual, less what `own` can take up.
  Matrix taken;   ///< For each of those, the own parameters that do so.
  Matrix own;   ///< The information on the place, the flux and a fitted background, in that order.
  Vector mean;  ///< In plain counts.
};

class SpotModel {
 public:
  /// It keeps references to the shape and the spots.
  SpotModel(const Shape& shape, const Spot* spots, std::size_t count, const Instrument& instrument);

  /// Each flux and background from a weighted sum of the pixels, with no terms.
  Guess start();

  /// Fisher scoring, with each step shortened until it gains, and ended once that is below `gain`.
  Guess descend(Guess guess, int steps, double gain);

  Tangent tangent(const Guess& guess, std::size_t spot);

 private:
  double loss(const Guess& guess);
  Guess step(const Guess& guess);

  const Shape& shape_;
  const Spot* spots_;
  std::size_t count_;
  int dimensions_;
  bool fit_background_;
  Vector layers_;
};

/// Solves normal equations, damped a little so that what the data leave open stays where it is.
Vector solve_damped(Matrix normal, Vector right);

}  // namespace subrayleigh::calibration
