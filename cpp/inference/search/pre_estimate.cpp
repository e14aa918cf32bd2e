#include "inference/search/pre_estimate.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/scalar_search.hpp"

namespace subrayleigh {
namespace {

/// The photons, or their equal on a noisy camera, from which a simple object's one local maximum is
/// sure.
constexpr double kSureSignal = 150;

/// The equal pair or the line.
bool is_simple(const Source& source) { return source.symmetric() && source.segments().size() <= 2; }

/// The standard deviation of the moment estimator of t, from n photons.
double moment_deviation(const Source& source, double t, double n) {
  const double c = source.moment(2), excess = std::max(source.moment(4) - c * c, 0.0);
  return std::sqrt((2 + 4 * c * t + excess * t * t) / n) / c;
}

PreEstimate from_moments(const Instrument& instrument, CameraData& data) {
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

double PreEstimate::theta() const { return std::sqrt(std::max(t, 0.0)); }

std::optional<PreEstimate> quick_pre_estimate(const Instrument& instrument, CameraData& data,
                                              CameraLikelihood& likelihood,
                                              const PreEstimate& earlier) {
  if (instrument.has_moments() && instrument.priors().brightness.known())
    return from_moments(instrument, data);
  if (!instrument.plain() || !is_simple(instrument.source())) return {};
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
  ScalarSearch search(profile, 0, most);
  if (earlier.sure) {
    for (double z : {0.0, 1.0, -1.0}) search.add(square(earlier.theta()) + z * earlier.t_deviation);
  } else {
    const CameraStart& start = likelihood.start();
    const double span = instrument.source().span();
    for (double theta : {start.theta, 0.7 * start.theta, 1.2 * start.theta + 0.5 / span, 0.0}) {
      search.add(theta * theta);
    }
    // A faint, far part of the object adds little to the width of the image.
    if (start.extent > 10) search.add(square((start.extent - 4) / span));
  }
  if (search.samples().size() < 2) search.add(most / 2);
  const Sample top = search.maximum(0.03);
  // Each part must stand out, so that the noise has nothing like it to offer.
  const double parts = instrument.source().segments().size() == 2 ? 1 : 1 + best.theta / 4;
  if (best.signal < parts * (instrument.gaussian() ? kSureSignal : 4 * kSureSignal) ||
      likelihood.overhangs(best, 2) || !explains(instrument, data.grids(), top.value)) {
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
  return PreEstimate{
      {best.centroid}, best.variance, t, deviation, best.flux, best.signal, 0, 0, true};
}

PreEstimate pre_estimate_from(const Model& model, CameraData& data, std::vector<Maximum> maxima) {
  const Instrument& instrument = model.instrument();
  Likelihood likelihood(model, data, {});

  prefer_sensor(likelihood, Landmarks(instrument), maxima);
  const Maximum& top = maxima[0];
  const Selection& free = likelihood.free();
  // A fitted brightness trades with the size, and leaves the second moment as it is.
  const bool fitted = likelihood.prior(kBrightness).flat();
  const Square covariance =
      likelihood.precision(top, fitted ? free - Selection{kBrightness} : free).inverse();
  const double stretch = fitted ? 4 * top.at[kBrightness] * (1 - top.at[kBrightness]) : 1;
  const double most = square(instrument.max_theta());
  PreEstimate pre_estimate;
  pre_estimate.centroid = centroid_of(top.at);
  pre_estimate.variance = std::max(covariance[kX][kX], covariance[kY][kY]);
  pre_estimate.t = stretch * top.at[kSize];
  double variance = square(stretch) * covariance[kSize][kSize], turn = covariance[kAngle][kAngle];
  if (pre_estimate.t == 0)
    pre_estimate.t = std::max(std::min(top.around.gradient[kSize], 0.0) * variance, -most);
  pre_estimate.flux = top.at[kFlux];
  const Selection rates = free & Selection{kFlux, kBackground};
  pre_estimate.signal =
      square(pre_estimate.flux) / likelihood.precision(top, rates).variance(kFlux);
  pre_estimate.angle = top.at[kAngle];
  double mass = 0, place = 0, size = 0, angle = 0;
  for (const Maximum& other : maxima) {
    const double weight = std::exp(other.value() - top.value());
    mass += weight;
    place += weight * norm(centroid_of(other.at) - pre_estimate.centroid);
    if (!fitted) size += weight * square(other.at[kSize] - top.at[kSize]);
    angle += weight * square(std::remainder(other.at[kAngle] - pre_estimate.angle, kPi));
  }
  pre_estimate.variance = std::min(pre_estimate.variance + place / mass, square(kMaxExtent));
  pre_estimate.t_deviation = std::min(std::sqrt(variance + size / mass), most);
  pre_estimate.angle_deviation = std::min(std::sqrt(turn + angle / mass), 10.0);
  return pre_estimate;
}

double series_estimate(const Source& source, const Moments& m) {
  // The log-likelihood of a photon is c He2 t / 2 + (m4 He4 / 24 - c^2 He2^2 / 8) t^2 + ...
  const double c = source.moment(2), he2 = m.second - 1, he4 = m.fourth - 6 * m.second + 3;
  const double quadratic = source.moment(4) * he4 / 24 - c * c * (m.fourth - 2 * m.second + 1) / 8;
  return he2 > 0 && quadratic < 0 ? std::sqrt(-c * he2 / (4 * quadratic)) : 0;
}

}  // namespace subrayleigh
