#include "optics/sorting/plane_modes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numerics/special.hpp"
#include "optics/sorting/plane_responders.hpp"

namespace subrayleigh {
namespace {

/// A small remainder is summed over this many further orders, since 1 - sum has no digits there.
constexpr int kExtraOrders = 4;

int order_of_mode(int index) {
  int order = 0;
  while (modes_below(order + 1) <= index) ++order;
  return order;
}

void add_power(Response& sum, double sign, const Wave& wave) {
  const double re = sign * wave.value.real(), im = sign * wave.value.imag();
  sum.value += re * wave.value.real() + im * wave.value.imag();
  sum.dx += 2 * (re * wave.dx.real() + im * wave.dx.imag());
  sum.dy += 2 * (re * wave.dy.real() + im * wave.dy.imag());
}

void add_wave(Wave& sum, double factor, const Wave& wave) {
  sum = {sum.value + factor * wave.value, sum.dx + factor * wave.dx, sum.dy + factor * wave.dy};
}

class ProjectedPlaneModes final : public PlaneModes {
 public:
  ProjectedPlaneModes(const PlanePsf& psf, Matrix rows, bool remainder)
      : psf_(psf.traits()),
        rows_(std::move(rows)),
        orders_(order_of_mode(static_cast<int>(rows_[0].size()) - 1) + 1),
        basis_(psf.basis(orders_ + (remainder ? kExtraOrders : 0))) {
    const int count = static_cast<int>(rows_.size()), span = static_cast<int>(rows_[0].size());
    traits_ = {count + remainder, span, basis_->reach(), remainder,
               remainder && count == 1 && square(rows_[0][0]) == 1};
  }

  void respond(Point d, Response* out) const override {
    const double reach = traits_.reach;
    const Point held{std::clamp(d.x, -reach, reach), std::clamp(d.y, -reach, reach)};
    std::array<Wave, modes_below(kOrderLimit)> field;
    Response rest;
    int count = 0;
    for (int orders : {orders_, orders_ + kExtraOrders}) {
      basis_->overlaps(held, orders, field.data());
      count = modes_below(orders);
      rest = {1};
      for (int q = 0; q < count; ++q) {
        if (held.x != d.x) field[q].dx = 0;
        if (held.y != d.y) field[q].dy = 0;
        add_power(rest, -1, field[q]);
      }
      if (!traits_.complete || rest.value > 1e-3) break;
    }
    for (const Vector& row : rows_) {
      Wave caught;
      for (int q = 0; q < traits_.span; ++q) add_wave(caught, row[q], field[q]);
      for (int q = 0; q < traits_.span; ++q) add_wave(field[q], -row[q], caught);
      add_power(*out++ = {}, 1, caught);
    }
    if (!traits_.complete) return;
    *out = rest.value > 1e-13 ? rest : Response{};
    for (int q = 0; q < count; ++q) add_power(*out, 1, field[q]);
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    if (traits_.matched_binary && psf_.sigma.x > 0) {
      return gaussian_binary_responder(psf_.sigma, mixing);
    }
    std::vector<int> nulls;
    Vector caught(traits_.span + 1);
    for (const Vector& row : rows_) {
      const auto first = std::find_if(row.begin(), row.end(), [](double c) { return c != 0; });
      nulls.push_back(2 * order_of_mode(static_cast<int>(first - row.begin())));
      for (int q = 0; q < traits_.span; ++q) caught[q] += square(row[q]);
    }
    int lost = 0;
    while (caught[lost] > 1 - 1e-15) ++lost;
    nulls.push_back(2 * order_of_mode(lost));
    return tabulated_responder(*this, psf_.sharpness, nulls, mixing);
  }

  bool round() const override {
    if (!psf_.round) return false;
    // Turns by no rational part of a circle, where the highest order has its light.
    std::vector<Response> a(traits_.channels), b(traits_.channels);
    for (double angle : {1.0, 2.0}) {
      const double r = angle * orders_ / 2;
      respond({r, 0}, a.data());
      respond(r * Point{std::cos(angle), std::sin(angle)}, b.data());
      for (int c = 0; c < traits_.channels; ++c) {
        if (std::abs(a[c].value - b[c].value) > 1e-12) return false;
      }
    }
    return true;
  }

 private:
  PlanePsf::Traits psf_;
  Matrix rows_;
  int orders_;
  std::unique_ptr<ModeBasis> basis_;
};

}  // namespace

std::shared_ptr<Modes> projected_plane_modes(const PlanePsf& psf, Matrix rows, bool remainder) {
  return std::make_shared<ProjectedPlaneModes>(psf, std::move(rows), remainder);
}

}  // namespace subrayleigh
