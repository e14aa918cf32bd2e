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
  Vector weights{1.0};                  ///< Of the nodes in one pixel.
  Matrix values{{1.0}}, slopes{{0.0}};  ///< The first node of every pixel, then the second.

  /// Each pixel's integral of a[i] b[j], in the padded row i * b.size() + j.
  Vector products(const Matrix& a, const Matrix& b) const {
    Vector table(a.size() * b.size() * padded(pixels));
    double* row = table.data();
    for (const Vector& one : a) {
      for (const Vector& other : b) {
        for (std::size_t q = 0; q < weights.size(); ++q) {
          const double *u = one.data() + q * pixels, *v = other.data() + q * pixels, w = weights[q];
          for (int c = 0; c < pixels; ++c) row[c] += w * u[c] * v[c];
        }
        row += padded(pixels);
      }
    }
    return table;
  }

  /// Some rows of such a table, with a row for each pixel in their place.
  Vector by_pixel(const Vector& table, int first_row, int rows) const {
    Vector turned(static_cast<std::size_t>(pixels) * rows);
    for (int c = 0; c < pixels; ++c) {
      for (int r = 0; r < rows; ++r)
        turned[c * rows + r] = table[(first_row + r) * padded(pixels) + c];
    }
    return turned;
  }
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
  for (double node : rule_.nodes) {
    for (int i = 0; i < out.pixels; ++i) x.push_back((first + i + node - place) * pitch_);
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
  // One point that lights the whole window is the usual case, and its terms are most of the work.
  const Point first_place = 1 / pitch_ * (light.places[0] - window.origin);
  const auto lights = [&](double place, int pixels) {
    return std::max(place, pixels - place) * pitch_ < kHermiteReach;
  };
  const bool whole = light.count == 1 && lights(first_place.x, window.columns) &&
                     lights(first_place.y, window.rows);
  const auto direct = [&](int k) {
    return whole && layers.varied[k] > 0 && layers.mixes[k].dpsf != 0;
  };
  for (int k = 0; k < layers.count; ++k) {
    if (!direct(k)) std::fill_n(out + k * size, size, 0.0);
  }
  for (int j = 0; j < light.count; ++j) {
    const Point at = 1 / pitch_ * (light.places[j] - window.origin);
    const Axis x = axis(at.x, window.columns, count);
    const Axis y = dimensions_ == 2 ? axis(at.y, window.rows, count) : Axis{};
    if (x.pixels == 0 || y.pixels == 0) continue;
    // The field is a sum of products f(x) g(y), and so a pixel's integral of two fields is a sum of
    // products of integrals along each axis.
    const int down = static_cast<int>(y.values.size()), pairs = down * down,
              stride = padded(x.pixels);
    Matrix field(down, Vector(x.values[0].size())), slope = field;
    for (std::size_t k = 0; k <= terms.size(); ++k) {
      add_multiple(field[orders_[k].y], k == 0 ? 1 : terms[k - 1], x.values[orders_[k].x]);
      add_multiple(slope[orders_[k].y], k == 0 ? 1 : terms[k - 1], x.slopes[orders_[k].x]);
    }
    const auto image = [&](const Vector& left, int inner, const double* right) {
      Vector product(static_cast<std::size_t>(y.pixels) * stride);
      kernels().multiply(left.data(), right, y.pixels, inner, stride, product.data());
      return product;
    };
    const Vector along_y = y.products(y.values, y.values), rows = y.by_pixel(along_y, 0, pairs);
    const Vector along_x = x.products(field, field), value = image(rows, pairs, along_x.data());
    const Vector with_terms = varied ? x.products(x.values, field) : Vector();
    for (int k = 0; k < layers.count; ++k) {
      const auto add = [&](double factor, const Vector& part) {
        for (int r = 0; r < y.pixels; ++r) {
          double* row = out + k * size + (y.first + r) * window.stride() + x.first;
          for (int c = 0; c < x.pixels; ++c) row[c] += factor * part[r * stride + c];
        }
      };
      const Mix& mix = layers.mixes[j * layers.count + k];
      if (mix.value != 0) add(mix.value, value);
      if (mix.dx != 0) add(-2 * mix.dx, image(rows, pairs, x.products(slope, field).data()));
      if (mix.dy != 0) {
        const Vector tilted = y.by_pixel(y.products(y.slopes, y.values), 0, pairs);
        add(-2 * mix.dy, image(tilted, pairs, along_x.data()));
      }
      if (layers.varied[k] <= 0 || mix.dpsf == 0) continue;
      const Order order = orders_[layers.varied[k]];
      Vector left = y.by_pixel(along_y, order.y * down, down);
      const double* right = &with_terms[order.x * down * stride];
      if (!direct(k)) {
        add(2 * mix.dpsf, image(left, down, right));
        continue;
      }
      for (double& value : left) value *= 2 * mix.dpsf;
      kernels().multiply(left.data(), right, y.pixels, down, stride, out + k * size);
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
