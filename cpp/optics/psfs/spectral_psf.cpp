#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "optics/psfs/field_table.hpp"

namespace subrayleigh {
namespace {

/// The widest window that holds all the light, and the bounds of one that cannot.
constexpr double kWidestCompact = 16, kLeastWindow = 10, kMostWindow = 48;

/// Sums the waves down the rows at each place, and transposes, so that two calls do both axes.
ComplexGrid summed_and_turned(const ComplexGrid& in, const FrequencyAxis& axis,
                              const Vector& places, int order = 0) {
  const std::size_t columns = in.real[0].size();
  ComplexGrid out{Matrix(columns, Vector(places.size())), Matrix(columns, Vector(places.size()))};
  for (std::size_t p = 0; p < places.size(); ++p) {
    check_interrupt();
    const auto waves = axis.waves(places[p], order);
    Vector real(columns), imaginary(columns);
    for (std::size_t j = 0; j < waves.size(); ++j) {
      const double c = waves[j].real(), s = waves[j].imag();
      const double *a = in.real[j].data(), *b = in.imaginary[j].data();
      for (std::size_t i = 0; i < columns; ++i) {
        real[i] += c * a[i] - s * b[i];
        imaginary[i] += c * b[i] + s * a[i];
      }
    }
    for (std::size_t i = 0; i < columns; ++i) {
      out.real[i][p] = real[i];
      out.imaginary[i][p] = imaginary[i];
    }
  }
  return out;
}

Matrix powers(const ComplexGrid& grid) {
  Matrix result = grid.real;
  for (std::size_t j = 0; j < result.size(); ++j) {
    for (std::size_t i = 0; i < result[j].size(); ++i) {
      result[j][i] = square(grid.real[j][i]) + square(grid.imaginary[j][i]);
    }
  }
  return result;
}

/// Of the index about its mean, under these weights.
double index_moment(const Vector& weights, double mean, int order) {
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    sum += weights[i] * std::pow(static_cast<double>(i) - mean, order);
  }
  return sum;
}

class SpectralPsf final : public PlanePsf {
 public:
  SpectralPsf(ComplexGrid amplitude, double spacing, double extent)
      : amplitude_(std::move(amplitude)) {
    normalise(spacing, std::isinf(extent));
    condensed_ = spectrum_.condensed();
    extent_ = extent / traits_.scale;
    // Fine structure needs fine tables, which then reach less far.
    const double most = kExactReach * std::min(1.0, 1.5 / traits_.sharpness);
    exact_ = std::min(extent_, most);
    tail_ = extent_ > most;
    survey();
    tables_.emplace([this](const Vector& grid) { return powers(sampled(grid)); }, traits_.sharpness,
                    exact_, tail_);
  }

  Wave field(Point x) const override {
    const double out = std::max(std::abs(x.x), std::abs(x.y));
    if (out <= faded()) return table()(x);
    if (out > extent_) return {};
    const auto at = [&](int across, int down) {
      const ComplexGrid one = summed_and_turned(
          summed_and_turned(amplitude_, spectrum_.y, {x.y}, down), spectrum_.x, {x.x}, across);
      return std::complex<double>(one.real[0][0], one.imaginary[0][0]);
    };
    return {at(0, 0), at(1, 0), at(0, 1)};
  }

  FieldOverlap overlap(Point d) const override {
    const double out = std::max(std::abs(d.x), std::abs(d.y));
    if (out > 2 * extent_) return {};
    const bool smaller = condensed_.power.size() < spectrum_.power.size();
    return (smaller && out * traits_.band < 10 ? condensed_ : spectrum_).overlap(d);
  }

  std::unique_ptr<ModeBasis> basis(int orders) const override {
    return adapted_basis(condensed_, orders, std::min(kExactReach, 2 * extent_));
  }

  PupilGrid pupil(double reach) const override {
    return gridded(amplitude_, spectrum_.x, spectrum_.y, reach);
  }

  std::unique_ptr<Imager> imager(double pitch) const override { return tables_->imager(pitch); }

  Point draw(Random& random) const override {
    if (tail_ && random.uniform() > table().light()) return tables_->draw_tail(random);
    return table().draw(random, *tables_);
  }

 private:
  double faded() const { return (1 + IntensityTables::kFade) * exact_; }

  ComplexGrid sampled(const Vector& grid) const {
    return summed_and_turned(summed_and_turned(amplitude_, spectrum_.y, grid), spectrum_.x, grid);
  }

  const FieldTable& table() const {
    return table_.get([&] {
      return FieldTable([&](const Vector& grid) { return sampled(grid); }, traits_.sharpness,
                        faded(), *tables_);
    });
  }

  /// Finds the unit of length, takes out the mean frequency, and gives the field unit power.
  void normalise(double spacing, bool cells) {
    Matrix& power = spectrum_.power = powers(amplitude_);
    const std::size_t rows = power.size(), columns = power[0].size();
    Vector across(columns), down;
    for (const Vector& row : power) add_multiple(across, 1, row);
    const double total = index_moment(across, 0, 0);
    for (double& share : across) share /= total;
    for (Vector& row : power) {
      for (double& share : row) share /= total;
      down.push_back(index_moment(row, 0, 0));
    }
    const Point mean{index_moment(across, 0, 1), index_moment(down, 0, 1)};
    const double variance =
        (index_moment(across, mean.x, 2) + index_moment(down, mean.y, 2)) / 2 + cells / 12.0;
    const double step = 0.5 / std::sqrt(variance);
    for (std::size_t i = 0; i < columns; ++i) {
      spectrum_.x.k.push_back(step * (static_cast<double>(i) - mean.x));
    }
    for (std::size_t j = 0; j < rows; ++j) {
      spectrum_.y.k.push_back(step * (static_cast<double>(j) - mean.y));
    }
    spectrum_.x.cell = spectrum_.y.cell = cells ? step : 0;
    traits_.scale = step / spacing;
    traits_.band = step * static_cast<double>(std::max(rows, columns));
    // The eighth moment of the frequency, against a Gaussian's.
    const double eighth = std::max(index_moment(across, mean.x, 8), index_moment(down, mean.y, 8));
    traits_.sharpness = std::max(1.0, 2 * step * std::pow(eighth / 105, 0.125));

    double unevenness = 0;
    const double height = step / (2 * kPi * std::sqrt(total));
    for (std::size_t j = 0; j < rows; ++j) {
      for (std::size_t i = 0; i < columns; ++i) {
        unevenness += std::abs(power[j][i] - power[rows - 1 - j][columns - 1 - i]);
        amplitude_.real[j][i] *= height;
        amplitude_.imaginary[j][i] *= height;
      }
    }
    traits_.even = unevenness < 1e-12;
  }

  /// Finds how far the light reaches, from samples that just resolve the intensity.
  void survey() {
    const double step = std::min(0.5, 2.5 / std::min(traits_.band, 10 * traits_.sharpness));
    const int half = static_cast<int>(exact_ / step) + 1;
    Vector grid, within(half + 1);
    for (int i = -half; i <= half; ++i) grid.push_back(i * step);
    const Matrix light = powers(sampled(grid));
    for (int j = -half; j <= half; ++j) {
      for (int i = -half; i <= half; ++i) {
        within[std::max(std::abs(i), std::abs(j))] += square(step) * light[half + j][half + i];
      }
    }
    for (int i = 1; i <= half; ++i) within[i] += within[i - 1];
    if (!(within.back() > 0.6)) {
      throw std::invalid_argument(
          "psf must have most of its light within " + std::to_string(std::lround(exact_)) +
          " PSF widths of its centre, got " + std::to_string(std::lround(100 * within.back())) +
          "%. Its tilt, its aberrations or its aspect ratio are too large.");
    }
    tail_ = tail_ && within.back() < 1 - 1e-9;
    const auto holding = [&](double share) {
      const auto found = std::lower_bound(within.begin(), within.end(), share * within.back());
      return step * static_cast<double>(found - within.begin() + 1);
    };
    traits_.compact = !tail_ && holding(1 - 1e-9) <= kWidestCompact;
    traits_.window = traits_.compact
                         ? holding(1 - 1e-9)
                         : std::clamp(holding(0.9 / within.back()), kLeastWindow, kMostWindow);
    traits_.reach = tail_ ? kInfinity : holding(1 - 1e-13);
  }

  ComplexGrid amplitude_;
  PowerSpectrum spectrum_, condensed_;
  double extent_ = 0, exact_ = 0;
  bool tail_ = false;
  std::optional<IntensityTables> tables_;
  Lazy<FieldTable> table_;
};

}  // namespace

std::shared_ptr<PlanePsf> spectral_psf(ComplexGrid amplitude, double spacing, double extent) {
  return std::make_shared<SpectralPsf>(std::move(amplitude), spacing, extent);
}

}  // namespace subrayleigh
