#include "optics/psfs/psf.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/once.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

double Psf::intensity(double x) const { return square(amplitude(x).value); }

double Psf::mass(double a, double b) const {
  const Rule& narrow = once([] { return gauss_legendre(4); });
  const Rule& wide = once([] { return gauss_legendre(10); });
  const double extent = (b - a) * traits_.sharpness;
  const Rule& rule = extent < 0.1 ? narrow : wide;
  const int panels = 1 + static_cast<int>(extent / 2);
  const double width = (b - a) / panels;
  double sum = 0;
  for (int panel = 0; panel < panels; ++panel) {
    for (int i = 0; i < rule.size(); ++i) {
      sum += rule.weights[i] * intensity(a + width * (panel + 0.5 + rule.nodes[i]));
    }
  }
  return sum * width;
}

double Psf::leak(double d) const {
  if (std::abs(d) * traits_.sharpness < 0.005) {
    return square(d) / 4 * (1 - square(d) * (1 + square(couplings_[2])) / 12);
  }
  double overlap;
  overlaps(d, 1, &overlap);
  return 1 - overlap * overlap;
}

void Psf::series_overlaps(double d, int count, double* out) const {
  // Term n reaches mode n at most, and holds only modes of its own parity. So each term can be
  // written between the entries of the one before.
  std::array<double, kModeLimit + 2> padded{};
  double* term = padded.data() + 1;
  std::fill(out, out + count, 0.0);
  term[0] = out[0] = 1;
  for (int n = 1; n < count + 20; ++n) {
    const double factor = d / n;
    for (int q = n % 2; q <= n && q < kModeLimit; q += 2) {
      term[q] = factor * (couplings_[q] * term[q - 1] - couplings_[q + 1] * term[q + 1]);
      if (q < count) out[q] += term[q];
    }
  }
}

}  // namespace subrayleigh
