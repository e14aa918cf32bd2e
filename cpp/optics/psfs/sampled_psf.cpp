#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <stdexcept>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {
namespace {

using Complex = std::complex<double>;
constexpr int kMostFrequencies = 4000;

/// Calls visit(m, exp(i (start + m) angle)) for m below `count`.
template <class Visit>
void rotate(double start, double angle, int count, Visit&& visit) {
  const double cosine = std::cos(angle), sine = std::sin(angle);
  Complex phase = std::polar(1.0, start * angle);
  for (int m = 0; m < count; ++m) {
    visit(m, phase);
    phase = {phase.real() * cosine - phase.imag() * sine,
             phase.real() * sine + phase.imag() * cosine};
  }
}

/// The Fourier transform at the frequencies (m + 1/2) spacing, with lengths in samples.
std::vector<Complex> transform(const Vector& samples, double centre, double spacing, int count) {
  std::vector<Complex> spectrum(count);
  for (int m = 0; m < count; ++m) {
    check_interrupt();
    rotate(-centre, -(m + 0.5) * spacing, static_cast<int>(samples.size()),
           [&](int j, Complex phase) { spectrum[m] += samples[j] * phase; });
  }
  return spectrum;
}

/// The frequency past which the spectrum holds only noise and the ringing of the cut ends. High
/// modes weigh high frequencies so heavily that they would be made of nothing else.
double bandpsf(const Vector& samples, double centre) {
  const auto n = static_cast<double>(samples.size());
  double roughness = 0;
  for (std::size_t j = 1; j < samples.size(); ++j) roughness += square(samples[j] - samples[j - 1]);
  const double spacing = kPi / n;
  const double top = std::min(kPi, 40 * std::sqrt(roughness / dot(samples, samples)));
  const int count = static_cast<int>(std::clamp<double>(top / spacing, 8, kMostFrequencies));
  Vector sizes;
  for (Complex value : transform(samples, centre, spacing, count)) sizes.push_back(std::abs(value));
  Vector high(sizes.end() - count / 4, sizes.end());
  std::nth_element(high.begin(), high.begin() + count / 8, high.end());
  const double peak = largest(sizes);
  const double noise = std::clamp(4.5 * high[count / 8], 1e-10 * peak, 0.02 * peak);
  const double ends = std::abs(samples.front()) + std::abs(samples.back());
  int last = count - 1;
  while (last > 0 && sizes[last] < noise + 3 * ends / ((last + 0.5) * spacing)) --last;
  return std::min(kPi, (last + 2) * spacing);
}

class SampledPsf final : public Psf {
 public:
  SampledPsf(double step, const Vector& samples) {
    const auto n = static_cast<double>(samples.size());
    double centre = 0;
    for (std::size_t j = 0; j < samples.size(); ++j) {
      centre += static_cast<double>(j) * square(samples[j]);
    }
    centre /= dot(samples, samples);
    const double top = bandpsf(samples, centre);
    count_ = std::max(2 * kModeLimit, static_cast<int>(std::ceil(top * n / kPi)));
    spectrum_ = transform(samples, centre, top / count_, count_);

    double power = 0, spread = 0;
    for (int m = 0; m < count_; ++m) {
      power += std::norm(spectrum_[m]);
      spread += std::norm(spectrum_[m]) * square((m + 0.5) * top / count_);
    }
    const double unit = 0.5 / std::sqrt(spread / power);
    spacing_ = top / count_ * unit;
    low_ = -centre / unit;
    high_ = (n - 1 - centre) / unit;
    const double reach = std::max(-low_, high_);
    if (reach > 2000) {
      throw std::invalid_argument("x must reach at most 2000 PSF widths from the peak, got " +
                                  std::to_string(static_cast<long>(reach)) + ". Crop it.");
    }
    traits_ = {step * unit, reach, reach, std::max(1.0, top * unit / 5)};

    Rule measure;
    for (int m = -count_; m < count_; ++m) {
      measure.nodes.push_back((m + 0.5) * spacing_);
      measure.weights.push_back(std::norm(spectrum_[m < 0 ? -1 - m : m]) / (2 * power));
    }
    const Polynomials modes = orthonormal_polynomials(measure, kModeLimit + 1);
    std::copy(modes.b.begin(), modes.b.end(), couplings_.begin());
    kernel_.assign(count_, Vector(kModeLimit + 1));
    for (std::size_t q = 0; q < modes.values.size(); ++q) {
      for (int m = 0; m < count_; ++m) {
        kernel_[m][q] =
            (q % 4 < 2 ? 2 : -2) * modes.values[q][count_ + m] * modes.values[0][count_ + m];
      }
    }
    for (Complex& value : spectrum_) value *= std::sqrt(spacing_ / (kPi * power));
    tabulate_amplitude();
    tabulate_distribution();
    leak_.emplace([&](double d) { return d == 0 ? 0.25 : Psf::leak(d) / (d * d); }, 0, kLeakReach,
                  1e-10);
  }

  Amplitude amplitude(double x) const override {
    Amplitude sum{0, 0, 0};
    if (x < low_ || x > high_) return sum;
    rotate(0.5, spacing_ * x, count_, [&](int m, Complex phase) {
      const double k = (m + 0.5) * spacing_, a = spectrum_[m].real(), b = spectrum_[m].imag();
      const double wave = a * phase.real() - b * phase.imag();
      sum.value += wave;
      sum.slope -= k * (a * phase.imag() + b * phase.real());
      sum.curvature -= k * k * wave;
    });
    return sum;
  }

  double intensity(double x) const override {
    if (x < low_ || x > high_) return 0;
    const double place = (x - low_) * pieces_per_length_;
    const auto piece = std::min(static_cast<std::size_t>(place), pieces_.size() - 1);
    return square(horner(pieces_[piece].data(), kTerms, place - static_cast<double>(piece) - 0.5));
  }

  void overlaps(double d, int count, double* out) const override {
    if (std::abs(d) * traits_.sharpness < 0.25) return series_overlaps(d, count, out);
    std::fill(out, out + count, 0.0);
    if (std::abs(d) > mode_reach(count) + 1) return;
    rotate(0.5, spacing_ * d, count_, [&](int m, Complex phase) {
      for (int q = 0; q < count; q += 2) out[q] += kernel_[m][q] * phase.real();
      for (int q = 1; q < count; q += 2) out[q] += kernel_[m][q] * phase.imag();
    });
  }

  double leak(double d) const override {
    return std::abs(d) < kLeakReach ? d * d * (*leak_)(std::abs(d)) : Psf::leak(d);
  }

  double mode_reach(int) const override { return std::min(high_ - low_, 300.0); }

  double draw(Random& random) const override {
    const double u = random.uniform() * below_.back();
    const auto cell = std::upper_bound(below_.begin(), below_.end() - 1, u) - below_.begin();
    // Within a cell the density is taken as linear between its ends.
    const double a = edges_[cell], b = edges_[cell + 1], f = random.uniform();
    const bool keep = random.uniform() * (a + b) <= a + (b - a) * f;
    return low_ + cell_ * (static_cast<double>(cell) + (keep ? f : 1 - f));
  }

 private:
  static constexpr double kLeakReach = 32;

  /// No wave turns by more than one radian across a piece, so the fit errs by under 1e-13 of it.
  static constexpr int kTerms = 11;

  void tabulate_amplitude() {
    const CellFit fit(kTerms);
    pieces_.resize(static_cast<std::size_t>((high_ - low_) * spacing_ * count_) + 1);
    pieces_per_length_ = static_cast<double>(pieces_.size()) / (high_ - low_);
    // Each wave, from the middle of a piece to each node.
    std::vector<std::array<Complex, kTerms>> waves(count_);
    for (int i = 0; i < kTerms; ++i) {
      rotate(0.5, spacing_ * fit.node(i) / pieces_per_length_, count_,
             [&](int m, Complex phase) { waves[m][i] = spectrum_[m] * phase; });
    }
    double middle = 0.5;
    for (auto& piece : pieces_) {
      check_interrupt();
      std::array<double, kTerms> sums{};
      rotate(0.5, spacing_ * (low_ + middle++ / pieces_per_length_), count_,
             [&](int m, Complex phase) {
               for (int i = 0; i < kTerms; ++i) {
                 sums[i] += waves[m][i].real() * phase.real() - waves[m][i].imag() * phase.imag();
               }
             });
      fit.solve(sums.data());
      piece = sums;
    }
  }

  void tabulate_distribution() {
    const int cells = static_cast<int>((high_ - low_) * 128) + 1;
    cell_ = (high_ - low_) / cells;
    edges_.push_back(intensity(low_));
    double total = 0;
    for (int i = 0; i < cells; ++i) {
      check_interrupt();
      edges_.push_back(intensity(low_ + cell_ * (i + 1)));
      total += edges_[i] + 4 * intensity(low_ + cell_ * (i + 0.5)) + edges_[i + 1];
      below_.push_back(total);
    }
    const auto inner = [&](double share) {
      const auto cell = std::lower_bound(below_.begin(), below_.end(), share * total);
      return std::abs(low_ + cell_ * static_cast<double>(cell - below_.begin()));
    };
    traits_.core = std::min(traits_.reach, std::max(inner(1e-16), inner(1 - 1e-15)) + 1);
  }

  int count_ = 0;
  double spacing_ = 0, low_ = 0, high_ = 0, cell_ = 0, pieces_per_length_ = 0;
  std::vector<std::array<double, kTerms>> pieces_;  ///< Of the amplitude.
  std::vector<Complex> spectrum_;
  Matrix kernel_;  ///< The weight of frequency m in the overlap of mode q.
  Vector edges_, below_;
  std::optional<Piecewise> leak_;  ///< Over d^2. Planning asks for it a million times.
};

}  // namespace

std::shared_ptr<Psf> sampled_psf(double step, const Vector& samples) {
  return std::make_shared<SampledPsf>(step, samples);
}

}  // namespace subrayleigh
