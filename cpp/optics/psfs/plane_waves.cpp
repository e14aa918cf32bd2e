#include "optics/psfs/plane_waves.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <string>

#include "numerics/bessel.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

constexpr int kCondensedSteps = 160, kCondensedTaps = 6;

/// The transpose of left * right, so that two calls do both axes.
Matrix applied_and_turned(const Matrix& left, const Matrix& right) {
  Matrix result(right[0].size(), Vector(left.size()));
  for (std::size_t i = 0; i < left.size(); ++i) {
    check_interrupt();
    Vector row(right[0].size());
    for (std::size_t j = 0; j < right.size(); ++j) {
      if (left[i][j] != 0) add_multiple(row, left[i][j], right[j]);
    }
    for (std::size_t j = 0; j < row.size(); ++j) result[j][i] = row[j];
  }
  return result;
}

/// down * values * transpose(across).
Matrix sandwiched(const Matrix& down, const Matrix& values, const Matrix& across) {
  return applied_and_turned(across, applied_and_turned(down, values));
}

/// Replaces the axis by a condensed one, and returns what each new node takes of each old one.
Matrix condense(FrequencyAxis& axis) {
  const int n = static_cast<int>(axis.k.size());
  if (axis.cell == 0 && n <= kCondensedSteps) {
    Matrix same(n, Vector(n));
    for (int i = 0; i < n; ++i) same[i][i] = 1;
    return same;
  }
  const double low = axis.k.front() - axis.cell / 2;
  const double step = (axis.k.back() + axis.cell / 2 - low) / kCondensedSteps;
  const Rule within = gauss_legendre(3 + 4 * kCondensedSteps / n);
  Matrix shares(kCondensedSteps + 1, Vector(n));
  for (int i = 0; i < n; ++i) {
    for (int g = 0; g < within.size(); ++g) {
      const double place = (axis.k[i] + axis.cell * within.nodes[g] - low) / step;
      const int first =
          std::clamp(static_cast<int>(place) - 2, 0, kCondensedSteps + 1 - kCondensedTaps);
      for (int a = 0; a < kCondensedTaps; ++a) {
        double lagrange = within.weights[g];
        for (int b = 0; b < kCondensedTaps; ++b) {
          if (b != a) lagrange *= (place - first - b) / (a - b);
        }
        shares[first + a][i] += lagrange;
      }
    }
  }
  axis = {};
  for (int i = 0; i <= kCondensedSteps; ++i) axis.k.push_back(low + i * step);
  return shares;
}

double highest(const FrequencyAxis& axis) { return std::max(-axis.k.front(), axis.k.back()); }

/// Row a holds the Chebyshev polynomial of degree a across the axis, doubled unless a is zero.
Matrix chebyshev_rows(const FrequencyAxis& axis, int count) {
  Matrix rows(count);
  for (double k : axis.k) {
    const double angle = std::acos(k / highest(axis));
    for (int a = 0; a < count; ++a) rows[a].push_back(a ? 2 * std::cos(a * angle) : 1);
  }
  return rows;
}

/// Mode q is the pupil times a polynomial in k. By the expansion of Jacobi and Anger, its overlap
/// is a sum of products of Bessel functions, weighted by its Chebyshev moments.
class AdaptedBasis final : public ModeBasis {
 public:
  AdaptedBasis(const PowerSpectrum& spectrum, int orders, double reach)
      : top_{highest(spectrum.x), highest(spectrum.y)},
        reach_(std::min(reach, kMostPhase / std::max(top_.x, top_.y))) {
    const Matrix across = chebyshev_rows(spectrum.x, terms(top_.x * reach_, orders));
    const Matrix down = chebyshev_rows(spectrum.y, terms(top_.y * reach_, orders));
    const std::size_t columns = spectrum.x.k.size(), size = columns * spectrum.y.k.size();
    Matrix polynomials, weighted;
    for (int order = 0; order < orders; ++order) {
      for (int n = 0; n <= order; ++n) {
        // Arnoldi's way: each is an earlier one times kx or ky, less its parts along all before.
        Vector next(size, 1.0), light(size);
        for (std::size_t i = 0; i < size && order > 0; ++i) {
          next[i] = polynomials[modes_below(order - 1) + std::min(n, order - 1)][i] *
                    (n < order ? spectrum.x.k[i % columns] : spectrum.y.k[i / columns]);
        }
        for (int pass = 0; pass < 2; ++pass) {
          check_interrupt();
          for (std::size_t q = 0; q < polynomials.size(); ++q) {
            add_multiple(next, -dot(weighted[q], next), polynomials[q]);
          }
        }
        for (std::size_t i = 0; i < size; ++i) {
          light[i] = next[i] * spectrum.power[i / columns][i % columns];
        }
        const double length = std::sqrt(dot(light, next));
        if (!(length > 1e-8)) {
          throw std::invalid_argument(
              "modes must be of lower order for this PSF, which has too little detail for order " +
              std::to_string(order) + ".");
        }
        Matrix grid = spectrum.power;
        for (std::size_t i = 0; i < size; ++i) {
          next[i] /= length;
          grid[i / columns][i % columns] = light[i] /= length;
        }
        polynomials.push_back(std::move(next));
        weighted.push_back(std::move(light));
        moments_.push_back(with_phases(sandwiched(down, grid, across), order));
      }
    }
  }

  void overlaps(Point d, int orders, Wave* out) const override {
    const Axis x(top_.x, d.x, orders), y(top_.y, d.y, orders);
    for (int order = 0, q = 0; order < orders; ++order) {
      for (int n = 0; n <= order; ++n, ++q) {
        double value[2] = {}, dx[2] = {}, dy[2] = {};
        for (int b = y.count - 1; b >= 0; --b) {
          const double* row = moments_[q][b].data();
          double sums[2] = {}, slopes[2] = {};
          for (int a = 0; a < x.count; a += 2) {
            for (int odd = 0; odd < 2; ++odd) {
              sums[odd] += row[a + odd] * x.value[a + odd];
              slopes[odd] += row[a + odd] * x.slope[a + odd];
            }
          }
          for (int odd = 0; odd < 2; ++odd) {
            const int part = (odd + b + order) % 2;
            value[part] += sums[odd] * y.value[b];
            dx[part] += slopes[odd] * y.value[b];
            dy[part] += sums[odd] * y.slope[b];
          }
        }
        out[q] = {{value[0], value[1]}, {dx[0], dx[1]}, {dy[0], dy[1]}};
      }
    }
  }

  double reach() const override { return reach_; }

 private:
  static constexpr double kMostPhase = 200;
  static constexpr int kMostTerms = 300;

  /// An even number.
  static int terms(double phase, int orders) { return (bessel_reach(phase) + orders) / 2 * 2; }

  struct Axis {
    int count;
    std::array<double, kMostTerms> value, slope;

    Axis(double top, double d, int orders) : count(terms(top * d, orders)) {
      bessel_orders(top * d, count + 1, value.data());
      slope[0] = -top * value[1];
      for (int a = 1; a < count; ++a) slope[a] = top * (value[a - 1] - value[a + 1]) / 2;
    }
  };

  /// Takes in the sign of (-i)^(a + b - order). Moments of lower degree are zero but for rounding.
  static Matrix with_phases(Matrix moments, int order) {
    for (std::size_t b = 0; b < moments.size(); ++b) {
      for (std::size_t a = 0; a < moments[b].size(); ++a) {
        const int excess = static_cast<int>(a + b) - order;
        moments[b][a] *= excess < 0 ? 0 : (excess + 1) % 4 < 2 ? 1 : -1;
      }
    }
    return moments;
  }

  Point top_;
  double reach_;
  std::vector<Matrix> moments_;
};

}  // namespace

std::vector<std::complex<double>> FrequencyAxis::waves(double x, int order) const {
  const double half = cell / 2, z = half * x, w = z * z;
  const double sinc = z == 0 ? 1 : std::sin(z) / z;
  const double curl = w < 1e-3 ? (1 - w / 10 * (1 - w / 28)) / 3 : (sinc - std::cos(z)) / w;
  const double slope = -half * z * curl, bend = half * half * (2 * curl - sinc);
  std::vector<std::complex<double>> result;
  for (double f : k) {
    const std::complex<double> factors[] = {
        sinc, {slope, f * sinc}, {bend - f * f * sinc, 2 * f * slope}};
    result.push_back(factors[order] * std::polar(1.0, f * x));
  }
  return result;
}

FieldOverlap PowerSpectrum::overlap(Point d) const {
  std::vector<std::complex<double>> across[3], down[3];
  for (int order = 0; order < 3; ++order) {
    across[order] = x.waves(-d.x, order);
    down[order] = y.waves(-d.y, order);
  }
  FieldOverlap sum{};
  for (std::size_t j = 0; j < power.size(); ++j) {
    std::complex<double> value, slope, bend;
    for (std::size_t i = 0; i < power[j].size(); ++i) {
      value += power[j][i] * across[0][i];
      slope += power[j][i] * across[1][i];
      bend += power[j][i] * across[2][i];
    }
    sum = {sum.value + value * down[0][j], sum.dx - slope * down[0][j],
           sum.dy - value * down[1][j],    sum.dxx + bend * down[0][j],
           sum.dxy + slope * down[1][j],   sum.dyy + value * down[2][j]};
  }
  return sum;
}

PowerSpectrum PowerSpectrum::condensed() const {
  PowerSpectrum result{x, y, {}};
  const Matrix across = condense(result.x), down = condense(result.y);
  result.power = sandwiched(down, power, across);
  return result;
}

PupilGrid gridded(const ComplexGrid& samples, const FrequencyAxis& x, const FrequencyAxis& y,
                  double reach) {
  PupilGrid grid(FrequencyNodes::covering(std::max(highest(x), highest(y)) + x.cell / 2, reach));
  const auto shares = [&](const FrequencyAxis& axis) {
    Matrix all(grid.nodes.size());
    for (double k : axis.k) {
      Vector own(all.size());
      if (axis.cell == 0) grid.nodes.add_point(k, 1, own);
      if (axis.cell > 0)
        grid.nodes.add_interval(k - axis.cell / 2, k + axis.cell / 2, 1 / axis.cell, own);
      for (std::size_t i = 0; i < own.size(); ++i) all[i].push_back(own[i]);
    }
    return all;
  };
  const Matrix across = shares(x), down = shares(y);
  grid.real = sandwiched(down, samples.real, across);
  grid.imaginary = sandwiched(down, samples.imaginary, across);
  return grid;
}

std::unique_ptr<ModeBasis> adapted_basis(const PowerSpectrum& spectrum, int orders, double reach) {
  return std::make_unique<AdaptedBasis>(spectrum, orders, reach);
}

}  // namespace subrayleigh
