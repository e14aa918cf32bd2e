#include "inference/scene/false_alarm.hpp"

namespace subrayleigh::scene {
namespace {

/// The peaks that each true emitter adds, by its splits and its close companions, on a line and in
/// the plane. They are fitted to simulated gains: see tests/scene_cases.py.
constexpr double kPeaksPerEmitter[] = {0.4, 2};
/// A free depth multiplies them.
constexpr double kDepthFactor = 3;

/// The length or the area in which noise on the camera can pass for an emitter, in PSF widths.
double noisy_field(Evidence& evidence) {
  const Instrument& instrument = evidence.instrument();
  // Without a background there are no counts but those near the emitters.
  if (!evidence.camera().lit() || !instrument.camera().noisy()) return 0;
  double bins = 0;
  for (const BinnedCounts& grid : evidence.camera().grids()) bins += grid.size * grid.rows;
  return bins * std::pow(instrument.imager().pitch(), instrument.dimensions());
}

}  // namespace

double birth_threshold(Evidence& evidence, bool depth, int count, double chance) {
  const int dimensions = evidence.instrument().dimensions();
  const double near = kPeaksPerEmitter[dimensions - 1] * count, field = noisy_field(evidence);
  double gain = -std::log(chance);
  for (int round = 0; round < 4; ++round) {
    // The expected Euler characteristic of a normal field whose slope has a variance of one half,
    // as it has for a matched filter on a Gaussian PSF.
    const double far = dimensions == 1 ? field * std::sqrt(0.5) / (2 * kPi)
                                       : field * 0.5 * std::sqrt(2 * gain) / (2 * kPi * kSqrtTwoPi);
    gain = std::max(std::log((depth ? kDepthFactor : 1) * (near + far) / chance), 1.0);
  }
  return gain;
}

}  // namespace subrayleigh::scene
