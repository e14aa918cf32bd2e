#include "inference/search/camera_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace subrayleigh {
namespace {

/// A climb with the PSF held may end this far below the best and still be worth finishing. One that
/// ends this near a known maximum has found it again.
constexpr double kHeldMargin = 30, kSameHeight = 0.02;
/// A climb that has been out of view for so many steps will not come back.
constexpr int kStepsOutOfView = 3;
/// A maximum that is further below the best is not followed as the data grow.
constexpr double kFollowedMargin = 12.5;
/// A phase is sought within so many of its prior's deviations.
constexpr double kMirrorDeviations = 4;

MeansOf sky(double rate) {
  return [rate](const BinnedCounts& grid) {
    Vector means = grid.time;
    for (double& mean : means) mean *= rate;
    return means;
  };
}

}  // namespace

double fit_flux(Likelihood& likelihood, Parameters& at) {
  likelihood.confine(at);
  const Expansion here = likelihood.expand(at, {kFlux});
  // As for one Poisson count, which is exact without a background.
  const double mean = square(at[kFlux]) * here.information[kFlux][kFlux] + 1e-100;
  const double count = mean + at[kFlux] * here.gradient[kFlux];
  const double ratio = std::clamp(count / mean, 0.1, 10.0);
  const double value = here.value + count * std::log(ratio) - mean * (ratio - 1);
  if (!(value > -1e300)) return -1e300;
  at[kFlux] *= ratio;
  return value;
}

CameraSearch::Candidate CameraSearch::screen(const Parameters& at) {
  Candidate candidate{at, -kInfinity};
  if (out_of_view(at) || has_missing_part(at)) return candidate;
  const double value = fit_flux(likelihood_, candidate.at);
  if (!out_of_view(candidate.at)) candidate.value = value;
  return candidate;
}

void CameraSearch::climb(const Parameters& from) {
  const double rival = map_.maxima.empty() ? -kInfinity : best().value();
  if (!map_.maxima.empty()) loosen_below(likelihood_, best());
  Parameters start = from;
  if (const Selection shape = likelihood_.free_departures(); shape.size() > 0) {
    // Each of these costs a Fourier transform, and from a poor place they would run wild. So they
    // are set free only for a new place on the sensor that is nearly as good as the best.
    const Maximum held = ascend(likelihood_, from, likelihood_.free() - shape, rival);
    const auto known = [&](const Maximum& other) {
      return std::abs(other.value() - held.value()) < kSameHeight;
    };
    if (held.value() < rival - kHeldMargin ||
        std::any_of(map_.maxima.begin(), map_.maxima.end(), known))
      return;
    if (marks_.overhang(likelihood_.data().grids(), held.at) > 0 && !map_.maxima.empty()) {
      return record(likelihood_, {held.at, likelihood_.expand(held.at, likelihood_.free())},
                    map_.maxima);
    }
    start = held.at;
  }
  int outside = 0;
  const auto lost = [&](const Maximum& point) {
    outside = out_of_view(point.at) ? outside + 1 : 0;
    return outside == kStepsOutOfView;
  };
  const Maximum top = ascend_freely(likelihood_, start, rival, map_.maxima, std::ref(lost));
  if (out_of_view(top.at)) return;
  // One that is far lower is kept only if it is the way back on to the sensor.
  const auto beyond = [&](const Maximum& s) {
    return marks_.overhang(likelihood_.data().grids(), s.at);
  };
  if (top.value() > rival - 50 || (beyond(best()) > 0 && beyond(top) < 0)) {
    record(likelihood_, top, map_.maxima);
  }
}

void CameraSearch::climb_best(std::vector<Candidate> candidates, std::size_t least) {
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](auto& a, auto& b) { return a.value > b.value; });
  for (std::size_t i = 0; i < candidates.size() && i < 4 * least; ++i) {
    if (!(candidates[i].value > lowest_start())) break;
    if (i < least || candidates[i].value > best().value() - 6) climb(candidates[i].at);
  }
}

void CameraSearch::climb_scan_peaks(const std::vector<Candidate>& scan, std::size_t least) {
  std::vector<Candidate> peaks;
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const double value = scan[i].value;
    if (i > 0 && !(value > scan[i - 1].value + 1e-6)) continue;
    if (i + 1 < scan.size() && value + 1e-6 < scan[i + 1].value) continue;
    const auto known = [&](const Maximum& maximum) {
      return std::abs(maximum.value() - value) < QuadraticCache::kTolerance;
    };
    if (std::none_of(map_.maxima.begin(), map_.maxima.end(), known)) peaks.push_back(scan[i]);
  }
  climb_best(peaks, least);
}

Parameters CameraSearch::first_guess() {
  const Instrument& instrument = likelihood_.instrument();
  const auto& grids = likelihood_.data().grids();
  Parameters at = likelihood_.stated();
  // Whether a grid has more light than any before it.
  double most = -kInfinity;
  const auto fullest = [&](const BinnedCounts& grid) {
    const double light =
        grids.size() == 1 ? 0 : std::accumulate(grid.recorded.begin(), grid.recorded.end(), 0.0);
    return light > std::exchange(most, std::max(most, light));
  };
  if (instrument.camera().fit_background) {
    each_pool(instrument, grids, sky(0), [&](const BinnedCounts& grid, const Vector&) {
      if (fullest(grid)) at[kBackground] = sky_rate(instrument, grid);
    });
  }
  most = -kInfinity;
  Outline outline;
  each_pool(instrument, grids, sky(at[kBackground]),
            [&](const BinnedCounts& grid, const Vector& means) {
              const ExcessMap excess(instrument, grid, means);
              excess.add_peaks(6, map_.features);
              if (fullest(grid)) outline = excess.outline();
            });
  if (map_.features.empty()) map_.features.push_back({outline.centre, outline.flux, 0});
  const double own = instrument.dimensions() * (instrument.gaussian() ? 1 : 1.3);
  move_to(outline.centre, at);
  at[kFlux] = outline.flux;
  at[kSize] = std::max(outline.xx + outline.yy - own, 0.0) / instrument.source().moment(2);
  // At the zeros of a ringing PSF, a point would be vetoed by a single photon.
  if (!instrument.gaussian()) at[kSize] += 0.05 / instrument.source().moment(2);
  at[kAngle] = std::atan2(2 * outline.xy, outline.xx - outline.yy) / 2 - marks_.axis();
  likelihood_.confine(at);
  return at;
}

MeansOf CameraSearch::means_at(const Parameters& at) {
  return [this, &at](const BinnedCounts& grid) { return likelihood_.camera().means(grid, at); };
}

std::vector<Feature> CameraSearch::leftovers(const Parameters& at, int most) {
  const Instrument& instrument = likelihood_.instrument();
  std::vector<Feature> found;
  each_pool(instrument, likelihood_.data().grids(), means_at(at),
            [&](const BinnedCounts& grid, const Vector& means) {
              ExcessMap(instrument, grid, means).add_peaks(most, found);
            });
  return found;
}

void CameraSearch::try_pairs(Point anchor, double flux, const std::vector<Feature>& targets) {
  const Selection& free = likelihood_.free();
  const bool turns = likelihood_.instrument().dimensions() == 2 &&
                     (free.has(kAngle) || likelihood_.instrument().source().round());
  const bool fitted = likelihood_.prior(kBrightness).flat();
  const bool mirrored = turns && (fitted || (likelihood_.period() < 4 && marks_.size() == 2));
  std::vector<Candidate> candidates;
  for (const Feature& target : targets) {
    for (int i = 0; i < (mirrored ? 1 : marks_.size()); ++i) {
      for (int j = 0; j < marks_.size(); ++j) {
        Parameters at = best().at;
        const double share = std::clamp(target.flux / (target.flux + flux), 1e-6, 0.9);
        if (fitted) at[kBrightness] = j == 1 ? share : 1 - share;
        if (!marks_.stretch(i, anchor, j, target.place, turns, at)) continue;
        if (likelihood_.instrument().source().round()) move_to(0.5 * (anchor + target.place), at);
        candidates.push_back(screen(at));
      }
    }
  }
  climb_best(candidates, 3);
}

std::vector<Feature> CameraSearch::patches(double extent) {
  std::vector<Feature> found;
  const Instrument& instrument = likelihood_.instrument();
  each_pool(instrument, likelihood_.data().grids(), sky(best().at[kBackground]),
            [&](const BinnedCounts& grid, const Vector& means) {
              ExcessMap(instrument, grid, means, extent).add_peaks(2, found);
            });
  return found;
}

double CameraSearch::longest_side() const {
  int bins = 0;
  for (const BinnedCounts& grid : likelihood_.data().grids())
    bins = std::max({bins, grid.size, grid.rows});
  return likelihood_.instrument().imager().pitch() * bins;
}

void CameraSearch::try_patches() {
  const Instrument& instrument = likelihood_.instrument();
  std::vector<Candidate> candidates;
  for (double extent = 4; extent < std::min(1.1 * longest_side(), kMaxExtent); extent *= 1.35) {
    double highest = -kInfinity;
    for (const Feature& patch : patches(extent)) {
      for (int turn = 0; turn < (likelihood_.free().has(kAngle) ? 6 : 1); ++turn) {
        Parameters at = best().at;
        at[kSize] = square(extent / instrument.source().span());
        at[kAngle] += kPi * turn / 6;
        at[kFlux] = 0.75 * patch.flux;
        move_to(patch.place, at);
        candidates.push_back(screen(at));
        highest = std::max(highest, candidates.back().value);
      }
    }
    if (too_large(extent, highest)) break;
  }
  climb_best(candidates, 2);
}

void CameraSearch::try_phases(const Parameters& guess) {
  const Model& model = likelihood_.model();
  const auto release = [&](const Parameters& at) {
    record(likelihood_, ascend_freely(likelihood_, at, best().value()), map_.maxima);
  };
  Parameters mirror = best().at;
  bool mirrored = false;
  for (int k : likelihood_.free_departures()) {
    if (model[k].parity != Parity::phase) continue;
    const NormalPrior& prior = likelihood_.prior(k);
    if (std::abs(mirror[k] + prior.mean) < kMirrorDeviations * prior.deviation) {
      mirror[k] = -mirror[k];
      mirrored = true;
    }
    if (prior.deviation < model[k].reach) continue;
    // A blur that is wide enough to pass for a size has a maximum on either side of the focus.
    for (int side : {-1, 1}) {
      Candidate top{guess, -kInfinity};
      for (double move = model[k].reach / 2;
           move < std::min(kMirrorDeviations * prior.deviation, model[k].most); move *= 1.5) {
        Parameters at = guess;
        at[kSize] = 0;
        at[k] = prior.mean + side * move;
        const Candidate next = screen(at);
        if (next.value < top.value) break;
        top = next;
      }
      release(top.at);
    }
  }
  if (mirrored) release(mirror);
}

void CameraSearch::survey() {
  const Parameters guess = first_guess();
  const Selection& free = likelihood_.free();
  const bool fitted = likelihood_.prior(kBrightness).flat();
  Parameters at = guess;
  if (fitted) at[kBrightness] = 0.35;
  climb(at);
  try_phases(guess);
  // The second moments do not tell an object from its mirror image.
  if (free.has(kAngle) ? likelihood_.period() > 4 : fitted) {
    at = best().at;
    at[kAngle] += kPi;
    if (!free.has(kAngle)) at[kBrightness] = 1 - at[kBrightness];
    climb(at);
  }
  const auto detected = [&] { return (map_.finding = assess()) >= Finding::detected; };
  if (detected()) return;

  const Feature& brightest = map_.features.front();
  // An even object has no peaks, and two of the noise are no ends of any extended one.
  if (map_.features.size() > 1 && !marks_.even() &&
      (!marks_.extended() || map_.features[1].significance > 4)) {
    try_pairs(brightest.place, brightest.flux, {map_.features.begin() + 1, map_.features.end()});
    if (detected()) return;
  }
  at = guess;
  at[kSize] =
      likelihood_.instrument().gaussian() ? 0 : 0.05 / likelihood_.instrument().source().moment(2);
  move_to(brightest.place, at);
  const Maximum lone = ascend(likelihood_, at, free & Selection{kFlux, kX, kY, kBackground});
  climb(lone.at);
  if (marks_.extended()) {
    try_patches();
  } else {
    try_pairs(centroid_of(lone.at), lone.at[kFlux], leftovers(lone.at, 10));
  }
  map_.finding = assess();
}

void CameraSearch::resume(const std::vector<Maximum>& earlier) {
  for (const Maximum& maximum : earlier) {
    if (map_.maxima.empty() || maximum.value() > earlier[0].value() - kFollowedMargin)
      climb(maximum.at);
  }
}

}  // namespace subrayleigh
