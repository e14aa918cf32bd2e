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

int order_of_mode(int index) { return mode_index(2, index).order(); }

class ProjectedPlaneModes final : public PlaneModes {
 public:
  ProjectedPlaneModes(const PlanePsf& psf, Routing routing)
      : psf_(psf.traits()),
        routing_(std::move(routing)),
        orders_(order_of_mode(routing_.span() - 1) + 1),
        basis_(psf.basis(orders_ + (routing_.remainder ? kExtraOrders : 0))) {
    traits_ = {routing_.channels(), routing_.span(), basis_->reach(), routing_.remainder,
               routing_.binary()};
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
    routing_.route(field.data(), count, rest, out);
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    if (traits_.matched_binary && psf_.sigma.x > 0) {
      return gaussian_binary_responder(psf_.sigma, mixing);
    }
    bool plain = psf_.sigma.x > 0 && static_cast<int>(routing_.rows.size()) == traits_.span;
    for (int r = 0; plain && r < traits_.span; ++r)
      plain = routing_.channel[r] == r && routing_.rows[r][r] == 1.0 &&
              std::count(routing_.rows[r].begin(), routing_.rows[r].end(), 0.0) == traits_.span - 1;
    if (plain) return hermite_gauss_responder(psf_.sigma, traits_.span, mixing);
    std::vector<int> nulls(traits_.channels, 2 * orders_);
    Vector caught(traits_.span + 1);
    for (std::size_t r = 0; r < routing_.rows.size(); ++r) {
      int& null = nulls[routing_.channel[r]];
      for (int q = 0; q < traits_.span; ++q) {
        if (routing_.rows[r][q] != 0.0) null = std::min(null, 2 * order_of_mode(q));
        caught[q] += std::norm(routing_.rows[r][q]);
      }
    }
    int lost = 0;
    while (caught[lost] > 1 - 1e-15) ++lost;
    if (routing_.remainder) nulls.back() = 2 * order_of_mode(lost);
    return tabulated_responder(*this, psf_.sharpness, nulls, mixing);
  }

  bool round() const override { return psf_.round && feels_only_distance(*this); }

 private:
  PlanePsf::Traits psf_;
  Routing routing_;
  int orders_;
  std::unique_ptr<ModeBasis> basis_;
};

}  // namespace

bool feels_only_distance(const Modes& modes) {
  // Turns by no rational part of a circle, where the highest order has its light.
  std::vector<Response> a(modes.traits().channels), b(a.size());
  for (double angle : {1.0, 2.0}) {
    const double r = angle * (order_of_mode(modes.traits().span - 1) + 1) / 2;
    modes.respond({r, 0}, a.data());
    modes.respond(r * Point{std::cos(angle), std::sin(angle)}, b.data());
    for (std::size_t c = 0; c < a.size(); ++c) {
      if (std::abs(a[c].value - b[c].value) > 1e-12) return false;
    }
  }
  return true;
}

std::shared_ptr<Modes> projected_plane_modes(const PlanePsf& psf, Routing routing) {
  return std::make_shared<ProjectedPlaneModes>(psf, std::move(routing));
}

}  // namespace subrayleigh
