#include "planning/tracking.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Rounds grow by a factor, since little is known at first, up to a steady length.
constexpr double kRoundGrowth = 2.3, kSteadyRound = 0.17;
constexpr int kMostRounds = 32, kMostPieces = 8;
/// A walk needs shorter rounds, in which it goes about as far as a dither with this share of the
/// round can see. They are kept above a length, since moves are not free.
constexpr double kWalkDitherShare = 0.2, kShortestRound = 0.04;
/// Moves are repeated until their errors add only this share to the variance of the count.
constexpr double kAllowedScatter = 0.1;

/// The drift within one exposure may add this share to the noise, before it is cut in pieces.
constexpr double kAllowedSmear = 0.08;

/// A dither is put off unless it lowers the expected error by this share, as moves are not free.
constexpr double kDitherCost = 0.002;

/// The rounds from `now` to the end of the trial, as few as the moves allow.
struct Rounds {
  Rounds(double now, int moves, const Prospect& prospect, const FullRates& rates) {
    const int corners = dither_corners(prospect.instrument);
    const double walk = prospect.walk_variance * kWalkDitherShare * rates.dither_centroid;
    const double steady = std::clamp(1 / std::sqrt(walk + 1e-100), kShortestRound, kSteadyRound);
    const double log_growth = std::log(kRoundGrowth), knee = steady / log_growth;
    const double from = now < knee ? std::log(now / knee) / log_growth : (now - knee) / steady;
    const double to = (1 - knee) / steady;
    dithers = moves > corners;
    const int each = dithers ? corners + 1 : 1;
    count =
        std::clamp(static_cast<int>(to - from + 0.5), 1, std::clamp(moves / each, 1, kMostRounds));
    pieces = std::clamp(moves / count - each + 1, 1, kMostPieces);
    for (int k = 0; k < count; ++k) {
      const double z = from + (to - from) * (k + 1) / count;
      ends[k] = z < 0 ? knee * std::exp(z * log_growth) : knee + z * steady;
    }
    ends[count - 1] = 1;
  }

  int count, pieces;
  bool dithers;
  std::array<double, kMostRounds> ends;
};

/// On each axis. The errors of its moves limit what a long dither can learn.
double dither_precision(const Prospect& prospect, const FullRates& rates, double time) {
  const double photons = time * rates.dither_centroid;
  const double moves = prospect.move_variance * prospect.instrument.dimensions() /
                       dither_corners(prospect.instrument);
  return photons / (1 + photons * moves);
}

/// What a schedule would learn of an object of one size.
class Forecast {
 public:
  Forecast(const Prospect& prospect, const FullRates& rates, const Course& course)
      : prospect_(prospect), rates_(rates), course_(course), stretches_(course.counted) {
    stretches_.reserve(stretches_.size() + kMostRounds);
  }

  const FullRates& rates() const { return rates_; }

  double information(const Schedule& schedule, const Rounds& rounds) {
    const Course& c = course_;
    PathSpread path = c.path;
    // The camera sharpens the centroid, but not the pointing error that is added to it.
    const double pointing = prospect_.pointing_variance();
    const double sharper = 1 / (1 / c.centroid_variance + schedule.camera * rates_.camera_centroid);
    path.measure(0, 1 / (sharper + pointing) - 1 / (c.centroid_variance + pointing));

    stretches_.resize(c.counted.size());
    double now = 1 - c.left + schedule.camera, dither_time = c.dither_time;
    const double walk = prospect_.walk_variance;
    PathSpread hindsight = path;
    path.start += walk * schedule.camera;
    const double block_end = now + schedule.dither, idle = c.clock - (1 - c.left);
    for (int k = 0; k < rounds.count && now < 1 - 1e-12; ++k) {
      const double length = rounds.ends[k] - now;
      const double dither =
          std::clamp(block_end - now, k > 0 ? schedule.share * length : 0, length);
      path.start += walk * dither / 2;
      path.measure(idle + now + dither / 2, dither_precision(prospect_, rates_, dither));
      dither_time += dither;
      now += length;
      const double rest = length - dither;
      // Between two dithers a walk is known better than after one.
      hindsight = path;
      hindsight.start += walk * rest / (dither > 0 ? 6 : 2);
      path.start += walk * length / 2;
      if (rest > 0) stretches_.push_back({idle + now - rest / 2, rest, path});
      path.start += walk * rest / 2;
    }
    double aimed_time = 0;
    for (const Stretch& stretch : stretches_) aimed_time += stretch.duration;
    return rates_.information(
        prospect_, c.camera_time + schedule.camera, dither_time, aimed_time,
        pooled(prospect_.walk_variance > 0 ? hindsight : path, rounds.pieces));
  }

 private:
  /// One misalignment that stands for all the stretches, each weighted by its inverse noise. With
  /// S the covariance of their misalignments, and F the part of it that is left in hindsight, the
  /// squares of two of them have the covariance 2 (S^2 - (S - F)^2).
  Misalignment pooled(const PathSpread& hindsight, int pieces) const {
    double m0 = 0, m1 = 0, c0 = 0, c1 = 0, c2 = 0, variance = 0, leak = 0;
    for (const auto& [time, duration, known] : stretches_) {
      const double own = known.at(time), whole = course_.speed * duration * duration / 12;
      const double smear = std::max(std::min(whole, kAllowedSmear * (rates_.tolerance + own)),
                                    whole / (pieces * pieces));
      const double move = prospect_.move_variance;
      // A walk makes a stretch forget the errors of those before it.
      const double kept = square(own / (own + prospect_.walk_variance * duration + 1e-300));
      const double w = duration / (1 + (own + smear + move) / rates_.tolerance +
                                   own * hindsight.at(time) / square(rates_.unknown_tolerance));
      for (double* sum : {&c0, &c1, &c2}) *sum *= kept;
      const auto against_earlier = [&, t = time](Point u) {
        return 2 * (c0 * u.x * u.x + 2 * c1 * u.x * u.y + c2 * u.y * u.y) +
               w * square(u.x + t * u.y);
      };
      const Point steered = known.with(time);
      Point learnt = steered - hindsight.with(time);
      // Under a walk the last round's hindsight stands for each one's, and may exceed its whole
      // error.
      if (prospect_.walk_variance > 0)
        learnt = std::max(1 - hindsight.at(time) / own, 0.0) * steered;
      leak += w * (against_earlier(steered) - against_earlier(learnt));
      leak += w * w * move * (move + 2 * own) / pieces;
      variance += w * (own + smear + move);
      m0 += w;
      m1 += w * time;
      c0 += w;
      c1 += w * time;
      c2 += w * time * time;
    }
    if (m0 == 0) return {0, 0, 0};
    const double moves = prospect_.move_variance / (pieces * stretches_.size());
    return {variance / m0, std::max(hindsight.at(m1 / m0), 0.0) + moves,
            std::sqrt(std::max(leak, 0.0)) / m0};
  }

  Prospect prospect_;
  const FullRates& rates_;
  const Course& course_;
  std::vector<Stretch> stretches_;
};

/// Walks along each of a schedule's three times in turn, by `factor`, while the risk falls.
template <class Risk>
double descend(const Risk& risk_of, Schedule& best, const Course& course, const Rounds& rounds,
               bool camera, double factor, int passes) {
  // Each pass comes back to some schedules of the one before.
  struct Tried {
    Schedule schedule;
    double risk;
  };
  SmallVector<Tried, 32> tried;
  const auto risk = [&](const Schedule& s) {
    for (const auto& [old, value] : tried) {
      if (std::abs(old.camera - s.camera) + std::abs(old.dither - s.dither) +
              std::abs(old.share - s.share) <
          1e-14)
        return value;
    }
    tried.push_back({s, risk_of(s)});
    return tried.end()[-1].risk;
  };
  double lowest = risk(best);
  const double least = std::min((1 - course.left) / 8, 0.01);
  for (bool moved = true; moved && passes-- > 0;) {
    moved = false;
    for (double Schedule::* time : {&Schedule::share, &Schedule::dither, &Schedule::camera}) {
      if (time == &Schedule::camera ? !camera : !rounds.dithers) continue;
      const bool share = time == &Schedule::share;
      if (share && rounds.count == 1) continue;
      const double most = share ? 0.8 : 0.95 * course.left - best.camera - best.dither + best.*time;
      for (double step : {factor, 1 / factor}) {
        const double before = lowest;
        for (Schedule next = best; step > 1 ? next.*time < most : next.*time > 0;) {
          next.*time =
              std::min(step > 1 ? std::max(next.*time * step, least) : next.*time * step, most);
          if (step < 1 && next.*time < least) next.*time = 0;
          const double value = risk(next);
          if (value < lowest) {
            lowest = value;
            best = next;
          } else if (step < 1 || time != &Schedule::dither || value > lowest * (1 + kDitherCost)) {
            break;
          }
        }
        moved = moved || lowest < before * 0.998;
        if (lowest < before) break;
      }
    }
  }
  return lowest;
}

}  // namespace

void PathSpread::measure(double time, double precision) {
  const Point u = with(time);
  const double gain = precision / (1 + precision * at(time));
  start -= gain * u.x * u.x;
  cross -= gain * u.x * u.y;
  rate -= gain * u.y * u.y;
}

Tracking best_tracking(const Model& model, const RateTable& table,
                       const std::vector<Candidate>& sizes, const Course& course,
                       const Schedule& earlier) {
  const Instrument& instrument = model.instrument();
  std::vector<Forecast> forecasts;
  forecasts.reserve(sizes.size());
  double mean_size = 0;
  for (const Candidate& size : sizes) {
    const FullRates& rates = table.nearest(model, size.theta);
    forecasts.emplace_back(Prospect(model, rates.theta, kAnyAngle), rates, course);
    mean_size += size.weight * size.theta;
  }
  const double now = 1 - course.left;
  const Prospect prospect(model, mean_size);
  const FullRates& typical = table.nearest(model, mean_size);
  const Rounds at_once(now, course.moves, prospect, typical);
  const auto rounds_of = [&](const Schedule& schedule) {
    return schedule.camera > 0 ? Rounds(now + schedule.camera, course.moves, prospect, typical)
                               : at_once;
  };
  Vector least(sizes.size(), kInfinity);
  const auto risk = [&](const Schedule& schedule) {
    const Rounds rounds = rounds_of(schedule);
    double sum = 0;
    for (std::size_t j = 0; j < sizes.size(); ++j) {
      const FullRates& rates = forecasts[j].rates();
      const double term = sizes[j].weight / rates.least_mse *
                          clipped_mse(rates.theta, forecasts[j].information(schedule, rounds));
      least[j] = std::min(least[j], term);
      sum += term;
    }
    return schedule.dither > 0 ? sum * (1 + kDitherCost) : sum;
  };

  Schedule best = earlier;
  best.camera = std::min(best.camera, course.left / 2);
  best.dither = std::min(best.dither, 0.9 * (course.left - best.camera));
  if (!at_once.dithers) best.dither = best.share = 0;
  const bool camera = best.camera > 0 || instrument.uncertain() || !at_once.dithers ||
                      square(instrument.sorter().pointing_std) < 4 * course.centroid_variance;
  double lowest = descend(risk, best, course, at_once, camera, 1.5, 3);
  if (const double value = risk({course.left, 0, 0}); !(lowest < value)) {
    lowest = value;
    best = {course.left, 0, 0};
  }

  const Rounds rounds = rounds_of(best);
  const double round = rounds.ends[0] - now - best.camera, middle = course.clock + round / 2;
  PathSpread path = course.path;
  path.measure(course.clock, dither_precision(prospect, typical, std::min(best.dither, round)));
  // Only the part of the rate that is known can be steered along.
  const double smear = std::max(course.speed - course.path.rate, 0.0) *
                       square(std::max(round - best.dither, 0.0)) / 12;
  const double pieces = std::max(
      std::sqrt(smear / (kAllowedSmear * (typical.tolerance + path.at(middle)))),
      round * square(prospect.move_variance / typical.unknown_tolerance) / kAllowedScatter);
  return {best, round, 1 + static_cast<int>(std::fmin(pieces, rounds.pieces - 1)),
          std::max(typical.offset, std::sqrt(course.path.at(middle))),
          1 - std::accumulate(least.begin(), least.end(), 0.0) / lowest};
}

double tracked_information(const Prospect& prospect, double photons, int moves) {
  const FullRates rates(prospect, photons);
  const double look = first_look(prospect.instrument, photons);
  const double seen = 1 / (look * rates.camera_centroid), drift = prospect.drift_variance();
  if (!(seen < 1e100)) return rates.camera_size;
  const Course course{
      {look, 0, 0, 1 - look, seen, 0},
      look,
      {seen + prospect.pointing_variance() + look * prospect.walk_variance, 0, drift},
      drift,
      {},
      moves};
  Forecast forecast(prospect, rates, course);
  const auto risk = [&](const Schedule& schedule) {
    return 1 / forecast.information(schedule, {look + schedule.camera, moves, prospect, rates});
  };
  const Rounds rounds(look, moves, prospect, rates);
  double most = rates.camera_size;
  // Where the camera must settle the angle or a nuisance parameter, dithers can take its time
  // before it is tried.
  for (double camera : {0.0, 0.5 * course.left}) {
    Schedule best{camera, rounds.dithers ? std::min(look, course.left / 4) : 0,
                  rounds.dithers ? 0.1 : 0};
    descend(risk, best, course, rounds, true, 2, 20);
    most = std::max(most, 1 / descend(risk, best, course, rounds, true, 1.1, 20));
  }
  return most;
}

}  // namespace subrayleigh
