#include "inference/calibration/hermite_shape.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh::calibration {

Matrix hermite_gauss(const Vector& x, int count) {
  Matrix rows(count, Vector(x.size()));
  for (std::size_t i = 0; i < x.size(); ++i) {
    rows[0][i] = std::exp(-square(x[i]) / 4) / std::sqrt(kSqrtTwoPi);
  }
  for (int n = 1; n < count; ++n) {
    const double up = 1 / std::sqrt(n), down = std::sqrt(n - 1);
    const Vector& earlier = rows[std::max(n - 2, 0)];
    for (std::size_t i = 0; i < x.size(); ++i) {
      rows[n][i] = up * (x[i] * rows[n - 1][i] - down * earlier[i]);
    }
  }
  return rows;
}

/// The functions at the quadrature nodes of the pixels that they light.
struct HermiteShape::Axis {
  int first = 0, pixels = 1;
  Vector weights{1.0};  ///< Of the nodes in one pixel.
  Matrix values{{1.0}}, slopes{{0.0}};
};

HermiteShape::HermiteShape(int dimensions, double pitch, int most_degree)
    : dimensions_(dimensions),
      pitch_(pitch),
      rule_(gauss_legendre(3 + static_cast<int>(std::ceil(4 * pitch)))) {
  for (int degree = 0; degree <= most_degree; degree += degree == 0 ? 2 : 1) {
    for (int y = 0; y <= (dimensions == 2 ? degree : 0); ++y) orders_.push_back({degree - y, y});
  }
}

std::size_t HermiteShape::terms(int degree) const {
  return std::count_if(orders_.begin() + 1, orders_.end(),
                       [&](Order order) { return order.x + order.y <= degree; });
}

int HermiteShape::functions(std::size_t terms) const {
  return orders_[terms].x + orders_[terms].y + 1;
}

HermiteShape::Axis HermiteShape::axis(double place, int pixels, int functions) const {
  const auto pixel = [&](double x) { return static_cast<int>(std::clamp(x, 0.0, 1.0 * pixels)); };
  const int first = pixel(place - kHermiteReach / pitch_);
  Axis out{first, pixel(place + kHermiteReach / pitch_ + 2) - first, rule_.weights, {}, {}};
  for (double& weight : out.weights) weight *= pitch_;
  Vector x;
  for (int i = 0; i < out.pixels; ++i) {
    for (double node : rule_.nodes) x.push_back((first + i + node - place) * pitch_);
  }
  out.slopes = out.values = hermite_gauss(x, functions);
  for (int n = 0; n < functions; ++n) {
    const double root = std::sqrt(n);
    for (std::size_t i = 0; i < x.size(); ++i) {
      out.slopes[n][i] = root * out.values[std::max(n - 1, 0)][i] - x[i] / 2 * out.values[n][i];
    }
  }
  return out;
}

Matrix HermiteShape::across(const Vector& grid, int functions) const {
  return dimensions_ == 2 ? hermite_gauss(grid, functions) : Matrix{{1.0}};
}

Matrix HermiteShape::combine(const Vector& terms, const Matrix& x, const Matrix& y) const {
  const auto add = [](Vector& sum, double factor, const Vector& row) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * row[i];
  };
  Matrix by_y(y.size(), Vector(x[0].size())), out(y[0].size(), Vector(x[0].size()));
  for (std::size_t k = 0; k <= terms.size(); ++k) {
    add(by_y[orders_[k].y], k == 0 ? 1 : terms[k - 1], x[orders_[k].x]);
  }
  for (std::size_t row = 0; row < out.size(); ++row) {
    for (std::size_t n = 0; n < y.size(); ++n) add(out[row], y[n][row], by_y[n]);
  }
  return out;
}

void HermiteShape::render(const Window& window, const Light& light, const Layers& layers,
                          double* out, Workspace&) const {
  std::size_t used = orders_.size() - 1;
  while (used > 0 && light.psf[used] == 0) --used;
  const int varied = std::max(*std::max_element(layers.varied, layers.varied + layers.count), 0);
  const Vector terms(light.psf + 1, light.psf + 1 + std::max<std::size_t>(used, varied));
  const int count = functions(terms.size());
  const std::size_t size = window.size();
  std::fill_n(out, size * layers.count, 0.0);
  for (int j = 0; j < light.count; ++j) {
    const Point at = 1 / pitch_ * (light.places[j] - window.origin);
    const Axis x = axis(at.x, window.columns, count);
    const Axis y = dimensions_ == 2 ? axis(at.y, window.rows, count) : Axis{};
    const std::size_t wide = x.weights.size(), high = y.weights.size();
    const Matrix fields[] = {combine(terms, x.values, y.values), combine(terms, x.slopes, y.values),
                             combine(terms, x.values, y.slopes)};
    Matrix sums(3 + (varied ? count : 0), Vector(x.pixels));
    for (std::size_t node = 0; node < fields[0].size(); ++node) {
      // The integral over each pixel's width of the field times each other function.
      for (std::size_t f = 0; f < sums.size(); ++f) {
        const Vector &field = fields[0][node], &other = f < 3 ? fields[f][node] : x.values[f - 3];
        for (int c = 0; c < x.pixels; ++c) {
          double sum = 0;
          for (std::size_t q = 0, i = c * wide; q < wide; ++q, ++i)
            sum += x.weights[q] * field[i] * other[i];
          sums[f][c] = y.weights[node % high] * sum;
        }
      }
      for (int k = 0; k < layers.count; ++k) {
        double* row = out + k * size + (y.first + node / high) * window.stride() + x.first;
        const auto add = [&](double factor, const Vector& sum) {
          for (int c = 0; c < x.pixels && factor != 0; ++c) row[c] += factor * sum[c];
        };
        const Mix& mix = layers.mixes[j * layers.count + k];
        add(mix.value, sums[0]);
        add(-2 * mix.dx, sums[1]);
        add(-2 * mix.dy, sums[2]);
        if (layers.varied[k] < 0) continue;
        const Order order = orders_[layers.varied[k]];
        add(2 * mix.dpsf * y.values[order.y][node], sums[3 + order.x]);
      }
    }
  }
}

Matrix HermiteShape::amplitude(const Vector& terms, const Vector& grid) const {
  const int count = functions(terms.size());
  return combine(terms, hermite_gauss(grid, count), across(grid, count));
}

Vector HermiteShape::project(const Matrix& amplitude, const Vector& grid, std::size_t count) const {
  const Matrix x = hermite_gauss(grid, functions(count)), y = across(grid, functions(count));
  Vector sums(count + 1);
  for (std::size_t row = 0; row < amplitude.size(); ++row) {
    for (std::size_t k = 0; k <= count; ++k) {
      sums[k] += y[orders_[k].y][row] * dot(x[orders_[k].x], amplitude[row]);
    }
  }
  Vector terms(sums.begin() + 1, sums.end());
  for (double& term : terms) term /= sums[0];
  return terms;
}

}  // namespace subrayleigh::calibration
