#include "simulation/truth.hpp"

#include <cmath>

#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {

Truth draw_truth(const Instrument& instrument, const Scene& scene, const Seed& seed,
                 std::uint64_t trial) {
  const Sorter& sorter = instrument.sorter();
  const bool plane = instrument.dimensions() == 2;
  Truth truth;
  Random aim(seed, trial, kAimStream);
  truth.pointing.x = sorter.pointing_std * aim.normal();
  truth.phase = aim.uniform();
  if (plane) {
    Random random(seed, trial, kPlaneStream);
    truth.pointing.y = sorter.pointing_std * random.normal();
    truth.angle = scene.angle.value_or(2 * kPi * random.uniform());
  }
  truth.drift = scene.drift;
  if (sorter.drift_std > 0) {
    Random random(seed, trial, kDriftStream);
    truth.drift.x += sorter.drift_std * random.normal();
    if (plane) truth.drift.y += sorter.drift_std * random.normal();
  }
  if (const Priors& priors = instrument.priors(); priors.any()) {
    // With a stream each, adding one nuisance parameter leaves the draws of the others as they
    // were.
    const auto draw = [&](int stream, const NormalPrior& law, double low, double high) {
      Random random(seed, trial, kPriorStreams + stream);
      return draw_cut(random, law, low, high);
    };
    truth.width = draw(0, priors.width, kLeastWidth, kMostWidth);
    truth.brightness = draw(1, priors.brightness, 0, 1);
    truth.background = draw(2, priors.background, 0, kInfinity);
    truth.crosstalk = draw(3, priors.crosstalk, 0, 1);
    truth.dark_counts = draw(4, priors.dark_counts, 0, kInfinity);
  }
  return truth;
}

bool tabulated(const Instrument& instrument) {
  const Priors& priors = instrument.priors();
  return instrument.dimensions() == 1 && priors.width.known() && priors.brightness.known();
}

void place_emitters(const Instrument& instrument, double theta, const Truth& truth,
                    std::vector<Emitter>& out) {
  if (instrument.priors().brightness.known()) {
    instrument.lay_out(theta / truth.width, out);
  } else {
    const double share = truth.brightness;
    out = {{{-share}, 1 - share}, {{1 - share}, share}};
  }
  const Point along = theta * Point{std::cos(truth.angle), std::sin(truth.angle)};
  for (Emitter& emitter : out) emitter.place = turned(emitter.place, along);
}

}  // namespace subrayleigh
