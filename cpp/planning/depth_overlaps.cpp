#include "planning/depth_overlaps.hpp"

#include <stdexcept>

#include "optics/sorting/mode_design.hpp"

namespace subrayleigh {

DepthOverlaps::DepthOverlaps(const Instrument& instrument, const EmitterLayout& emitters) {
  const auto& design = instrument.sorter().modes->design;
  if (!design || !design->light) throw std::invalid_argument("depths need the field of a PSF.");
  const Departures& departures = *instrument.departures();
  const ModeFields& light = *design->light;
  double reach = 0;
  for (int j = 0; j < emitters.size(); ++j) {
    reach = std::max(reach, std::sqrt(norm(emitters.places[j])) +
                                departures.spread(departures.stated().begin(), emitters.depths[j]));
  }
  // The phase of a wide aperture is no polynomial, and takes some more nodes at its edge.
  const double degree = 32 + 3 * light.traits().band * (reach + light.traits().extent);
  double total = 0;
  for (const FrequencyRow& row : frequency_rule(light.traits(), static_cast<int>(degree))) {
    for (std::size_t i = 0; i < row.kx.size(); ++i) {
      const Point k{row.kx[i], row.ky};
      std::complex<double> amplitude;
      light.amplitudes(k, &amplitude);
      if (amplitude == 0.0) continue;
      nodes_.push_back({k, departures.depth_phase(k, 1), row.weights[i] * std::norm(amplitude)});
      total += nodes_.back().power;
    }
  }
  Node mean{};
  for (Node& node : nodes_) {
    node.power /= total;
    mean.k = mean.k + node.power * node.k;
    mean.phase += node.power * node.phase;
  }
  for (Node& node : nodes_) node = {node.k - mean.k, node.phase - mean.phase, node.power};
}

std::array<std::complex<double>, 4> DepthOverlaps::operator()(Point d, double depth) const {
  std::array<std::complex<double>, 4> sums{};
  for (const auto& [k, phase, power] : nodes_) {
    const std::complex<double> wave = std::polar(power, depth * phase - dot(k, d));
    const std::complex<double> turning{-wave.imag(), wave.real()};
    sums[0] += wave;
    sums[1] -= k.x * turning;
    sums[2] -= k.y * turning;
    sums[3] += phase * turning;
  }
  return sums;
}

double DepthOverlaps::product(const Motion& a, const Motion& b) const {
  const auto still = [](const Motion& m) { return m.rise == 0 && m.shift == Point{}; };
  if (still(a) || still(b)) return 0;
  double sum = 0;
  for (const auto& [k, phase, power] : nodes_)
    sum += power * (a.rise * phase - dot(k, a.shift)) * (b.rise * phase - dot(k, b.shift));
  return sum;
}

}  // namespace subrayleigh
