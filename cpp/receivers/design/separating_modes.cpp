#include "receivers/design/separating_modes.hpp"

namespace subrayleigh {
namespace {

/// The real part of the density matrix, over the stated outputs.
Matrix density(const OutputAmplitudes& amplitudes, const decision::Candidate& candidate,
               double angle) {
  const int n = amplitudes.outputs();
  Matrix state(n, Vector(n));
  for (const PointEmitter& one : candidate.emitters) {
    const ComplexVector field =
        amplitudes(turned(one.place, {std::cos(angle), std::sin(angle)}), one.depth);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j)
        state[i][j] += one.weight * (field[i] * std::conj(field[j])).real();
    }
  }
  return state;
}

}  // namespace

std::shared_ptr<const Program> separating_modes(const OutputAmplitudes& amplitudes,
                                                const decision::Candidate& first,
                                                const Parameters& first_pose,
                                                const decision::Candidate& second,
                                                const Parameters& second_pose) {
  const int n = amplitudes.outputs();
  Matrix sum = density(amplitudes, first, first_pose[kTurn]), difference = sum;
  const Matrix other = density(amplitudes, second, second_pose[kTurn]);
  for (int i = 0; i < n; ++i) {
    add_multiple(sum[i], 1, other[i]);
    add_multiple(difference[i], -1, other[i]);
  }
  const Eigensystem mean = eigensystem(sum);
  Matrix derivative(n, Vector(n));
  for (int a = 0; a < n; ++a) {
    Vector moved(n);
    for (int i = 0; i < n; ++i) add_multiple(moved, mean.vectors[a][i], difference[i]);
    // Modes that expect no photon in a whole trial are not worth telling apart.
    for (int b = 0; b < n; ++b)
      derivative[a][b] =
          dot(moved, mean.vectors[b]) / (mean.values[a] + mean.values[b] + 1 / first_pose[kFlux]);
  }
  const Instrument& instrument = first.model->instrument();
  const std::vector<ComplexVector>& stated = instrument.sorter().modes->design->routing.rows;
  std::vector<ComplexVector> rows;
  for (const Vector& mode : eigensystem(derivative).vectors) {
    Vector mixture(n);
    for (int a = 0; a < n; ++a) add_multiple(mixture, mode[a], mean.vectors[a]);
    ComplexVector& row = rows.emplace_back(stated[0].size());
    for (int j = 0; j < n; ++j) {
      for (std::size_t q = 0; q < row.size(); ++q) row[q] += mixture[j] * stated[j][q];
    }
  }
  return instrument.program(std::move(rows));
}

}  // namespace subrayleigh
