#include "optics/psfs/departed_psf.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>

#include "numerics/interrupt.hpp"
#include "numerics/spline.hpp"
#include "optics/imaging/intensity_tables.hpp"
#include "optics/imaging/transfer_function.hpp"

namespace subrayleigh {
namespace {

/// Colours are averaged exactly out to so many radians of an image's rings.
constexpr double kAveragedRings = 2 * kExactReach;
/// What the tables leave out, over the peak. Their samples have no more digits.
constexpr double kSampledTolerance = 1e-7;

/// On a line, in PSF widths: as far as the tables of an image reach.
constexpr double kTabulatedReach = 800;

class DepartedLinePsf final : public Psf {
 public:
  DepartedLinePsf(std::shared_ptr<const Psf> ideal, const Departures& departures)
      : ideal_(std::move(ideal)) {
    const Parameters psf = departures.stated();
    colours_ = departures.colours(
        psf.begin(), ideal_->traits().period > 0 ? kAveragedRings : kAveragedRings / 4);

    traits_ = ideal_->traits();
    traits_.sharpness /= std::min(colours_.nodes.front(), 1.0);
    shifts_ = jitter_rule(psf[kPsfJitter], traits_.sharpness);
    traits_.gaussian = false;
    if (colours_.size() > 1 || colours_.nodes[0] != 1) traits_.period = 0;
    traits_.reach = traits_.reach * colours_.nodes.back() + shifts_.nodes.back();
    if (std::isfinite(traits_.reach))
      traits_.core = traits_.core * colours_.nodes.back() + shifts_.nodes.back();
    for (int q = 0; q <= kModeLimit; ++q) couplings_[q] = ideal_->coupling(q);
    if (ideal_->traits().gaussian) return;
    step_ = 0.25 / traits_.sharpness;
    const int half =
        static_cast<int>(std::min(traits_.reach, kTabulatedReach) / step_) + 2 * kSplineMargin;
    Vector samples(2 * half + 1);
    for (int i = -half; i <= half; ++i) {
      if (i % 64 == 0) check_interrupt();
      samples[half + i] = summed(i * step_);
    }
    spline_ = spline_coefficients(samples, kTaps);
  }

  double intensity(double x) const override {
    const double half = static_cast<double>(spline_.size() / 2), place = x / step_ + half;
    if (!(std::abs(place - half) < half - 2 * kSplineMargin)) return summed(x);
    const int cell = static_cast<int>(place);
    const SplineWeights<kTaps> weights(place - cell);
    double sum = 0;
    for (int t = 0; t < kTaps; ++t) sum += weights.value[t] * spline_[cell + 1 - kTaps / 2 + t];
    return std::max(sum, 0.0);
  }

  Amplitude amplitude(double x) const override {
    double light = 1e-300, slope = 0, curvature = 0;
    each([&](double weight, double shift, double unit) {
      const Amplitude a = ideal_->amplitude((x - shift) * unit);
      light += weight * unit * square(a.value);
      slope += weight * square(unit) * a.value * a.slope;
      curvature += weight * unit * square(unit) * (square(a.slope) + a.value * a.curvature);
    });
    const double root = std::sqrt(light);
    return {root, slope / root, (curvature - square(slope / root)) / root};
  }

  double mass(double a, double b) const override {
    if (!spline_.empty()) return Psf::mass(a, b);
    double sum = 0;
    each([&](double weight, double shift, double unit) {
      sum += weight * ideal_->mass((a - shift) * unit, (b - shift) * unit);
    });
    return sum;
  }

  void overlaps(double d, int count, double* out) const override {
    ideal_->overlaps(d, count, out);
  }
  double mode_reach(int count) const override { return ideal_->mode_reach(count); }

  double draw(Random& random) const override { return ideal_->draw(random); }

 private:
  static constexpr int kTaps = 8;

  double summed(double x) const {
    double sum = 0;
    each([&](double weight, double shift, double unit) {
      sum += weight * unit * ideal_->intensity((x - shift) * unit);
    });
    return sum;
  }

  template <class Visit>
  void each(const Visit& visit) const {
    for (int c = 0; c < colours_.size(); ++c) {
      for (int j = 0; j < shifts_.size(); ++j) {
        visit(colours_.weights[c] * shifts_.weights[j], shifts_.nodes[j], 1 / colours_.nodes[c]);
      }
    }
  }

  std::shared_ptr<const Psf> ideal_;
  Rule colours_, shifts_;
  Vector spline_;  ///< Of the intensity. A Gaussian has none, so that its tails keep their digits.
  double step_ = 1;
};

class DepartedPlanePsf final : public PlanePsf {
 public:
  DepartedPlanePsf(std::shared_ptr<const PlanePsf> ideal, const Departures& departures)
      : ideal_(std::move(ideal)),
        transfer_(nullptr, ideal_, departures, true),
        psf_(departures.stated()) {
    const Rule colours = departures.colours(psf_.begin(), kAveragedRings / 4);
    traits_ = ideal_->traits();
    const double spread = departures.whole_spread(psf_.begin()), longest = colours.nodes.back();
    if (departures.spread(psf_.begin(), 0) > kMostStatedSpread) {
      throw std::invalid_argument(
          "aberrations and focus must keep the light within " +
          std::to_string(std::lround(kMostStatedSpread)) + " PSF widths, got about " +
          std::to_string(std::lround(spread)) +
          ". Aberrations are in radians rms, and the depth is in the unit of length.");
    }
    if (traits_.sigma.x > 0 && !departures.has_phase(psf_.begin())) {
      const double smoothing = Departures::smoothing(psf_.begin());
      const auto widened = [&](double sigma) { return std::sqrt(square(sigma) + smoothing); };
      for (int c = 0; c < colours.size(); ++c) {
        const Point sigma = colours.nodes[c] * traits_.sigma;
        gaussians_.push_back({{widened(sigma.x), widened(sigma.y)}, colours.weights[c]});
      }
    }
    traits_.sigma = {};
    traits_.sharpness /= std::min(colours.nodes.front(), 1.0);
    traits_.band /= colours.nodes.front();
    traits_.window = traits_.window * longest + spread;
    traits_.reach = traits_.reach * longest + spread;
    traits_.round = traits_.round && departures.round();
    const double most = kExactReach * std::min(1.0, 1.5 / traits_.sharpness);
    tables_.emplace([this](const Vector& grid) { return sampled(grid); }, traits_.sharpness,
                    std::min(traits_.reach, most), traits_.reach > most, kSampledTolerance);
    points_ = imager(kPointPixel);
  }

  Wave field(Point x) const override { return root_of_image(*points_, x); }
  FieldOverlap overlap(Point d) const override { return ideal_->overlap(d); }
  std::unique_ptr<ModeBasis> basis(int orders) const override { return ideal_->basis(orders); }
  PupilGrid pupil(double reach) const override { return ideal_->pupil(reach); }

  std::unique_ptr<Imager> imager(double pitch) const override {
    if (gaussians_.empty()) return tables_->imager(pitch);
    return separable_imager(2, pitch, SeparableTerms{{}, {}, gaussians_});
  }

  Point draw(Random& random) const override { return ideal_->draw(random); }

 private:
  Matrix sampled(const Vector& places) const {
    const int level = transfer_.level(places.back()), count = static_cast<int>(places.size());
    const TransferGrid& grid = transfer_.grid(level);
    const Transfer spectrum =
        transfer_(level, psf_.begin(), 0, transfer_.departures().spread(psf_.begin(), 0));
    const int n = grid.size(), stride = padded(count);
    Vector down(count * n), across(n * stride), partial(n * stride);
    grid.synthesis(places[0], places[1] - places[0], 0, count, n, 1, down.data(), nullptr);
    grid.synthesis(places[0], places[1] - places[0], 0, count, 1, stride, across.data(), nullptr);
    kernels().multiply(spectrum.data(), across.data(), n, n, stride, partial.data());
    Matrix samples(count, Vector(stride));
    for (int j = 0; j < count; ++j) {
      kernels().multiply(&down[j * n], partial.data(), 1, n, stride, samples[j].data());
      samples[j].resize(count);
    }
    return samples;
  }

  std::shared_ptr<const PlanePsf> ideal_;
  TransferFunction transfer_;
  Parameters psf_;
  std::vector<GaussianTerm> gaussians_;
  std::optional<IntensityTables> tables_;
  std::unique_ptr<Imager> points_;
};

}  // namespace

std::shared_ptr<Psf> departed_psf(std::shared_ptr<const Psf> ideal, const Departures& departures) {
  return std::make_shared<DepartedLinePsf>(std::move(ideal), departures);
}

std::shared_ptr<PlanePsf> departed_psf(std::shared_ptr<const PlanePsf> ideal,
                                       const Departures& departures) {
  return std::make_shared<DepartedPlanePsf>(std::move(ideal), departures);
}

}  // namespace subrayleigh
