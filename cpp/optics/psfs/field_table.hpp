// A field near its centre, as a spline.
#pragma once

#include <functional>

#include "optics/imaging/intensity_tables.hpp"
#include "optics/psfs/plane_waves.hpp"

namespace subrayleigh {

class FieldTable {
 public:
  using Sampler = std::function<ComplexGrid(const Vector& grid)>;

  /// Out to `reach` along either axis. `tables` says how much of the light is kept there.
  FieldTable(const Sampler& sampler, double sharpness, double reach, const IntensityTables& tables);

  Wave operator()(Point x) const;

  /// The share of the light that is kept, and a photon from it.
  double light() const { return light_; }
  Point draw(Random& random, const IntensityTables& tables) const;

 private:
  /// Above the intensity anywhere in the cell that starts at a node.
  double envelope(int node) const;

  double step_, light_ = 0;
  int half_, side_;
  std::vector<std::complex<double>> coefficients_;
  Vector below_;  ///< The envelope, summed over the cells.
};

}  // namespace subrayleigh
