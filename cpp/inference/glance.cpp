#include "inference/glance.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/climb.hpp"

namespace subrayleigh {
namespace {

/// The photons, or their equal on a noisy camera, from which a simple object's one hill is sure.
constexpr double kSureSignal = 150;

/// The equal pair or the line.
bool is_simple(const Source& source) { return source.symmetric() && source.segments().size() <= 2; }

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
          m.count / (m.time * instrument.camera().efficiency),
          m.count,
          0,
          0,
          is_simple(instrument.source()) && m.count > 25 + 3 * m.second};
}

}  // namespace

double Glance::theta() const { return std::sqrt(std::max(t, 0.0)); }

std::optional<Glance> quick_glance(const Instrument& instrument, CameraData& data,
                                   CameraLikelihood& likelihood, const Glance& earlier) {
  if (instrument.has_moments() && instrument.doubts().brightness.known())
    return from_moments(instrument, data);
  if (!is_plain(instrument) || !is_simple(instrument.source())) return {};
  if (instrument.imager().pitch() * instrument.sharpness() > kCoarsePitch) return {};
  if (!instrument.gaussian() && likelihood.start().extent > 10) return {};
  CameraFit best;
  best.value = -kInfinity;
  const auto profile = [&](double t) {
    const CameraFit fit = likelihood.fit(std::sqrt(t), {}, best.value);
    if (!(fit.value <= best.value)) best = fit;
    return fit.value;
  };
  const double most = square(instrument.max_theta());
  Climber climber(profile, 0, most);
  if (earlier.sure) {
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
  const Sample top = climber.summit(0.03);
  // Each part must stand out, so that the noise has nothing like it to offer.
  const double parts = instrument.source().segments().size() == 2 ? 1 : 1 + best.theta / 4;
  if (best.signal < parts * (instrument.gaussian() ? kSureSignal : 4 * kSureSignal) ||
      likelihood.overhangs(best, 2) || !explains(instrument, data.strips(), top.value)) {
    return {};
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
  return Glance{{best.centroid}, best.variance, t, deviation, best.flux, best.signal, 0, 0, true};
}

bool is_plain(const Instrument& instrument) {
  return instrument.dimensions() == 1 && !instrument.doubts().any() &&
         instrument.sorter().drift_std == 0;
}

Glance glance_from(const Instrument& instrument, CameraData& data, const CameraMap& map) {
  Likelihood likelihood(instrument, data, {});
  std::vector<Summit> summits = map.summits;
  const Landmarks marks(instrument);
  if (!hold_to_sensor(likelihood, marks, summits) && fits_on_sensor(likelihood, marks, summits))
    drop_overhanging(likelihood, marks, summits);
  const Summit& top = summits[0];
  const Selection& free = likelihood.free();
  // A fitted brightness trades with the size, and leaves the second moment as it is.
  const bool fitted = std::isinf(likelihood.prior(kBrightness).deviation);
  const Square covariance =
      precision(likelihood, top, fitted ? free - Selection{kBrightness} : free).inverse();
  const double stretch = fitted ? 4 * top.at[kBrightness] * (1 - top.at[kBrightness]) : 1;
  const double most = square(instrument.max_theta());
  Glance glance;
  glance.centroid = centroid_of(top.at);
  glance.variance = std::max(covariance[kX][kX], covariance[kY][kY]);
  glance.t = stretch * top.at[kSize];
  double variance = square(stretch) * covariance[kSize][kSize], turn = covariance[kAngle][kAngle];
  if (glance.t == 0)
    glance.t = std::max(std::min(top.around.gradient[kSize], 0.0) * variance, -most);
  glance.flux = top.at[kFlux];
  const Selection rates = free & Selection{kFlux, kBackground};
  glance.signal =
      square(glance.flux) / precision(likelihood, top, rates).inverse_column(kFlux)[kFlux];
  glance.angle = top.at[kAngle];
  double mass = 0, place = 0, size = 0, angle = 0;
  for (const Summit& other : summits) {
    const double weight = std::exp(other.value() - top.value());
    mass += weight;
    place += weight * norm(centroid_of(other.at) - glance.centroid);
    if (!fitted) size += weight * square(other.at[kSize] - top.at[kSize]);
    angle += weight * square(std::remainder(other.at[kAngle] - glance.angle, kPi));
  }
  glance.variance = std::min(glance.variance + place / mass, square(kMaxExtent));
  glance.t_deviation = std::min(std::sqrt(variance + size / mass), most);
  glance.angle_deviation = std::min(std::sqrt(turn + angle / mass), 10.0);
  return glance;
}

double series_estimate(const Source& source, const Moments& m) {
  // The log-likelihood of a photon is c He2 t / 2 + (m4 He4 / 24 - c^2 He2^2 / 8) t^2 + ...
  const double c = source.moment(2), he2 = m.second - 1, he4 = m.fourth - 6 * m.second + 3;
  const double quadratic = source.moment(4) * he4 / 24 - c * c * (m.fourth - 2 * m.second + 1) / 8;
  return he2 > 0 && quadratic < 0 ? std::sqrt(-c * he2 / (4 * quadratic)) : 0;
}

}  // namespace subrayleigh
