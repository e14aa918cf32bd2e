#include "planning/detection/quantum_pair.hpp"

#include <stdexcept>

#include "numerics/interrupt.hpp"
#include "planning/depth_overlaps.hpp"

namespace subrayleigh {
namespace {

/// The least eigenvalue that has digits. It must lie below the faintest companion's.
constexpr double kLeastEigenvalue = 1e-15;
constexpr std::size_t kMostMixedFields = 2500;

std::complex<double> overlap_at(const Instrument& instrument, Point d) {
  if (instrument.dimensions() == 2) return instrument.plane_psf().overlap(d).value;
  double first_mode;
  instrument.psf().overlaps(d.x, 1, &first_mode);
  return first_mode;
}

/// The sum of its singular values. They are the eigenvalues, with both signs, of a symmetric matrix
/// that has it and its transpose off the diagonal.
double trace_norm(const Matrix& matrix) {
  const std::size_t rows = matrix.size(), size = rows + matrix[0].size();
  Matrix doubled(size, Vector(size));
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t k = rows; k < size; ++k) doubled[i][k] = doubled[k][i] = matrix[i][k - rows];
  }
  double sum = 0;
  for (double value : eigensystem(doubled).values) sum += std::abs(value) / 2;
  return sum;
}

Emitters jittered(const Instrument& instrument, const Emitters& scene) {
  const Departures* departures = instrument.departures();
  const Rule along =
      jitter_rule(departures ? departures->stated()[kPsfJitter] : 0, instrument.sharpness());
  const Rule down = instrument.dimensions() == 2 ? along : Rule{{0}, {1}};
  Emitters all;
  for (const PointEmitter& one : scene) {
    for (int i = 0; i < along.size(); ++i) {
      for (int j = 0; j < down.size(); ++j) {
        const double weight = one.weight * along.weights[i] * down.weights[j];
        if (weight > 0)
          all.push_back({one.place + Point{along.nodes[i], down.nodes[j]}, one.depth, weight});
      }
    }
  }
  if (all.size() > kMostMixedFields) {
    throw std::invalid_argument(
        "The quantum bound of this object under this jitter takes " + std::to_string(all.size()) +
        " fields, which is too many. Lower jitter_std, or use fewer emitters.");
  }
  return all;
}

/// The overlaps of the fields, each times the root of its weight. If they are complex, each field
/// has a second row or column for itself times i, and every eigenvalue comes twice.
Matrix cross_gram(const Instrument& instrument, const Emitters& rows, const Emitters& columns,
                  double colour, bool real, const std::optional<DepthOverlaps>& deep) {
  const std::size_t n = rows.size(), m = columns.size(), copies = real ? 1 : 2;
  Matrix gram(copies * n, Vector(copies * m));
  for (std::size_t j = 0; j < n; ++j) {
    check_interrupt();
    for (std::size_t k = 0; k < m; ++k) {
      const Point d = 1 / colour * (columns[k].place - rows[j].place);
      const std::complex<double> entry =
          std::sqrt(rows[j].weight * columns[k].weight) *
          (deep ? (*deep)(d, (columns[k].depth - rows[j].depth) / colour)[0]
                : overlap_at(instrument, d));
      gram[j][k] = entry.real();
      if (real) continue;
      gram[n + j][m + k] = entry.real();
      gram[j][m + k] = -(gram[n + j][k] = entry.imag());
    }
  }
  return gram;
}

}  // namespace

QuantumPair::QuantumPair(const Instrument& instrument, const Emitters& first,
                         const Emitters& second) {
  const Emitters a = jittered(instrument, first), b = jittered(instrument, second);
  double extent = 0;
  for (const Emitters* scene : {&a, &b}) {
    for (const PointEmitter& one : *scene)
      extent = std::max(extent, 2 * std::sqrt(norm(one.place - a[0].place)));
  }
  const Departures* departures = instrument.departures();
  const Rule colours = departures ? departures->colours(departures->stated().begin(),
                                                        2 * (1 + extent) * instrument.sharpness())
                                  : Rule{{1}, {1}};
  EmitterLayout both;
  for (const Emitters* scene : {&a, &b}) {
    for (const PointEmitter& one : *scene) {
      both.places.push_back(1 / colours.nodes[0] * one.place);
      both.depths.push_back(one.depth / colours.nodes[0]);
    }
  }
  std::optional<DepthOverlaps> deep;
  if (std::any_of(both.depths.begin(), both.depths.end(),
                  [&](double z) { return z != both.depths[0]; }))
    deep.emplace(instrument, both);
  const bool real =
      instrument.dimensions() == 1 || (!deep && instrument.ideal_plane_psf().traits().even);
  for (int c = 0; c < colours.size(); ++c) {
    const auto gram = [&](const Emitters& rows, const Emitters& columns) {
      return cross_gram(instrument, rows, columns, colours.nodes[c], real, deep);
    };
    const double share = colours.weights[c] / (real ? 1 : 2);
    const Eigensystem p = leading_eigensystem(gram(a, a), kLeastEigenvalue),
                      q = leading_eigensystem(gram(b, b), kLeastEigenvalue);
    // Each eigenvector's overlaps with the other state's, times the roots of their eigenvalues.
    Matrix products;
    Vector outside_first = q.values;
    const Matrix cross = gram(a, b);
    for (std::size_t i = 0; i < p.values.size(); ++i) {
      Vector row(cross[0].size());
      for (std::size_t j = 0; j < cross.size(); ++j) add_multiple(row, p.vectors[i][j], cross[j]);
      double outside_second = p.values[i];
      products.emplace_back();
      for (std::size_t k = 0; k < q.values.size(); ++k) {
        const double both = square(products[i].emplace_back(dot(row, q.vectors[k])));
        outcomes.push_back({share * both / q.values[k], share * both / p.values[i]});
        outside_second -= both / q.values[k];
        outside_first[k] -= both / p.values[i];
      }
      outcomes.push_back({share * std::max(outside_second, 0.0), 0});
    }
    for (double rest : outside_first) outcomes.push_back({0, share * std::max(rest, 0.0)});
    infidelity -= share * trace_norm(products);
  }
}

}  // namespace subrayleigh
