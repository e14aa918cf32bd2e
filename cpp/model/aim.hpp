// The aim's block: where the sorter sees the centroid in each exposure.
#pragma once

#include <array>

#include "model/parameter_list.hpp"
#include "numerics/quadrature.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

/// One exposure of a sorter, as it was commanded.
struct Aim {
  Point axis;
  double start = 0, duration = 0;
  Point slip = {};  ///< How far a walk of the stage is known to have moved the apparent centroid.
  std::shared_ptr<const Program> program = {};  ///< Null for the stated modes.
  double focus = 0;  ///< A known move of the focus, which adds to every depth.

  /// The apparent centroid less the axis, at this `share` of the exposure past its middle.
  Point offset(const Parameters& at, double share = 0) const {
    return centroid_of(at) - axis + slip + pointing_of(at) - time(share) * drift_of(at);
  }
  double time(double share) const { return start + duration * (0.5 + share); }
};

/// Adds the pointing error and the drift.
void add_aim(const Instrument& instrument, ParameterList& parameters);

/// Vectors and matrices in the aim: the apparent centroid's x and y, then the drift's.
using AimVector = std::array<double, 4>;
using AimMatrix = std::array<AimVector, 4>;

/// How a change of the parameters moves the aim. It may be a row of a matrix.
template <class Row>
AimVector aim_part(const Row& p) {
  return {p[kX] + p[kPointingX], p[kY] + p[kPointingY], p[kDriftX], p[kDriftY]};
}

/// The covariance of the aim, from that of the parameters.
AimMatrix aim_covariance(const Square& covariance);

/// Adds a curvature in the aim to one in the parameters.
void add_aim_matrix(const AimMatrix& matrix, Square& sum);

inline AimMatrix product(const AimMatrix& a, const AimMatrix& b) {
  AimMatrix result{};
  for (int i = 0; i < 4; ++i) {
    for (int k = 0; k < 4; ++k) {
      for (int j = 0; j < 4; ++j) result[i][j] += a[i][k] * b[k][j];
    }
  }
  return result;
}

inline double trace(const AimMatrix& m) { return m[0][0] + m[1][1] + m[2][2] + m[3][3]; }

}  // namespace subrayleigh
