#include "planning/prospect.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

bool plain(const Instrument& instrument) {
  const Sorter& sorter = instrument.sorter();
  return instrument.dimensions() == 1 && !instrument.priors().any() && sorter.dead_time == 0 &&
         sorter.drift_std == 0;
}

Prospect::Prospect(const Instrument& instrument, double theta, double angle)
    : instrument(instrument),
      theta(theta),
      angle(instrument.dimensions() == 2 ? angle : 0),
      pointing_variance(square(instrument.sorter().pointing_std)),
      drift_variance(square(instrument.sorter().drift_std)) {
  const Priors& priors = instrument.priors();
  // The angle is flat, but periodic: it can do no more harm than a radian or so does.
  variances[shared::kAngle] = instrument.dimensions() == 2 && !instrument.source().round() ? 1 : 0;
  variances[shared::kWidth] = square(priors.width.deviation);
  variances[shared::kBrightness] = std::min(square(priors.brightness.deviation), 1.0 / 12);
  variances[shared::kBackground] =
      instrument.camera().fit_background ? kInfinity : square(priors.background.deviation);
  variances[shared::kCrosstalk] = square(priors.crosstalk.deviation);
  variances[shared::kDark] = square(priors.dark_counts.deviation);
}

double Prospect::size_information(SharedInformation matrix) const {
  add_priors(matrix);
  const double information = matrix.fitted(shared::kSize);
  if (variances[shared::kBrightness] == 0 || information == 0) return information;
  // A small pair shows only b (1 - b) t, and near equal shares that bends with b more than it
  // tilts.
  const double bend =
      theta * theta / matrix.fitted(shared::kBrightness) / instrument.source().moment(2);
  return 1 / (1 / information + 2 * square(bend));
}

std::vector<Emitter> Prospect::emitters(int extra) const {
  std::vector<Emitter> emitters;
  instrument.lay_out(theta, emitters, extra);
  const Point turn{std::cos(angle), std::sin(angle)};
  for (Emitter& emitter : emitters) emitter.place = turned(emitter.place, turn);
  return emitters;
}

}  // namespace subrayleigh
