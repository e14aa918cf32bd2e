#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numerics/bessel.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "optics/sorting/mode_design.hpp"
#include "optics/sorting/plane_responders.hpp"

namespace subrayleigh {
namespace {

/// An overlap is the integral of conj(mode) light exp(-i k d). By the expansion of Jacobi and Anger
/// it is a sum of products of Bessel functions of d, weighted by the Chebyshev moments of the rest.
class OverlappedModes final : public PlaneModes {
 public:
  explicit OverlappedModes(const ModeDesign& design)
      : routing_(design.routing),
        plane_(!design.psf),
        round_(design.round_light()),
        sharpness_(design.sharpness()) {
    const ModeFields::Traits& light = design.light->traits();
    ModeFields::Traits own = design.fields->traits();
    const double waist = design.placement.waist;
    own.band /= waist;
    // The rule follows the edge that cuts the product off, in that edge's frame.
    const bool theirs = light.cells == 0 && (own.cells > 0 || own.band < light.band);
    const ModeFields::Traits& edge = theirs && !routing_.parity() ? own : light;
    if (&edge == &own) frame_ = {std::cos(design.placement.turn), std::sin(design.placement.turn)};
    band_ = edge.band;
    reach_ = std::min({light.reach + waist * own.reach, plane_ ? kPlaneReach : kLineReach,
                       (plane_ ? kPlanePhase : kLinePhase) / band_});
    terms_ = bessel_reach(band_ * reach_);
    const double degree = (plane_ ? 1.4 : 1) * terms_ + band_ * (light.extent + waist * own.extent);
    integrate(design, frequency_rule(edge, static_cast<int>(std::min(degree, kMostDegree))));
    traits_ = design.traits(routing_.parity() ? reach_ / 2 : reach_);
    if (routing_.parity()) overlaps({}, &on_axis_);
  }

  void respond(Point d, Response* out) const override {
    std::array<Wave, kMostChannels> field;
    if (!routing_.parity()) {
      overlaps(d, field.data());
      Response beyond{1};
      for (int q = 0; q < traits_.span; ++q) add_power(beyond, -1, field[q]);
      return routing_.route(field.data(), traits_.span, beyond, out);
    }
    // The light overlaps its own mirror image as it does a copy twice as far away.
    overlaps(2 * d, field.data());
    out[1] = {std::max(1 - field[0].value.real(), 0.0) / 2, -field[0].dx.real(),
              -field[0].dy.real()};
    // In a null the difference has no digits left, and the response is a parabola.
    if (out[1].value < 1e-8 && on_axis_.value.real() > 1 - 1e-12) {
      out[1].value = dot(d, {out[1].dx, out[1].dy}) / 2;
    }
    out[0] = {1 - out[1].value, -out[1].dx, -out[1].dy};
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    return tabulated_responder(*this, routing_.parity() ? 2 * sharpness_ : sharpness_,
                               std::vector<int>(traits_.channels), mixing);
  }
  bool round() const override { return round_ && feels_only_distance(*this); }

 private:
  /// The response is level beyond this offset, or this phase at the band's edge. In the plane the
  /// cost grows as their cube, and an Airy pattern there leaves 2e-5 of its light in a mode.
  static constexpr double kPlaneReach = 48, kPlanePhase = 110, kLineReach = 300, kLinePhase = 400;
  static constexpr double kMostDegree = 1500;
  /// A moment below this is the rounding of one that symmetry makes zero.
  static constexpr double kZeroMoment = 1e-14;

  /// Chebyshev's polynomials at one frequency, doubled but for the first.
  void polynomials(double k, Vector& values) const {
    const double x = k / band_;
    double before = 2 * x, here = 2;
    for (double& value : values) before = value = std::exchange(here, 2 * x * here - before);
    values[0] = 1;
  }

  void integrate(const ModeDesign& design, const std::vector<FrequencyRow>& rule) {
    const int span = routing_.span();
    Vector across(terms_), down(plane_ ? terms_ : 1);
    // The real and the imaginary part of each mode in turn, as [y term][x term].
    moments_.assign(2 * span, Matrix(down.size(), Vector(terms_)));
    ComplexVector modes(design.fields->traits().count);
    double power = 0;
    for (const FrequencyRow& row : rule) {
      check_interrupt();
      Matrix sums(2 * span, Vector(terms_));
      for (std::size_t i = 0; i < row.kx.size(); ++i) {
        const Point k = turned({row.kx[i], row.ky}, frame_);
        std::complex<double> light;
        design.light->amplitudes(k, &light);
        if (light == 0.0) continue;
        if (routing_.parity()) {
          design.light->amplitudes(-1 * k, modes.data());
          power += row.weights[i] * std::norm(light);
        } else {
          design.amplitudes(k, modes.data());
        }
        polynomials(row.kx[i], across);
        for (int q = 0; q < span; ++q) {
          const std::complex<double> product = row.weights[i] * std::conj(modes[q]) * light;
          if (product.real() != 0) add_multiple(sums[2 * q], product.real(), across);
          if (product.imag() != 0) add_multiple(sums[2 * q + 1], product.imag(), across);
        }
      }
      polynomials(row.ky, down);
      for (int part = 0; part < 2 * span; ++part) {
        for (std::size_t b = 0; b < down.size(); ++b)
          add_multiple(moments_[part][b], down[b], sums[part]);
      }
    }
    for (int q = 0; q < span; ++q) {
      for (std::size_t b = 0; b < down.size(); ++b) {
        for (int a = 0; a < terms_; ++a) {
          double &re = moments_[2 * q][b][a], &im = moments_[2 * q + 1][b][a];
          // Times (-i)^(a + b).
          for (std::size_t n = 0; n < (a + b) % 4; ++n) im = -std::exchange(re, im);
          for (double* part : {&re, &im}) {
            *part = std::abs(*part) < kZeroMoment ? 0 : power > 0 ? *part / power : *part;
          }
        }
      }
    }
  }

  struct Axis {
    int count;
    Vector value, slope;
  };

  Axis axis(double d, int most) const {
    const double phase = band_ * std::clamp(d, -reach_, reach_);
    const double rate = std::abs(d) < reach_ ? band_ : 0;
    const int count = std::min(bessel_reach(phase) + 2, most);
    Axis along{count, Vector(count + 1), Vector(count)};
    bessel_orders(phase, count + 1, along.value.data());
    along.slope[0] = -rate * along.value[1];
    for (int a = 1; a < count; ++a)
      along.slope[a] = rate * (along.value[a - 1] - along.value[a + 1]) / 2;
    return along;
  }

  void overlaps(Point d, Wave* out) const {
    const Point own = turned(d, {frame_.x, -frame_.y});
    const Axis x = axis(own.x, terms_), y = axis(own.y, plane_ ? terms_ : 1);
    for (int q = 0; q < routing_.span(); ++q) {
      double value[2] = {};
      Point gradient[2];
      for (int part = 0; part < 2; ++part) {
        for (int b = 0; b < y.count; ++b) {
          const double* row = moments_[2 * q + part][b].data();
          double sum = 0, slope = 0;
          for (int a = 0; a < x.count; ++a) {
            sum += row[a] * x.value[a];
            slope += row[a] * x.slope[a];
          }
          value[part] += sum * y.value[b];
          gradient[part] = gradient[part] + Point{slope * y.value[b], sum * y.slope[b]};
        }
        gradient[part] = turned(gradient[part], frame_);
      }
      out[q] = {
          {value[0], value[1]}, {gradient[0].x, gradient[1].x}, {gradient[0].y, gradient[1].y}};
    }
  }

  Routing routing_;
  bool plane_, round_;
  double sharpness_, band_, reach_;
  Point frame_{1, 0};
  int terms_;
  std::vector<Matrix> moments_;
  Wave on_axis_;
};

}  // namespace

std::shared_ptr<Modes> overlapped_modes(const ModeDesign& design) {
  return std::make_shared<OverlappedModes>(design);
}

}  // namespace subrayleigh
