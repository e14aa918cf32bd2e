#include "inference/size/dispersion.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {

double psf_dispersion(const Instrument& instrument, double signal) {
  return instrument.dimensions() == 2 ? 1 + instrument.plane_psf().traits().flux_variance * signal
                                      : 1;
}

Assumptions with_dispersion(Evidence& evidence, Assumptions assumptions) {
  const Instrument& instrument = evidence.instrument();
  const Model& model = evidence.model();
  const Selection seen = model.unknown() & model.seen_by_camera();
  const auto flat = [&](int k) { return model[k].prior.flat(); };
  if (evidence.camera().lit() && psf_dispersion(instrument, 1) > 1) {
    assumptions.dispersion = psf_dispersion(instrument, signal_of(evidence.camera_map().maxima[0]));
  }
  if (!evidence.camera().lit() || std::all_of(seen.begin(), seen.end(), flat)) return assumptions;
  const Parameters& fit = evidence.camera_map().maxima[0].at;
  CameraTerm camera(model, evidence.camera());
  const int side = std::max(static_cast<int>(0.5 / instrument.imager().pitch() + 0.5), 1);
  double shown = 0, expected = 0, scatter = 0;
  for (const BinnedCounts& grid : evidence.camera().grids()) {
    const Vector means = camera.means(grid, fit);
    struct Patch {
      double excess = 0, light = 0, variance = 0;
    };
    std::vector<Patch> patches(grid.patches(side));
    grid.each_bin(side, [&](int i, int patch) {
      patches[patch].excess += grid.recorded[i] - means[i];
      patches[patch].light += means[i] - fit[kBackground] * grid.time[i];
      patches[patch].variance += means[i] + grid.noise[i];
    });
    for (const Patch& patch : patches) {
      if (patch.variance < 10) continue;
      const double weight = std::clamp(patch.light / patch.variance, 0.0, 1.0);
      shown += weight * square(patch.excess) / patch.variance;
      expected += weight;
      scatter += 2 * weight * weight;
    }
  }
  // A true model passes this margin about once in a thousand fits.
  if (expected > 0)
    assumptions.dispersion =
        std::max((shown - 4 * std::sqrt(scatter)) / expected, assumptions.dispersion);
  return assumptions;
}

}  // namespace subrayleigh
