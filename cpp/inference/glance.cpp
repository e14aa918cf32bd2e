#include "inference/glance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/climb.hpp"

namespace subrayleigh {
namespace {

/// The standard deviation of the moment estimator of t, from n photons.
double moment_deviation(const Source& source, double t, double n) {
  const double c = source.moment(2), excess = std::max(source.moment(4) - c * c, 0.0);
  return std::sqrt((2 + 4 * c * t + excess * t * t) / n) / c;
}

Glance from_moments(const Instrument& instrument, CameraData& data) {
  const Moments m = position_moments(data);
  const double most = square(instrument.max_theta());
  const double t = std::min((m.second - 1) / instrument.source().moment(2), most);
  return {{m.mean},
          std::max(m.second, 1.0) / m.count,
          t,
          moment_deviation(instrument.source(), std::max(t, 0.0), m.count),
          m.count / data.strips()[0].exposure[0],
          m.count};
}

}  // namespace

double Glance::theta() const { return std::sqrt(std::max(t, 0.0)); }

Glance take_glance(const Instrument& instrument, CameraData& data, CameraLikelihood& likelihood,
                   const Glance& earlier) {
  if (!data.lit()) return {};
  if (instrument.has_moments()) return from_moments(instrument, data);
  CameraFit best;
  best.value = -kInfinity;
  const auto profile = [&](double t) {
    const CameraFit fit = likelihood.fit(std::sqrt(t), {}, best.value);
    if (!(fit.value <= best.value)) best = fit;
    return fit.value;
  };
  const double most = square(instrument.max_theta());
  Climber climber(profile, 0, most);
  if (earlier.signal > 100) {
    for (double z : {0.0, 1.0, -1.0})
      climber.add(square(earlier.theta()) + z * earlier.t_deviation);
  } else {
    const CameraStart& start = likelihood.start();
    const double span = instrument.source().span();
    for (double theta : {start.theta, 0.7 * start.theta, 1.2 * start.theta + 0.5 / span, 0.0}) {
      climber.add(theta * theta);
    }
    // A faint, far part of the object adds little to the width of the image.
    if (start.extent > 10) climber.add(square((start.extent - 4) / span));
  }
  if (climber.samples().size() < 2) climber.add(most / 2);
  Sample top = climber.summit(0.03);
  if (!likelihood.explains(best)) {
    // With part of the object faint or out of sight, the image's width is no guide to the size.
    const double span = instrument.source().span(), widest = likelihood.start().extent + 12;
    for (double extent = 0; extent < widest; extent += std::max(1.0, widest / 32)) {
      climber.add(square(extent / span));
    }
    top = climber.summit(0.03);
  }
  if (top.x > 0 && likelihood.overhangs(best)) {
    // Any small object can pass for one end of a large one that runs off the sensor. The large one
    // is believed only if it fits clearly better.
    const CameraFit large = std::exchange(best, CameraFit{0, -kInfinity});
    Climber smaller(profile, 0, top.x / 4);
    for (double t : {0.0, top.x / 64, top.x / 16}) smaller.add(t);
    const Sample small = smaller.summit(0.03);
    if (small.value > (likelihood.explains(large) ? 1 : 3) * std::min(top.value, 0.0) - 6) {
      top = small;
    } else {
      best = large;
    }
  }

  // The parabola that the likelihood follows over its first standard deviation or so.
  double step = moment_deviation(instrument.source(), top.x, std::max(1 / best.variance, 1.0));
  const double inwards = top.x < most / 2 ? 1 : -1;
  step = std::min(step, most / 4);
  double drop = top.value - profile(top.x + inwards * step);
  for (int i = 0; i < 6 && (drop > 8 || (drop < 0.05 && step < most / 16)); ++i) {
    step *= drop > 8 ? std::max(1 / std::sqrt(drop), 0.01) : 4;
    drop = top.value - profile(top.x + inwards * step);
  }
  drop = std::max(drop, 1e-3);
  double t = top.x, deviation = step / std::sqrt(2 * drop);
  if (t == 0) {
    const double bend =
        std::clamp(2 * (drop - 2 * (top.value - profile(step / 2))), drop / 8, drop);
    deviation = step / std::sqrt(2 * bend);
    t = -step * (drop - bend) / (2 * bend);
  }
  return {{best.centroid}, best.variance, t, deviation, best.flux, best.signal};
}

double series_estimate(const Source& source, const Moments& m) {
  // The log-likelihood of a photon is c He2 t / 2 + (m4 He4 / 24 - c^2 He2^2 / 8) t^2 + ...
  const double c = source.moment(2), he2 = m.second - 1, he4 = m.fourth - 6 * m.second + 3;
  const double quadratic = source.moment(4) * he4 / 24 - c * c * (m.fourth - 2 * m.second + 1) / 8;
  return he2 > 0 && quadratic < 0 ? std::sqrt(-c * he2 / (4 * quadratic)) : 0;
}

}  // namespace subrayleigh
