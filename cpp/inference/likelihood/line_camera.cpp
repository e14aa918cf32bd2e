#include "inference/likelihood/line_camera.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// A step that promises so little is the last, and is taken unchecked. The more photons there are,
/// the further the likelihood follows its parabola.
constexpr double kLeastGain = 2e-4, kGainPerPhoton = 2e-7, kMostGain = 0.05;

}  // namespace

const Rule* CameraLikelihood::emitters_of(double theta) const {
  return instrument_.long_line(theta) ? nullptr : &instrument_.emitters(theta);
}

const CameraStart& CameraLikelihood::start() {
  if (revision_ != data_.revision()) {
    start_ = camera_start(instrument_, data_);
    fits_.clear();
    if (instrument_.camera().fit_background) least_background_ = least_background(data_.grids());
    revision_ = data_.revision();
  }
  return start_;
}

CameraLikelihood::Slope CameraLikelihood::evaluate(const Rule* emitters, const CameraFit& at,
                                                   bool all) {
  check_interrupt();
  image_.want_derivatives(all);
  const double floor = share_floor(instrument_), flux = at.flux;
  CameraSums sums{};
  const Camera& camera = instrument_.camera();
  // Negative counts can give a noiseless camera's pixels a variance.
  const Sky sky = camera.fit_background                  ? Sky::fitted
                  : camera.ideal() && at.background == 0 ? Sky::dark
                                                         : Sky::known;
  for (const Piece& piece : data_.pieces()) {
    const BinnedCounts& grid = *piece.grid;
    const ImageTable& table = piece.table ? *piece.table : instrument_.bins();
    if (emitters) {
      table.render(*emitters, at.theta, at.centroid - grid.origin, grid.size, image_);
    } else {
      table.render_line(at.theta, at.centroid - grid.origin, grid.size, image_);
    }
    sums.s = sums.s1 = sums.s2 = 0;
    kernels().camera_sums(grid.view(), image_.view(), flux, at.background, floor, sky, sums);
    const double missed = grid.exposure[0] - sums.s;
    if (grid.open && missed > 1e-14 * sums.s) {
      sums.value -= flux * missed;
      sums.score_s -= missed;
      sums.score_s1 += sums.s1;
      sums.score_s2 += sums.s2;
      sums.s_s += missed / flux;
      sums.s_s1 -= sums.s1 / flux;
      sums.s1_s1 += square(sums.s1) / (flux * missed);
    }
  }
  return {sums.value,
          flux * sums.score_s1,
          sums.score_s,
          sums.score_t,
          flux * flux * sums.s1_s1,
          flux * sums.s_s1,
          flux * sums.t_s1,
          sums.s_s + 1e-100,
          sums.t_s,
          sums.t_t + 1e-100,
          flux * (flux * sums.observed - sums.score_s2)};
}

CameraFit CameraLikelihood::polish(CameraFit at, bool free_centroid, double rival) {
  const Rule* emitters = emitters_of(at.theta);
  const bool free_background = instrument_.camera().fit_background;
  const double pitch = instrument_.bins().pitch(), stride = 1 + pitch / 2;
  const double vaguest = square(stride + at.theta * instrument_.source().span());
  CameraFit best = at;
  best.value = -kInfinity;
  for (int step = 0, retreats = 0; step < 60; ++step) {
    const Slope s = evaluate(emitters, at);
    if (step > 0 && !(s.value > best.value)) {
      if (++retreats > 5) break;
      at.centroid = best.centroid + 0.3 * (at.centroid - best.centroid);
      at.flux = best.flux + 0.3 * (at.flux - best.flux);
      at.background = best.background + 0.3 * (at.background - best.background);
      continue;
    }
    retreats = 0;
    // Newton's step, with the background and then the flux eliminated.
    const double per_b = free_background ? 1 / s.bb : 0;
    const double ff = std::max(s.ff - s.fb * s.fb * per_b, 1e-9 * s.ff);
    const double cf = s.cf - s.cb * s.fb * per_b, f = s.f - s.b * s.fb * per_b;
    const double shared = s.cb * s.cb * per_b + cf * cf / ff;
    const double expected = std::max(s.cc - shared, 1 / vaguest);
    const double curvature = std::max(s.observed - shared, 0.1 * expected);
    const bool hollow = free_centroid && s.observed < -0.1 * expected;
    double dc = free_centroid ? (s.c - s.b * s.cb * per_b - f * cf / ff) / curvature : 0;
    dc = std::clamp(hollow ? dc + std::copysign(0.1, dc) : dc, -stride, stride);
    double df = std::max((f - cf * dc) / ff, -0.8 * at.flux);
    double db = (s.b - s.cb * dc - s.fb * df) * per_b;
    if (free_background && db < 0.9 * (least_background_ - at.background)) {
      db = 0.9 * (least_background_ - at.background);
      df = std::max((s.f - s.cf * dc - s.fb * db) / s.ff, -0.8 * at.flux);
    }
    const double gain = (s.c * dc + s.f * df + s.b * db) / 2;

    at.value = s.value;
    at.expected_variance = 1 / expected;
    // Near the zeros of a ringing PSF the observed curvature is too erratic to be a width.
    at.variance = instrument_.psf().traits().gaussian ? 1 / curvature : at.expected_variance;
    at.signal = square(at.flux) * ff;
    best = at;
    at.centroid += dc;
    at.flux = std::max(at.flux + df, 1e-9 * start_.flux);
    at.background += db;
    if (!hollow && gain < std::clamp(kGainPerPhoton * at.signal, kLeastGain, kMostGain)) {
      at.value += std::max(gain, 0.0);
      return at;
    }
    if (s.value + 8 * gain + 50 < rival) break;
  }
  return best;
}

CameraFit CameraLikelihood::fit(double theta, std::optional<double> centroid, double rival) {
  const CameraStart& guess = start();
  CameraFit at{theta, 0, guess.centroid, guess.flux, guess.background};
  // The nearest earlier fit that was any good: a bad one may sit on the wrong local maximum.
  double top = -kInfinity, nearest = 0.5;
  for (const CameraFit& earlier : fits_) top = std::max(top, earlier.value);
  for (const CameraFit& earlier : fits_) {
    const double distance = std::abs(earlier.theta - theta);
    if (distance <= nearest && earlier.value > top - 50 - 0.01 * earlier.signal) {
      if (distance == 0 && !centroid && earlier.value > top - 40) return earlier;
      nearest = distance;
      at = earlier;
    }
  }
  at.theta = theta;
  at.centroid = centroid.value_or(at.centroid);
  CameraFit best = polish(at, !centroid, rival);
  const Source& source = instrument_.source();
  if (!centroid && (theta * source.span() > guess.extent + 2 || overhangs(best))) {
    // The light that was seen may be one end of the object, or its brightest part.
    const auto& parts = source.segments();
    const auto brightest = std::max_element(parts.begin(), parts.end(),
                                            [](auto& a, auto& b) { return a.weight < b.weight; });
    for (double x : {source.low(), source.high(), brightest->centre}) {
      const double place = guess.centroid - theta * x;
      if (std::abs(place - best.centroid) < 1) continue;
      const CameraFit other = polish({theta, 0, place, guess.flux, guess.background}, true,
                                     std::max(rival, best.value));
      if (other.value > best.value) best = other;
    }
  }
  if (!centroid && fits_.size() < 64) fits_.push_back(best);
  return best;
}

CameraFit CameraLikelihood::refine(const CameraFit& from, bool free_centroid) {
  start();
  return polish(from, free_centroid, -kInfinity);
}

bool CameraLikelihood::overhangs(const CameraFit& fit, double margin) {
  if (instrument_.camera().ideal()) return false;
  const Source& source = instrument_.source();
  const double pitch = instrument_.camera().pitch;
  const auto holds = [&](const BinnedCounts& grid) {
    const double centroid = fit.centroid - grid.origin + pitch / 2;
    return centroid + fit.theta * source.low() > margin &&
           centroid + fit.theta * source.high() < pitch * grid.size - margin;
  };
  return std::none_of(data_.grids().begin(), data_.grids().end(), holds);
}

}  // namespace subrayleigh
