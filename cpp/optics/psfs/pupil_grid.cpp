#include "optics/psfs/pupil_grid.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/once.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

constexpr int kPupilTaps = 8;
/// The most radians of a wave between two nodes.
constexpr double kPhaseStep = 1.15;
/// With fewer, the outer nodes would lie so far past the edge that a polynomial phase runs wild.
constexpr double kLeastNodesToEdge = 16;

/// Visits the parts of an interval between two nodes, where its polynomials have no kink.
template <class Visit>
void each_piece(const FrequencyNodes& nodes, double low, double high, const Visit& visit) {
  for (int i = static_cast<int>(low / nodes.step + nodes.half - 0.5); nodes[i] < high; ++i) {
    const double from = std::max(low, nodes[i]), to = std::min(high, nodes[i + 1]);
    if (to > from) visit(from, to);
  }
}

}  // namespace

FrequencyNodes FrequencyNodes::covering(double top, double reach) {
  const double step = std::min(kPhaseStep / reach, top / kLeastNodesToEdge);
  return {step, static_cast<int>(top / step + 0.5) + kPupilTaps / 2};
}

void FrequencyNodes::add_point(double k, double factor, Vector& weights) const {
  const double place = k / step + half - 0.5;
  const int first =
      std::clamp(static_cast<int>(place) - kPupilTaps / 2 + 1, 0, size() - kPupilTaps);
  for (int a = 0; a < kPupilTaps; ++a) {
    double above = factor, below = 1;
    for (int b = 0; b < kPupilTaps; ++b) {
      if (b == a) continue;
      above *= place - first - b;
      below *= a - b;
    }
    weights[first + a] += above / below;
  }
}

void FrequencyNodes::add_interval(double low, double high, double factor, Vector& weights) const {
  const Rule& rule = once([] { return gauss_legendre(kPupilTaps / 2); });
  each_piece(*this, low, high, [&](double from, double to) {
    if (to - from > step * (1 - 1e-12)) {
      // The integrals of the polynomials over their middle cell.
      static_assert(kPupilTaps == 8);
      constexpr double kWhole[] = {-191, 1879, -9531, 68323, 68323, -9531, 1879, -191};
      const int first = static_cast<int>(from / step + half) - kPupilTaps / 2 + 1;
      for (int a = 0; a < kPupilTaps; ++a) weights[first + a] += factor * step * kWhole[a] / 120960;
      return;
    }
    for (int g = 0; g < rule.size(); ++g) {
      add_point(from + (to - from) * (0.5 + rule.nodes[g]), factor * (to - from) * rule.weights[g],
                weights);
    }
  });
}

PupilGrid clear_pupil(double amplitude, double reach) {
  PupilGrid grid(FrequencyNodes::covering(1, reach));
  const FrequencyNodes& nodes = grid.nodes;
  const Rule rule = gauss_legendre(kPupilTaps);
  // Chord by chord. In the angle of a chord's end, its length has no singularity.
  each_piece(nodes, -1, 1, [&](double from, double to) {
    const double low = std::asin(from), width = std::asin(to) - low;
    for (int g = 0; g < rule.size(); ++g) {
      const double angle = low + width * (0.5 + rule.nodes[g]), chord = std::cos(angle);
      Vector across(nodes.size()), down(nodes.size());
      nodes.add_interval(-chord, chord, amplitude, across);
      nodes.add_point(std::sin(angle), width * rule.weights[g] * chord, down);
      for (int j = 0; j < nodes.size(); ++j) {
        if (down[j] != 0) add_multiple(grid.real[j], down[j], across);
      }
    }
  });
  return grid;
}

}  // namespace subrayleigh
