#include "model/aim.hpp"

namespace subrayleigh {
namespace {

/// Each parameter that moves the aim, and its place in an AimVector.
constexpr int kAimed[6][2] = {{kX, 0},         {kY, 1},      {kPointingX, 0},
                              {kPointingY, 1}, {kDriftX, 2}, {kDriftY, 3}};

}  // namespace

void add_aim(const Instrument& instrument, ParameterList& parameters) {
  const Sorter& sorter = instrument.sorter();
  for (const auto& [cause, deviation] :
       {std::pair("pointing", sorter.pointing_std), std::pair("drift", sorter.drift_std)}) {
    for (int axis = 0; axis < 2; ++axis) {
      Parameter error{cause + std::string(axis ? "_y" : "_x"),
                      cause,
                      kSorter,
                      {0, axis < instrument.dimensions() ? deviation : 0}};
      error.length = true;
      parameters.add(error);
    }
  }
}

AimMatrix aim_covariance(const Square& covariance) {
  AimMatrix result{};
  for (const auto& [i, a] : kAimed) {
    for (const auto& [j, b] : kAimed) result[a][b] += covariance[i][j];
  }
  return result;
}

void add_aim_matrix(const AimMatrix& matrix, Square& sum) {
  for (const auto& [i, a] : kAimed) {
    for (const auto& [j, b] : kAimed) sum[i][j] += matrix[a][b];
  }
}

}  // namespace subrayleigh
