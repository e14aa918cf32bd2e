// Vectors and matrices in the aim: the apparent centroid's x and y, then the drift's.
#pragma once

#include "inference/likelihood/parameters.hpp"

namespace subrayleigh {

using AimVector = std::array<double, 4>;
using AimMatrix = std::array<AimVector, 4>;

/// How a change of the unknowns moves the aim.
inline AimVector aim_part(const Parameters& p) {
  return {p[kX] + p[kPointingX], p[kY] + p[kPointingY], p[kDriftX], p[kDriftY]};
}

/// The covariance of the aim, from that of the unknowns.
AimMatrix aim_covariance(const Square& covariance);

/// Adds a curvature in the aim to one in the unknowns.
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
