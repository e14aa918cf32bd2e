#include "optics/psfs/measured_psf.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "numerics/special.hpp"
#include "optics/imaging/intensity_tables.hpp"

namespace subrayleigh {
namespace {

/// What the tables leave out, over the peak. No measured image has more digits.
constexpr double kMeasuredTolerance = 1e-7;

[[noreturn]] void refuse_field() {
  throw std::invalid_argument(
      "psf must have a field for modelled modes or a quantum bound, got an ImagePSF, which has "
      "only "
      "an intensity. Use Modes.from_scan for the sorter, or fit an AiryPSF with aberrations.");
}

class AbsentBasis final : public ModeBasis {
 public:
  void overlaps(Point, int, Wave*) const override { refuse_field(); }
  double reach() const override { return 8; }
};

class MeasuredPsf final : public PlanePsf {
 public:
  MeasuredPsf(Matrix samples, double scale, double sharpness, double flux_variance)
      : samples_(std::move(samples)),
        extent_(static_cast<double>(samples_.size() / 2) / (4 * sharpness)),
        tables_([this](const Vector& grid) { return within(grid.size()); }, sharpness, extent_,
                false, kMeasuredTolerance),
        points_(tables_.imager(kPointPixel)) {
    traits_ = {scale, sharpness, 6 * sharpness, extent_, extent_,
               true,  false,     false,         {},      flux_variance};
    for (const Vector& row : samples_)
      peak_ = std::max(peak_, *std::max_element(row.begin(), row.end()));
  }

  Wave field(Point x) const override { return root_of_image(*points_, x); }
  FieldOverlap overlap(Point) const override { refuse_field(); }
  PupilGrid pupil(double) const override { refuse_field(); }
  std::unique_ptr<ModeBasis> basis(int) const override { return std::make_unique<AbsentBasis>(); }
  std::unique_ptr<Imager> imager(double pitch) const override { return tables_.imager(pitch); }

  Point draw(Random& random) const override {
    for (;;) {
      const Point x = 2 * extent_ * Point{random.uniform() - 0.5, random.uniform() - 0.5};
      if (1.1 * peak_ * random.uniform() <= std::norm(field(x).value)) return x;
    }
  }

 private:
  /// The middle of the samples, with zeros about them.
  Matrix within(std::size_t side) const {
    Matrix part(side, Vector(side));
    const std::size_t common = std::min(side, samples_.size()), to = (side - common) / 2,
                      from = (samples_.size() - common) / 2;
    for (std::size_t j = 0; j < common; ++j)
      std::copy_n(&samples_[from + j][from], common, &part[to + j][to]);
    return part;
  }

  Matrix samples_;
  double extent_, peak_ = 0;
  IntensityTables tables_;
  std::unique_ptr<Imager> points_;
};

}  // namespace

std::shared_ptr<PlanePsf> measured_psf(Matrix samples, double scale, double sharpness,
                                       double flux_variance) {
  return std::make_shared<MeasuredPsf>(std::move(samples), scale, sharpness, flux_variance);
}

}  // namespace subrayleigh
