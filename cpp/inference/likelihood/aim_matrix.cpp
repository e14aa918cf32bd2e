#include "inference/likelihood/aim_matrix.hpp"

namespace subrayleigh {

AimMatrix aim_covariance(const Square& covariance) {
  AimMatrix result;
  std::array<Parameters, 4> half{};
  for (int k = kX; k <= kDriftY; ++k) {
    const AimVector part = aim_part(covariance[k]);
    for (int a = 0; a < 4; ++a) half[a][k] = part[a];
  }
  for (int a = 0; a < 4; ++a) result[a] = aim_part(half[a]);
  return result;
}

void add_aim_matrix(const AimMatrix& matrix, Square& sum) {
  // Each unknown that moves the aim, and its place in the matrix.
  constexpr int kAimed[6][2] = {{kX, 0},         {kY, 1},      {kPointingX, 0},
                                {kPointingY, 1}, {kDriftX, 2}, {kDriftY, 3}};
  for (const auto& [i, a] : kAimed) {
    for (const auto& [j, b] : kAimed) sum[i][j] += matrix[a][b];
  }
}

}  // namespace subrayleigh
