#include "planning/prospect.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

bool plain(const Instrument& instrument) {
  return instrument.plain() && instrument.sorter().dead_time == 0;
}

Prospect::Prospect(const Model& model, double theta, double angle)
    : model(model),
      instrument(model.instrument()),
      theta(theta),
      angle(instrument.dimensions() == 2 ? angle : 0),
      variances(model.size()),
      move_variance(square(instrument.sorter().move_std)),
      walk_variance(square(instrument.sorter().walk_std)) {
  for (int k : model.unknown()) {
    if (k >= kPointingX && k != kSize) variances[k] = square(model[k].prior.deviation);
  }
  // The angle is flat, but periodic: it can do no more harm than a radian or so does.
  variances[kAngle] = std::min(variances[kAngle], 1.0);
  variances[kBrightness] = std::min(variances[kBrightness], 1.0 / 12);
}

Selection Prospect::shared() const {
  Selection unknown;
  for (int k = kBackground; k < variances.size(); ++k) {
    if (k == kSize || variances[k] > 0) unknown.insert(k);
  }
  return unknown;
}

void Prospect::add_priors(Information& fisher) const {
  for (int k = kBackground; k < variances.size(); ++k) {
    if (k == kSize || fisher(k, k) == 0) continue;
    if (variances[k] > 0) {
      fisher.add_prior(k, 1 / variances[k]);
    } else {
      fisher.fix(k);
    }
  }
}

double Prospect::size_information(Information matrix) const {
  add_priors(matrix);
  if (variances[kBrightness] == 0) return matrix.fit_all_but(kSize);
  const double information = matrix.fitted(kSize);
  if (information == 0) return 0;
  // A small pair shows only b (1 - b) t, and near equal shares that bends with b more than it
  // tilts.
  const double variance = 1 / std::max(matrix.fitted(kBrightness), 1 / variances[kBrightness]);
  const double bend = theta * theta * variance / instrument.source().moment(2);
  return 1 / (1 / information + 2 * square(bend));
}

}  // namespace subrayleigh
