// Where a camera's data hold more light than a model gives them.
#pragma once

#include "inference/data/binned_counts.hpp"

namespace subrayleigh {

struct Feature {
  Point place;
  double flux;          ///< Of the excess, as photons from the source in unit time.
  double significance;  ///< In standard deviations.
};

/// The centre and the second moments of an excess.
struct Outline {
  Point centre;
  double xx = 0, xy = 0, yy = 0;
  double flux = 0;
};

/// The excess of a grid's counts, summed in sliding boxes of about a PSF's core.
class ExcessMap {
 public:
  /// Over `means`, laid out as the grid is. `widths` is the side of a box.
  ExcessMap(const Instrument& instrument, const BinnedCounts& grid, const Vector& means,
            double widths = 2.4);

  /// Adds its peaks to a list, and keeps the `most` significant.
  void add_peaks(int most, std::vector<Feature>& features) const;

  /// Of the part that stands out of the noise and of the PSF's tails.
  Outline outline() const;

  double highest_significance() const;

 private:
  struct Cell {
    double counts = 0, mean = 0, noise = 0, exposure = 0;
    double excess() const { return counts - mean; }
    double significance() const;
    Cell& operator+=(const Cell& other);
  };

  Point centre(int x, int y) const { return origin_ + step_ * Point{1.0 * x, 1.0 * y}; }

  double step_, tails_, exposure_ = 1e-300;
  Point origin_;
  int columns_, rows_, half_;
  std::vector<Cell> cells_, boxes_;
};

/// The rate in the darker part of a grid.
double sky_rate(const Instrument& instrument, const BinnedCounts& grid);

}  // namespace subrayleigh
