#include "planning/fisher.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/once.hpp"
#include "numerics/special.hpp"
#include "planning/camera_plan.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// An integral by Gauss rules on halved panels, each to an absolute `tolerance` or nine digits.
template <class F>
double adaptive_integral(const F& f, double low, double high, double whole, double tolerance,
                         int depth) {
  const Rule& rule = once([] { return gauss_legendre(7); });
  check_interrupt();
  const double width = (high - low) / 2;
  double halves[2] = {};
  for (int half = 0; half < 2; ++half) {
    for (int i = 0; i < rule.size(); ++i) {
      halves[half] += width * rule.weights[i] * f(low + width * (half + 0.5 + rule.nodes[i]));
    }
  }
  const double sum = halves[0] + halves[1];
  if (depth >= 26 || std::abs(sum - whole) <= tolerance + 1e-9 * sum) return sum;
  return adaptive_integral(f, low, low + width, halves[0], tolerance, depth + 1) +
         adaptive_integral(f, low + width, high, halves[1], tolerance, depth + 1);
}

/// For exact positions. Near each zero of the PSF the integrand has a spike as narrow as theta.
double continuous_information(const Instrument& instrument, double theta) {
  const Psf& psf = instrument.psf();
  const Rule& emitters = instrument.emitters(theta, 2);
  const double c = instrument.source().moment(2);
  const auto integrand = [&](double x) {
    double density = 1e-300, slope = 0;
    for (int j = 0; j < emitters.size(); ++j) {
      const Amplitude a = psf.amplitude(x - theta * emitters.nodes[j]);
      density += emitters.weights[j] * square(a.value);
      slope -= 2 * emitters.weights[j] * emitters.nodes[j] * a.value * a.slope;
    }
    if (theta < 1e-4) {
      const Amplitude a = psf.amplitude(x);
      slope = 2 * theta * c * (square(a.slope) + a.value * a.curvature);
    }
    // Rounding must not take it past the Cauchy-Schwarz bound, where the density is all but zero.
    return std::min(square(slope) / density, 4 * c);
  };
  const double period = psf.traits().period, extent = theta * instrument.source().span();
  const double panel = period > 0 ? period / 4 : 1 / psf.traits().sharpness;
  const int panels = period > 0 ? 8 * static_cast<int>(100 + 4 * extent)
                                : static_cast<int>((psf.traits().core + extent) / panel) + 1;
  const double tolerance = 1e-11 * c * std::min(c * theta * theta, 1.0);
  double sum = 0;
  for (int i = -panels; i < panels; ++i) {
    const double part =
        adaptive_integral(integrand, (i + 0.01) * panel, (i + 1.01) * panel, -1, tolerance, 0);
    // A tail that falls as 1/x^2 holds as much beyond L as between L/2 and L.
    sum += period > 0 && (i >= panels / 2 || i < -panels / 2) ? 2 * part : part;
  }
  return sum;
}

}  // namespace

double quantum_information(const Model& model, double theta) {
  return quantum_matrix({model, model.with_size(theta), {kSize}})[0][0];
}

double direct_information(const Model& model, double theta, double photons) {
  const Instrument& instrument = model.instrument();
  if (theta == 0) return 0;
  if (instrument.dimensions() == 2)
    return direct_matrix({model, model.with_size(theta), {kSize, kX, kY}}, photons)[0][0];
  if (instrument.camera().ideal() && !instrument.has_moments()) {
    return instrument.camera().efficiency * continuous_information(instrument, theta);
  }
  return 4 * theta * theta * CameraPlan({model, theta}).at(photons, 1, 1).size_known / photons;
}

double sorter_information(const Model& model, double theta, double misalignment, double photons) {
  return sorter_matrix({model, model.with_size(theta), {kSize}}, {misalignment}, photons)[0][0];
}

}  // namespace subrayleigh
