#include "optics/sorting/mode_design.hpp"

#include <cmath>
#include <utility>

namespace subrayleigh {
namespace {

/// The frame of modes that are turned and moved.
struct ModeFrame {
  Point turn, centre;

  Point inward(Point offset) const { return turned(offset - centre, {turn.x, -turn.y}); }
  void outward(Response* responses, int count) const {
    if (turn.x == 1) return;
    for (Response* r = responses; r < responses + count; ++r) {
      const Point gradient = turned({r->dx, r->dy}, turn);
      const Point shear = turned(turned({(r->dxx - r->dyy) / 2, r->dxy}, turn), turn);
      const double mean = (r->dxx + r->dyy) / 2;
      *r = {r->value, gradient.x, gradient.y, mean + shear.x, shear.y, mean - shear.x};
    }
  }
};

class MovedResponse final : public FixedResponse {
 public:
  MovedResponse(std::unique_ptr<FixedResponse> response, int channels, const ModeFrame& frame)
      : response_(std::move(response)), channels_(channels), frame_(frame) {}

  void respond(const Point* offsets, int count, Response* out) const override {
    for (int i = 0; i < count; ++i) {
      const Point own = frame_.inward(offsets[i]);
      response_->respond(&own, 1, out + i * channels_);
    }
    frame_.outward(out, count * channels_);
  }

 private:
  std::unique_ptr<FixedResponse> response_;
  int channels_;
  ModeFrame frame_;
};

/// Under round light, to turn the modes is to turn the offset back.
class MovedModes final : public PlaneModes {
 public:
  MovedModes(std::shared_ptr<Modes> base, double turn, Point centre)
      : base_(std::move(base)), frame_{{std::cos(turn), std::sin(turn)}, centre} {
    traits_ = base_->traits();
    traits_.reach += std::sqrt(norm(centre));
    traits_.matched_binary = traits_.matched_binary && centre == Point{};
  }

  const std::shared_ptr<Modes>& base() const { return base_; }

  void respond(Point d, Response* out) const override {
    base_->respond(frame_.inward(d), out);
    frame_.outward(out, traits_.channels);
  }
  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    return std::make_unique<MovedResponse>(plane().responder(mixing),
                                           static_cast<int>(mixing.size()), frame_);
  }
  bool round() const override { return frame_.centre == Point{} && plane().round(); }

 private:
  const PlaneModes& plane() const { return static_cast<const PlaneModes&>(*base_); }

  std::shared_ptr<Modes> base_;
  ModeFrame frame_;
};

/// The part of a placement that needs overlaps of its own.
Placement unmoved(const ModeDesign& design) {
  return {design.placement.waist, design.round_light() ? 0 : design.placement.turn};
}

std::shared_ptr<Modes> centred_modes(const ModeDesign& design) {
  const bool own = design.adapted && design.placement.waist == 1 && design.placement.turn == 0;
  if (own && !design.routing.parity()) {
    return design.psf ? projected_modes(design.psf, design.routing)
                      : projected_plane_modes(*design.plane_psf, design.routing);
  }
  const bool gaussian = design.light->traits().sigma.x > 0 && design.fields->traits().sigma.x > 0;
  return gaussian ? gaussian_modes(design) : overlapped_modes(design);
}

/// `base` has the unmoved placement, or is null.
std::shared_ptr<Modes> moved_modes(std::shared_ptr<Modes> base, ModeDesign design) {
  const Placement whole = std::exchange(design.placement, unmoved(design));
  const double turn = whole.turn - design.placement.turn;
  if (!base) (base = centred_modes(design))->design = std::make_shared<ModeDesign>(design);
  if (turn == 0 && whole.centre == Point{}) return base;
  auto moved = std::make_shared<MovedModes>(std::move(base), turn, whole.centre);
  design.placement = whole;
  moved->design = std::make_shared<ModeDesign>(std::move(design));
  return moved;
}

}  // namespace

void ModeDesign::amplitudes(Point k, std::complex<double>* out) const {
  const auto& [waist, turn, centre] = placement;
  fields->amplitudes(waist * turned(k, {std::cos(turn), -std::sin(turn)}), out);
  const std::complex<double> factor =
      std::polar(fields->traits().dimensions == 2 ? waist : std::sqrt(waist), -dot(k, centre));
  for (int q = 0; q < fields->traits().count; ++q) out[q] *= factor;
}

Modes::Traits ModeDesign::traits(double reach) const {
  return {routing.channels(), routing.span(), reach, routing.remainder || routing.parity(), false};
}

std::shared_ptr<Modes> designed_modes(ModeDesign design) {
  return moved_modes(nullptr, std::move(design));
}

std::shared_ptr<Modes> placed_modes(const std::shared_ptr<Modes>& modes,
                                    const Placement& placement) {
  const auto* moved = dynamic_cast<const MovedModes*>(modes.get());
  const std::shared_ptr<Modes>& base = moved ? moved->base() : modes;
  ModeDesign design = *modes->design;
  design.placement = placement;
  const Placement wanted = unmoved(design), &known = base->design->placement;
  const bool same = wanted.waist == known.waist && wanted.turn == known.turn;
  return moved_modes(same ? base : nullptr, std::move(design));
}

}  // namespace subrayleigh
