// A purification has the information of one moving emitter, averaged over them all. Turning the
// purifying system can hide 2 |K|^2 / (sum of two eigenvalues) of it, where K couples each
// emitter's field to the change in the others.
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "numerics/interrupt.hpp"
#include "numerics/linear.hpp"
#include "numerics/special.hpp"
#include "planning/depth_overlaps.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// Three matrices of this size take 150 MB.
constexpr std::size_t kMostFields = 2500;
/// Colours are averaged exactly over so many radians of an overlap. A rarer shift is left out.
constexpr double kAveragedOverlap = 12, kLeastChance = 1e-9;

FieldOverlap field_overlap(const Instrument& instrument, Point d) {
  if (instrument.dimensions() == 2) return instrument.plane_psf().overlap(d);
  double modes[2];
  instrument.psf().overlaps(d.x, 2, modes);
  // The second derivative is wanted only at zero.
  return {modes[0], -modes[1] / 2, 0, -0.25, 0, 0};
}

/// The overlaps of the emitters' fields, each times the root of its weight, with their slopes. If
/// they are complex, each emitter has a second row and column, for its field times i.
struct GramMatrices {
  Matrix value, dx, dy, dz;  ///< The last is empty without depths.

  GramMatrices(const Instrument& instrument, const EmitterLayout& emitters,
               const std::optional<DepthOverlaps>& deep) {
    const bool real =
        !deep && (instrument.dimensions() == 1 || instrument.plane_psf().traits().even);
    const std::size_t n = emitters.size(), size = real ? n : 2 * n;
    if (size > kMostFields) {
      throw std::invalid_argument(
          "theta is too large for the quantum information of this source, which takes " +
          std::to_string(n) + " emitters. An object this wide is well resolved by a camera.");
    }
    value = dx = dy = Matrix(size, Vector(size));
    if (deep) dz = value;
    for (std::size_t j = 0; j < n; ++j) {
      check_interrupt();
      for (std::size_t k = 0; k <= j; ++k) {
        const Point d = emitters.places[k] - emitters.places[j];
        const double weight = std::sqrt(emitters.weights[j] * emitters.weights[k]);
        const auto put = [&](Matrix& m, std::complex<double> entry, double parity) {
          m[j][k] = weight * entry.real();
          m[k][j] = parity * m[j][k];
          if (real) return;
          m[n + j][n + k] = m[j][k];
          m[n + k][n + j] = m[k][j];
          m[j][n + k] = -(m[n + j][k] = weight * entry.imag());
          m[k][n + j] = -(m[n + k][j] = -parity * weight * entry.imag());
        };
        std::array<std::complex<double>, 4> overlap;
        if (deep) {
          overlap = (*deep)(d, emitters.depths[k] - emitters.depths[j]);
          put(dz, overlap[3], -1);
        } else {
          const FieldOverlap flat = field_overlap(instrument, d);
          overlap = {flat.value, flat.dx, flat.dy};
        }
        put(value, overlap[0], 1);
        put(dx, overlap[1], -1);
        put(dy, overlap[2], -1);
      }
    }
  }

  /// K, for one parameter's motions with each gain over its weight, applied to each of the vectors.
  Matrix coupled(const std::vector<Motion>& emitters, const Matrix& vectors) const {
    const std::size_t size = value.size();
    Matrix result(vectors.size(), Vector(size));
    Vector row(size);
    for (std::size_t j = 0; j < size; ++j) {
      check_interrupt();
      const Motion& a = emitters[j % emitters.size()];
      for (std::size_t k = 0; k < size; ++k) {
        const Motion& b = emitters[k % emitters.size()];
        row[k] = (b.gain - a.gain) / 2 * value[j][k] + dot(a.shift + b.shift, {dx[j][k], dy[j][k]});
        if (!dz.empty()) row[k] += (a.rise + b.rise) * dz[j][k];
      }
      for (std::size_t v = 0; v < vectors.size(); ++v) result[v][j] = dot(row, vectors[v]);
    }
    return result;
  }
};

Square one_colour(const FisherProblem& problem, const EmitterLayout& emitters, double colour) {
  const Instrument& instrument = problem.model.instrument();
  const int parameters = problem.size();
  std::vector<std::vector<Motion>> motions(parameters);
  for (int p = 0; p < parameters; ++p) {
    for (int j = 0; j < emitters.size(); ++j) {
      const Response r = 1 / emitters.weights[j] * emitters.first_derivative(problem.columns[p], j);
      motions[p].push_back({r.value, 1 / colour * Point{r.dx, r.dy}});
      motions[p].back().rise =
          emitters.depth_derivative(problem.columns[p], j) / (emitters.weights[j] * colour);
    }
  }
  std::optional<DepthOverlaps> deep;
  if (!emitters.depths.empty()) deep.emplace(instrument, emitters);
  const GramMatrices gram(instrument, emitters, deep);
  const Eigensystem modes = leading_eigensystem(gram.value, 1e-13);
  const std::size_t rank = modes.values.size();

  // For each parameter and eigenvector, the parts of K along the others and outside them all,
  // scaled so that what is hidden is an inner product.
  std::vector<Matrix> along(parameters, Matrix(rank, Vector(rank))), outside;
  for (int p = 0; p < parameters; ++p) {
    Matrix& rest = outside.emplace_back(gram.coupled(motions[p], modes.vectors));
    for (std::size_t a = 0; a < rank; ++a) {
      check_interrupt();
      for (std::size_t b = 0; b < rank; ++b) {
        const double part = dot(rest[a], modes.vectors[b]);
        for (std::size_t j = 0; j < rest[a].size(); ++j) rest[a][j] -= part * modes.vectors[b][j];
        along[p][a][b] = part * std::sqrt(2 / (modes.values[a] + modes.values[b]));
      }
      for (double& entry : rest[a]) entry *= 2 / std::sqrt(modes.values[a]);
    }
  }

  const FieldOverlap own = field_overlap(instrument, {});
  const double copies = static_cast<double>(gram.value.size() / emitters.size());
  Square information(parameters);
  for (int p = 0; p < parameters; ++p) {
    for (int q = 0; q <= p; ++q) {
      double sum = 0;
      for (int j = 0; j < emitters.size(); ++j) {
        const Point u = motions[p][j].shift, v = motions[q][j].shift;
        const auto bend =
            own.dxx * u.x * v.x + own.dxy * (u.x * v.y + u.y * v.x) + own.dyy * u.y * v.y;
        const double moved = deep ? deep->product(motions[p][j], motions[q][j]) : -bend.real();
        sum += emitters.weights[j] * (motions[p][j].gain * motions[q][j].gain + 4 * moved);
      }
      for (std::size_t a = 0; a < rank; ++a) {
        sum -= (dot(along[p][a], along[q][a]) + dot(outside[p][a], outside[q][a])) / copies;
      }
      information[p][q] = information[q][p] = p == q ? std::max(sum, 0.0) : sum;
    }
  }
  return information;
}

/// The emitters as the ideal PSF would have to see them, at each of the jitter's shifts.
EmitterLayout seen_in(const EmitterLayout& given, double colour, const Rule& along,
                      const Rule& up) {
  EmitterLayout seen = given;
  seen.resize(0, given.parameters);
  for (int n = 0; n < along.size() * up.size(); ++n) {
    const int a = n % along.size(), b = n / along.size();
    const double chance = along.weights[a] * up.weights[b];
    for (int j = 0; j < given.size() && chance > kLeastChance; ++j) {
      seen.places.push_back(1 / colour * (given.places[j] + Point{along.nodes[a], up.nodes[b]}));
      seen.weights.push_back(chance * given.weights[j]);
      if (!given.depths.empty()) seen.depths.push_back(given.depths[j] / colour);
      for (int k = 0; k < given.parameters; ++k) {
        Motion motion = given.motion(kObject + k, j);
        motion.gain *= chance;
        seen.motions.push_back(motion);
      }
    }
  }
  return seen;
}

}  // namespace

Square quantum_matrix(const FisherProblem& problem) {
  const Instrument& instrument = problem.model.instrument();
  const EmitterLayout emitters = problem.lay_out(instrument.source().collinear() ? 4 : 0);
  const Departures* departures = instrument.departures();
  if (!departures) return one_colour(problem, emitters, 1);
  // Colour can be measured too, so the information is the mean of each colour's. An aberration
  // could be undone, and a blur is the camera's alone.
  const Parameters psf = departures->stated();
  const Rule colours = departures->colours(psf.begin(), kAveragedOverlap);
  const Rule along = jitter_rule(psf[kPsfJitter], instrument.sharpness());
  const Rule up = instrument.dimensions() == 2 ? along : Rule{{0}, {1}};
  Square mean(problem.size());
  for (int c = 0; c < colours.size(); ++c) {
    const double colour = colours.nodes[c];
    add_multiple(mean, colours.weights[c],
                 one_colour(problem, seen_in(emitters, colour, along, up), colour));
  }
  return mean;
}

}  // namespace subrayleigh
