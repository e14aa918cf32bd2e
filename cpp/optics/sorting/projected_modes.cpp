#include <array>
#include <numeric>
#include <utility>

#include "numerics/special.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {
namespace {

/// The remainder is summed over this many further modes, since 1 - sum has no digits near a null.
constexpr int kExtraModes = 24;

class ProjectedModes final : public Modes {
 public:
  ProjectedModes(std::shared_ptr<Psf> psf, Matrix rows, bool remainder)
      : psf_(std::move(psf)), rows_(std::move(rows)) {
    const int count = static_cast<int>(rows_.size()), span = static_cast<int>(rows_[0].size());
    traits_ = {count + remainder, span, psf_->mode_reach(span), remainder,
               remainder && count == 1 && square(rows_[0][0]) == 1};
  }

  void respond(Point d, Response* out) const override {
    const int count = traits_.span + (traits_.complete ? kExtraModes : 0);
    std::array<double, kModeLimit> field, change;
    psf_->overlaps(d.x, count + 1, field.data());
    double missing = 1;
    for (int q = 0; q < count; ++q) {
      change[q] = (q ? psf_->coupling(q) * field[q - 1] : 0) - psf_->coupling(q + 1) * field[q + 1];
      missing -= square(field[q]);
    }
    const double outflow = 2 * psf_->coupling(count) * field[count - 1] * field[count];
    for (const Vector& row : rows_) {
      const double a = std::inner_product(row.begin(), row.end(), field.begin(), 0.0);
      const double b = std::inner_product(row.begin(), row.end(), change.begin(), 0.0);
      *out++ = {a * a, 2 * a * b};
      for (int q = 0; q < traits_.span; ++q) {
        field[q] -= a * row[q];
        change[q] -= b * row[q];
      }
    }
    if (!traits_.complete) return;
    *out = missing > 1e-13 ? Response{missing, outflow} : Response{};
    for (int q = 0; q < count; ++q) *out += {square(field[q]), 2 * field[q] * change[q]};
  }

 private:
  std::shared_ptr<Psf> psf_;
  Matrix rows_;
};

}  // namespace

std::shared_ptr<Modes> projected_modes(std::shared_ptr<Psf> psf, Matrix rows, bool remainder) {
  return std::make_shared<ProjectedModes>(std::move(psf), std::move(rows), remainder);
}

}  // namespace subrayleigh
