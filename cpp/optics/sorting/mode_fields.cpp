#include "optics/sorting/mode_fields.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"
#include "optics/sorting/routing.hpp"

namespace subrayleigh {
namespace {

/// (-i)^order, which makes a mode's overlap with a displaced field real and positive.
std::complex<double> order_phase(int order) {
  constexpr std::complex<double> kPowers[] = {{1, 0}, {0, -1}, {-1, 0}, {0, 1}};
  return kPowers[order % 4];
}

class HermiteGaussFields final : public ModeFields {
 public:
  HermiteGaussFields(int dimensions, Point sigma, int count)
      : order_(mode_index(dimensions, count - 1).order()) {
    if (dimensions == 1) sigma.y = sigma.x;
    // Past these the amplitudes have fallen to about 1e-9.
    const double edge = 4.5 + 0.8 * std::sqrt(order_),
                 reach = 2 * edge * std::max(sigma.x, sigma.y);
    traits_ = {dimensions, count, edge / std::min(sigma.x, sigma.y), reach, reach, 0, sigma};
  }

  void amplitudes(Point k, std::complex<double>* out) const override {
    const auto along = [&](double frequency, double sigma) {
      std::array<double, kMostChannels> h;
      const double u = 2 * sigma * frequency;
      h[0] = std::sqrt(2 * sigma / kSqrtTwoPi) * std::exp(-u * u / 4);
      for (int n = 1; n <= order_; ++n) {
        h[n] = (u * h[n - 1] - (n > 1 ? std::sqrt(n - 1) * h[n - 2] : 0)) / std::sqrt(n);
      }
      return h;
    };
    const auto x = along(k.x, traits_.sigma.x), y = along(k.y, traits_.sigma.y);
    for (int q = 0; q < traits_.count; ++q) {
      const ModeIndex index = mode_index(traits_.dimensions, q);
      out[q] = order_phase(index.order()) * x[index.x] * (traits_.dimensions == 2 ? y[index.y] : 1);
    }
  }

 private:
  int order_;
};

class ApertureFields final : public ModeFields {
 public:
  ApertureFields(int dimensions, double band, int count) {
    const int order = mode_index(dimensions, count - 1).order();
    traits_ = {dimensions, count, band, order / band, kInfinity};
  }

  void amplitudes(Point k, std::complex<double>* out) const override {
    const Point u = (1 / traits_.band) * k;
    std::fill_n(out, traits_.count, 0.0);
    if (norm(u) > 1) return;
    if (traits_.dimensions == 2) return zernike(u, out);
    double before = 0, here = 1;
    for (int n = 0; n < traits_.count; ++n) {
      out[n] = order_phase(n) * here * std::sqrt((n + 0.5) / traits_.band);
      before = std::exchange(here, ((2 * n + 1) * u.x * here - n * before) / (n + 1));
    }
  }

 private:
  void zernike(Point u, std::complex<double>* out) const {
    for (int q = 0; q < traits_.count; ++q) {
      const ModeIndex index = mode_index(2, q);
      const int n = index.order(), m = index.y + (n + index.y) % 2, terms = (n - m) / 2;
      // The radial polynomial over rho^m, from its highest power down.
      double coefficient = 1, radial = 0;
      for (int i = 1; i <= terms; ++i) coefficient *= (n - terms + i) / static_cast<double>(i);
      for (int s = 0; s <= terms; ++s) {
        radial = radial * norm(u) + coefficient;
        coefficient *= -1.0 * (terms - s) * (n - terms - s) / ((s + 1) * std::max(n - s, 1));
      }
      Point turn{1, 0};
      for (int i = 0; i < m; ++i) turn = turned(turn, u);
      // Noll counts from one, and gives the cosine to the even number.
      out[q] = order_phase(n) * radial * (m == 0 || q % 2 ? turn.x : turn.y) *
               std::sqrt((n + 1) * (m ? 2 : 1) / kPi) / traits_.band;
    }
  }
};

class GriddedFields final : public ModeFields {
 public:
  GriddedFields(int dimensions, ComplexVector amplitudes, int side, double band, double reach)
      : values_(std::move(amplitudes)), side_(side), rows_(dimensions == 2 ? side : 1) {
    const bool cells = std::isinf(reach);
    const auto count = static_cast<int>(values_.size() / side_ / rows_);
    traits_ = {dimensions, count, band, cells ? 0 : reach, reach, cells ? side : 0};
  }

  void amplitudes(Point k, std::complex<double>* out) const override {
    std::fill_n(out, traits_.count, 0.0);
    if (std::max(std::abs(k.x), std::abs(k.y)) >= traits_.band) return;
    const Taps x = taps(k.x), y = rows_ > 1 ? taps(k.y) : Taps{0, 1, {1}};
    for (int q = 0; q < traits_.count; ++q) {
      for (int j = 0; j < y.count; ++j) {
        const std::complex<double>* row =
            &values_[(static_cast<std::size_t>(q) * rows_ + y.first + j) * side_ + x.first];
        for (int i = 0; i < x.count; ++i) out[q] += y.weights[j] * x.weights[i] * row[i];
      }
    }
  }

 private:
  static constexpr int kTaps = 8;
  struct Taps {
    int first, count;
    std::array<double, kTaps> weights;
  };

  Taps taps(double k) const {
    const double place = (k / traits_.band + 1) * side_ / 2 - 0.5;
    if (traits_.cells) return {std::min(static_cast<int>(place + 0.5), side_ - 1), 1, {1}};
    Taps near{std::clamp(static_cast<int>(place) + 1 - kTaps / 2, 0, side_ - kTaps), kTaps, {}};
    for (int a = 0; a < kTaps; ++a) {
      double above = 1, below = 1;
      for (int b = 0; b < kTaps; ++b) {
        if (b == a) continue;
        above *= place - near.first - b;
        below *= a - b;
      }
      near.weights[a] = above / below;
    }
    return near;
  }

  ComplexVector values_;
  int side_, rows_;
};

/// The PSF's amplitude times polynomials in k, which Arnoldi's method makes orthonormal: each is an
/// earlier one times kx or ky, less its parts along all before it.
class AdaptedFields final : public ModeFields {
 public:
  AdaptedFields(std::shared_ptr<ModeFields> psf, int count) : psf_(std::move(psf)) {
    traits_ = psf_->traits();
    traits_.count = count;
    const int order = mode_index(traits_.dimensions, count - 1).order();
    std::vector<Point> nodes;
    Matrix modes(1);
    const int degree = static_cast<int>(2 * traits_.band * traits_.extent) + 2 * order;
    for (const FrequencyRow& row : frequency_rule(traits_, degree)) {
      for (std::size_t i = 0; i < row.kx.size(); ++i) {
        std::complex<double> value;
        psf_->amplitudes(nodes.emplace_back(Point{row.kx[i], row.ky}), &value);
        modes[0].push_back(std::abs(value) * std::sqrt(row.weights[i]));
      }
    }
    for (int q = 0; q < count; ++q) {
      check_interrupt();
      if (q > 0) {
        Vector next = modes[parent(q)];
        for (std::size_t i = 0; i < nodes.size(); ++i) next[i] *= factor(q, nodes[i]);
        modes.push_back(std::move(next));
      }
      Vector& parts = parts_.emplace_back(q + 1);
      for (int i = 0; i < 2 * q; ++i) {
        const double part = dot(modes[i % q], modes[q]);
        add_multiple(modes[q], -part, modes[i % q]);
        parts[i % q] += part;
      }
      parts[q] = std::sqrt(dot(modes[q], modes[q]));
      if (!(parts[q] > (q ? 1e-8 : 0))) {
        throw std::invalid_argument(
            "modes must be of lower order for this PSF, which has too "
            "little detail for mode " +
            std::to_string(q) + ".");
      }
      for (double& value : modes[q]) value /= parts[q];
    }
  }

  void amplitudes(Point k, std::complex<double>* out) const override {
    std::complex<double> field;
    psf_->amplitudes(k, &field);
    std::array<double, kMostChannels> values;
    for (int q = 0; q < traits_.count; ++q) {
      double value = q ? values[parent(q)] * factor(q, k) : 1;
      for (int p = 0; p < q; ++p) value -= parts_[q][p] * values[p];
      values[q] = value / parts_[q][q];
      out[q] = order_phase(mode_index(traits_.dimensions, q).order()) * values[q] * field;
    }
  }

 private:
  int parent(int q) const {
    const ModeIndex index = mode_index(traits_.dimensions, q);
    return traits_.dimensions == 1 ? q - 1 : q - index.order() - (index.x == 0);
  }
  double factor(int q, Point k) const { return mode_index(traits_.dimensions, q).x ? k.x : k.y; }

  std::shared_ptr<ModeFields> psf_;
  Matrix parts_;
};

/// A sampled pupil has at least so many nodes along each side.
constexpr int kLeastPupilNodes = 160;

}  // namespace

std::shared_ptr<ModeFields> hermite_gauss_fields(int dimensions, Point sigma, int count) {
  return std::make_shared<HermiteGaussFields>(dimensions, sigma, count);
}

std::shared_ptr<ModeFields> aperture_fields(int dimensions, double band, int count) {
  return std::make_shared<ApertureFields>(dimensions, band, count);
}

std::shared_ptr<ModeFields> adapted_fields(std::shared_ptr<ModeFields> psf, int count) {
  return std::make_shared<AdaptedFields>(std::move(psf), count);
}

std::shared_ptr<ModeFields> gridded_fields(int dimensions, ComplexVector amplitudes, int side,
                                           double band, double reach) {
  return std::make_shared<GriddedFields>(dimensions, std::move(amplitudes), side, band, reach);
}

std::vector<FrequencyRow> frequency_rule(const ModeFields::Traits& fields, int degree) {
  const int cells = std::max(fields.cells, 1), nodes = degree / 2 + 12;
  const Rule within = gauss_legendre(fields.cells ? (kLeastPupilNodes + cells - 1) / cells : nodes);
  const auto chord = [&](double ky, double half, double weight) {
    FrequencyRow row{ky, {}, {}};
    for (int cell = 0; cell < cells; ++cell) {
      for (int i = 0; i < within.size(); ++i) {
        row.kx.push_back(half * (2 * (cell + 0.5 + within.nodes[i]) / cells - 1));
        row.weights.push_back(weight * 2 * half * within.weights[i] / cells);
      }
    }
    return row;
  };
  const FrequencyRow middle = chord(0, fields.band, 1);
  if (fields.dimensions == 1) return {middle};
  std::vector<FrequencyRow> rows;
  for (std::size_t j = 0; j < middle.kx.size(); ++j) {
    // Across a disk the chords lie at even angles, which is Chebyshev's rule.
    const double angle = kPi * (j + 1.0) / (nodes + 1), half = fields.band * std::sin(angle);
    rows.push_back(fields.cells
                       ? chord(middle.kx[j], fields.band, middle.weights[j])
                       : chord(fields.band * std::cos(angle), half, half * kPi / (nodes + 1)));
  }
  return rows;
}

}  // namespace subrayleigh
