#include "optics/sorting/output_amplitudes.hpp"

#include <numeric>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// In PSF widths. An emitter further from the axis is taken to leave every output dark.
constexpr double kMixedReach = 6;

/// The amplitude of each output at one frequency.
ComplexVector outputs_at(const ModeDesign& design, Point k) {
  ComplexVector fields(design.fields->traits().count), outputs;
  design.amplitudes(k, fields.data());
  for (const ComplexVector& row : design.routing.rows)
    outputs.push_back(
        std::inner_product(row.begin(), row.end(), fields.begin(), std::complex<double>()));
  return outputs;
}

}  // namespace

OutputAmplitudes::OutputAmplitudes(const ModeDesign& design, const Departures* departures)
    : outputs_(static_cast<int>(design.routing.rows.size())) {
  const ModeFields::Traits &light = design.light->traits(), &own = design.fields->traits();
  const double degree = light.band * (kMixedReach + light.extent + own.extent);
  const Parameters psf = departures ? departures->stated() : Parameters();

  for (const FrequencyRow& row : frequency_rule(light, static_cast<int>(std::min(degree, 48.0)))) {
    check_interrupt();
    for (std::size_t i = 0; i < row.kx.size(); ++i) {
      const Point k{row.kx[i], row.ky};
      std::complex<double> field;
      design.light->amplitudes(k, &field);
      field *= row.weights[i];
      const double depth_phase =
          departures && departures->wavenumber > 0 ? departures->depth_phase(k, 1) : 0;
      if (departures) {
        double phase = psf[kPsfDepth] * depth_phase;
        for (int a = kPsfAberrations; a < psf.size(); ++a)
          phase += psf[a] * departures->aberration_phase(a - kPsfAberrations, k);
        field *= std::polar(1.0, phase);
      }
      ComplexVector products = outputs_at(design, k);
      double largest = 0;
      for (auto& product : products)
        largest = std::max(largest, std::abs(product = std::conj(product) * field));
      if (largest < 1e-9) continue;
      frequencies_.push_back(k);
      depth_phases_.push_back(depth_phase);
      products_.insert(products_.end(), products.begin(), products.end());
    }
  }
}

ComplexVector OutputAmplitudes::operator()(Point offset, double depth) const {
  ComplexVector sums(4 * outputs_);
  if (norm(offset) > square(kMixedReach)) return sums;
  for (std::size_t n = 0; n < frequencies_.size(); ++n) {
    const Point k = frequencies_[n];
    const double phase = depth * depth_phases_[n] - dot(k, offset);
    const double cosine = std::cos(phase), sine = std::sin(phase);
    for (int c = 0; c < outputs_; ++c) {
      const std::complex<double> p = products_[n * outputs_ + c];
      const std::complex<double> term{p.real() * cosine - p.imag() * sine,
                                      p.real() * sine + p.imag() * cosine};
      sums[c] += term;
      sums[outputs_ + c] -= k.x * term;
      sums[2 * outputs_ + c] -= k.y * term;
      sums[3 * outputs_ + c] += depth_phases_[n] * term;
    }
  }
  for (int i = outputs_; i < 4 * outputs_; ++i) sums[i] = {-sums[i].imag(), sums[i].real()};
  return sums;
}

ComplexVector output_fields(const ModeDesign& design, const Vector& x, const Vector& y) {
  const ModeFields::Traits& own = design.fields->traits();
  const std::size_t outputs = design.routing.rows.size();
  const double furthest = std::hypot(x.back(), y.back()) + std::sqrt(norm(design.placement.centre));
  const double degree = 1.4 * own.band * (std::min(furthest, own.reach) + own.extent);
  const Point turn{std::cos(design.placement.turn), std::sin(design.placement.turn)};
  ComplexVector fields(outputs * y.size() * x.size());
  // The rule lies in the frame of the fields, whose edge it follows.
  for (const FrequencyRow& row : frequency_rule(own, static_cast<int>(degree))) {
    ComplexVector across(outputs * x.size()), waves(x.size());
    for (std::size_t i = 0; i < row.kx.size(); ++i) {
      check_interrupt();
      const Point k = turned({row.kx[i], row.ky}, turn);
      const double weight = row.weights[i] / std::pow(kSqrtTwoPi, own.dimensions);
      const ComplexVector amplitudes = outputs_at(design, k);
      for (std::size_t n = 0; n < x.size(); ++n) waves[n] = std::polar(weight, k.x * x[n]);
      for (std::size_t n = 0; n < across.size(); ++n)
        across[n] += amplitudes[n / x.size()] * waves[n % x.size()];
      // Along a row that is not turned, every wave varies alike with y.
      if (turn.y == 0 && i + 1 < row.kx.size()) continue;
      for (std::size_t line = 0; line < outputs * y.size(); ++line) {
        const std::complex<double> wave = std::polar(1.0, k.y * y[line % y.size()]),
                                   *from = &across[line / y.size() * x.size()];
        for (std::size_t n = 0; n < x.size(); ++n) fields[line * x.size() + n] += wave * from[n];
      }
      std::fill(across.begin(), across.end(), 0.0);
    }
  }
  for (std::size_t n = 0; n < fields.size(); ++n) {
    const Point place{x[n % x.size()], y[n / x.size() % y.size()]};
    if (norm(place - design.placement.centre) > square(own.reach)) fields[n] = 0;
  }
  return fields;
}

}  // namespace subrayleigh
