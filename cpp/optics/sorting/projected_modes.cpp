#include <array>
#include <utility>

#include "numerics/special.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {
namespace {

/// The remainder is summed over this many further modes, since 1 - sum has no digits near a null.
constexpr int kExtraModes = 24;

class ProjectedModes final : public Modes {
 public:
  ProjectedModes(std::shared_ptr<Psf> psf, Routing routing)
      : psf_(std::move(psf)), routing_(std::move(routing)) {
    traits_ = {routing_.channels(), routing_.span(), psf_->mode_reach(routing_.span()),
               routing_.remainder, routing_.binary()};
  }

  void respond(Point d, Response* out) const override {
    const int count = traits_.span + (traits_.complete ? kExtraModes : 0);
    std::array<double, kModeLimit> field;
    psf_->overlaps(d.x, count + 1, field.data());
    std::array<Wave, kModeLimit> waves;
    Response beyond{1, 2 * psf_->coupling(count) * field[count - 1] * field[count]};
    for (int q = 0; q < count; ++q) {
      waves[q] = {field[q],
                  (q ? psf_->coupling(q) * field[q - 1] : 0) - psf_->coupling(q + 1) * field[q + 1],
                  0};
      beyond.value -= square(field[q]);
    }
    routing_.route(waves.data(), count, beyond, out);
  }

 private:
  std::shared_ptr<Psf> psf_;
  Routing routing_;
};

}  // namespace

std::shared_ptr<Modes> projected_modes(std::shared_ptr<Psf> psf, Routing routing) {
  return std::make_shared<ProjectedModes>(std::move(psf), std::move(routing));
}

}  // namespace subrayleigh
