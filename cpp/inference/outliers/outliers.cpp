#include "inference/outliers/outliers.hpp"

#include <set>

#include "inference/search/features.hpp"
#include "inference/search/global_search.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh::screen {
namespace {

/// Light that is not sharp counts as stray up to so many photons, or else up to a share of all the
/// light: the first in one place, and the second altogether.
constexpr double kFewStrays = 8, kShareInOnePlace = 0.01, kShareInAll = 0.05;

/// A model that fails on more than this share of the pixels is wrong.
constexpr double kShareOfBins = 0.15;

/// How often a start is refitted, and how many groups of outliers are tried as part of the object.
constexpr int kRounds = 4, kRescues = 2;

/// The most pixels of a ray that is brighter than the object, and too blunt to be found as spikes.
constexpr int kLongestTrack = 8;

/// A bin with this share of the brightest one's light may hold an emitter. If that is a hot pixel
/// or a ray, the bin exceeds the fit by far more than this share.
constexpr double kPeakShare = 0.4, kPeakExcess = 0.25;

/// The square of twenty standard errors: a survey does not overlook such an object.
constexpr double kBrightSignal = 400;

struct Outlier {
  int grid, bin;
  Point place;
  double expected;  ///< Photo-electrons.
};
/// In the order of their grids and bins.
using Outliers = std::vector<Outlier>;

/// What one fit makes of the data.
struct Verdict {
  Parameters fit;
  double cost = 0;
  Outliers outliers;
  bool peaks_fit = true;  ///< The brightest bins have the PSF's shape, and so are no outliers.
  Outliers suspects;      ///< Before the guards against trimming a misfit.
};

std::vector<ExcludedBin> as_excluded(const Outliers& outliers) {
  std::vector<ExcludedBin> bins;
  for (const Outlier& one : outliers) bins.push_back({one.grid, one.place, one.expected});
  return bins;
}

class Search {
 public:
  Search(Evidence& evidence, const Assumptions& assumptions, double sets)
      : evidence_(evidence),
        assumptions_(assumptions),
        instrument_(evidence.instrument()),
        grids_(evidence.camera().grids()),
        term_(evidence.model(), evidence.camera()),
        contrast_(instrument_),
        marks_(instrument_),
        pitch_(instrument_.imager().pitch()),
        sets_(sets * static_cast<double>(grids_.size())) {}

  Outliers run() {
    const auto plain = visit({});
    if (!plain) return {};
    descend(plain->outliers, plain);
    descend(plain->suspects, plain);
    // A fit that has put an emitter on outliers does not show them, so these starts need no fit.
    descend(lonely(0));
    const bool pixels = !instrument_.camera().ideal();
    if (!plain->peaks_fit) {
      if (best_.outliers.empty() || pixels) descend(lonely(1));
      if (pixels) descend(lonely(instrument_.dimensions() == 1 ? kWidestTrack : kLongestTrack));
    }
    rescue();
    return best_.outliers;
  }

 private:
  Outlier outlier(int s, int bin, double expected) const {
    const Window window = grids_[s].window();
    const Point steps{1.0 * (bin % window.stride()), 1.0 * (bin / window.stride())};
    const double unit = square(instrument_.camera().excess_noise);
    return {s, bin, window.origin + pitch_ * steps, unit * std::max(expected, 0.0)};
  }

  /// The survey's fit of a bright object on the sensor. The scans that would follow cost many times
  /// as much, and only trade one misfit for another like it.
  std::optional<Parameters> bright_fit(Evidence& rest) const {
    const bool assumed = assumptions_.centroid || assumptions_.angle || assumptions_.low > 0 ||
                         assumptions_.high < instrument_.max_theta();
    if (assumed || instrument_.dimensions() == 1 || instrument_.camera().ideal()) return {};
    std::vector<Maximum> maxima = rest.camera_map().maxima;
    Likelihood likelihood(rest.model(), rest.camera(), {});
    if (!hold_to_sensor(likelihood, marks_, maxima) || signal_of(maxima[0]) < kBrightSignal)
      return {};
    return maxima[0].at;
  }

  /// The camera's best fit without some bins. Nothing, if no light is left. Where an `earlier` fit
  /// explains the peaks, the bins that it shows as outliers can only have moved it a little.
  std::optional<Parameters> refit(const Outliers& without, const std::optional<Verdict>& earlier) {
    if (without.empty()) {
      if (const auto fit = bright_fit(evidence_)) return fit;
    }
    Evidence rest(instrument_);
    if (instrument_.camera().ideal()) {
      rest.camera().copy_photons(evidence_.camera());
      rest.exclude({as_excluded(without), {}, {}});
    } else {
      // From the grids, so that a large image is not revisited.
      std::vector<BinnedCounts> grids = grids_;
      for (const Outlier& one : without) grids[one.grid].leave_out(one.bin);
      rest.camera().adopt(std::move(grids), evidence_.camera().time());
    }
    if (!rest.camera().lit()) return {};
    Likelihood likelihood(rest.model(), rest.camera(), assumptions_);
    if (earlier && earlier->peaks_fit) return ascend_freely(likelihood, earlier->fit).at;
    if (const auto fit = bright_fit(rest)) return fit;
    CameraMap map;
    std::vector<Maximum> maxima =
        global_search(rest, assumptions_, likelihood, likelihood, marks_, map);
    prefer_sensor(likelihood, marks_, maxima);
    return maxima[0].at;
  }

  /// Nothing, if this set has been tried.
  std::optional<Verdict> visit(const Outliers& without,
                               const std::optional<Verdict>& earlier = {}) {
    std::vector<std::array<double, 3>> key;
    for (const Outlier& one : without) {
      // Of an ideal camera's photons in a bin, as many stay as are expected.
      const double kept = instrument_.camera().ideal() ? std::round(one.expected) : 0;
      key.push_back({1.0 * one.grid, 1.0 * one.bin, kept});
    }
    if (!tried_.insert(key).second) return {};
    check_interrupt();
    const auto fit = refit(without, earlier);
    if (!fit) return {};
    Verdict verdict;
    verdict.fit = *fit;
    // The steep flank of an object beyond the edge can fit any pixel there.
    verdict.peaks_fit = marks_.overhang(grids_, *fit) < 0;
    for (int s = 0; s < static_cast<int>(grids_.size()); ++s) judge(s, *fit, verdict);
    // The part of the price that stands for the rarity of spoilt data is paid once.
    if (const auto count = static_cast<double>(verdict.outliers.size()); count > 1) {
      verdict.cost += (count - 1) * std::log(kFalseAlarm);
    }
    if (verdict.cost < best_.cost) best_ = verdict;
    return verdict;
  }

  void descend(Outliers without, std::optional<Verdict> verdict = {}) {
    for (int round = 0; round < kRounds; ++round) {
      verdict = visit(without, verdict);
      if (!verdict) return;
      without = verdict->outliers;
    }
  }

  void judge(int s, const Parameters& fit, Verdict& verdict) {
    const BinnedCounts& grid = grids_[s];
    const Residuals residuals(instrument_, grid, term_, fit, sets_);
    const int size = static_cast<int>(grid.counts.size());
    const double roughness[] = {residuals.roughness(false), residuals.roughness(true)};
    std::vector<int> strays;
    std::vector<char> aside(size);
    for (int bin : residuals.excesses()) {
      const bool sharp = residuals.sharp(bin, contrast_);
      if (!sharp && !residuals.remote(bin)) continue;
      verdict.suspects.push_back(outlier(s, bin, residuals.expected(bin)));
      if (!residuals.stands_out(bin, roughness[residuals.remote(bin)])) continue;
      if (!sharp) {
        strays.push_back(bin);
      } else if (residuals.stands_out(bin, residuals.roughness_near(bin))) {
        aside[bin] = true;
      }
    }
    if (!strays.empty() && residuals.isolated(strays) && are_strays(grid, residuals, strays)) {
      for (int bin : strays) aside[bin] = true;
    }
    if (static_cast<double>(std::count(aside.begin(), aside.end(), true)) >
            kShareOfBins * grid.size * grid.rows &&
        !instrument_.camera().ideal()) {
      aside.assign(size, false);
    }
    verdict.peaks_fit = verdict.peaks_fit && peaks_fit(grid, residuals);
    verdict.cost += residuals.missed();
    for (int bin = 0; bin < size; ++bin) {
      verdict.cost += aside[bin] ? residuals.least() : residuals.cost(bin);
      if (aside[bin]) verdict.outliers.push_back(outlier(s, bin, residuals.expected(bin)));
    }
  }

  bool peaks_fit(const BinnedCounts& grid, const Residuals& residuals) const {
    // Under a wide pixel, an emitter and a hot pixel look alike.
    if (instrument_.camera().ideal() || pitch_ * instrument_.sharpness() > 1) return false;
    double highest = 0;
    grid.each_bin(1, [&](int i, int) {
      highest = std::max(highest, residuals.source(i) + residuals.excess(i));
    });
    bool fit = true;
    grid.each_bin(1, [&](int i, int) {
      if (residuals.source(i) + residuals.excess(i) < kPeakShare * highest) return;
      const double variance = residuals.expected(i) + grid.noise[i];
      fit =
          fit && residuals.excess(i) < kPeakExcess * residuals.source(i) + 2 * std::sqrt(variance);
    });
    return fit;
  }

  /// Whether they are not rather another source, a background, or wings that the PSF lacks.
  bool are_strays(const BinnedCounts& grid, const Residuals& residuals,
                  const std::vector<int>& bins) const {
    const std::size_t size = grid.counts.size();
    std::vector<char> high(size);
    for (int bin : residuals.excesses()) high[bin] = true;
    // Where the object still sheds light of its own, an excess counts as part of the fringe.
    for (int bin : bins) high[bin] = residuals.source(bin) < 0.05;
    double light = 0, fringe = 0, seen = 0, expected = 0;
    for (int bin = 0; bin < static_cast<int>(size); ++bin) {
      if (grid.exposure[bin] == 0) continue;
      light += residuals.source(bin);
      if (high[bin] || !residuals.remote(bin)) continue;
      fringe += residuals.source(bin);
      seen += grid.recorded[bin] + grid.noise[bin];
      expected += residuals.expected(bin) + grid.noise[bin];
    }
    // Wings and backgrounds also raise the bins in which they do not stand out.
    if (surprise(seen, expected + 0.5 * fringe + 1, 1) > 6) return false;
    Vector excess(size);
    double total = 0, noise = 0;
    for (int bin : bins) {
      total += excess[bin] = residuals.excess(bin);
      noise = std::max(noise, residuals.expected(bin) + grid.noise[bin]);
    }
    const Boxes boxes(grid, pitch_, excess);
    const double most = largest(boxes.sums());
    return few_enough_strays(most, total, light, noise);
  }

  /// The bins above the sky that have little light around them, and up to `brightest` bins like
  /// the very brightest, which then do not count as light.
  Outliers lonely(int brightest) const {
    Outliers found;
    for (int s = 0; s < static_cast<int>(grids_.size()); ++s) {
      const BinnedCounts& grid = grids_[s];
      const double sky = instrument_.camera().noisy() ? sky_rate(instrument_, grid) : 0;
      const double least = threshold(1.0 * grid.size * grid.rows, sets_);
      Vector light(grid.counts.size());
      for (std::size_t i = 0; i < light.size(); ++i) {
        light[i] = grid.recorded[i] - sky * grid.time[i];
      }
      std::set<int> tops;
      const double highest = largest(light);
      for (int k = 0; k < brightest; ++k) {
        const auto top = std::max_element(light.begin(), light.end());
        if (*top < kPeakShare * highest) break;
        tops.insert(static_cast<int>(top - light.begin()));
        *top = 0;
      }
      const Boxes boxes(grid, pitch_, light);
      const double most = largest(boxes.sums());
      for (int bin = 0; bin < static_cast<int>(light.size()); ++bin) {
        const double floor = sky * grid.time[bin] + grid.noise[bin];
        const bool stray = light[bin] > 0 && boxes.around(bin) < 0.25 * most &&
                           surprise(floor + light[bin], floor, 1) > least;
        if (stray || tops.count(bin)) found.push_back(outlier(s, bin, 0));
      }
      // So many are the PSF's own tails.
      if (static_cast<double>(found.size()) >
          kShareOfBins * (s + 1) * grid.size * grid.rows + brightest)
        return {};
    }
    return found;
  }

  /// Gives the fullest groups of outliers their chance to be a companion, without the other
  /// outliers to distract the fit.
  void rescue() {
    const Outliers all = best_.outliers;
    const auto count = [&](const Outlier& one) { return grids_[one.grid].recorded[one.bin]; };
    const auto near = [&](const Outlier& a, const Outlier& b) {
      return std::hypot(a.place.x - b.place.x, a.place.y - b.place.y) < 3 + pitch_;
    };
    Outliers seeds = all;
    for (int group = 0; group < kRescues && !seeds.empty(); ++group) {
      // A group is worth the prices that it would save.
      Outlier centre = seeds.front();
      double worth = 0;
      for (std::size_t k = 0; k < seeds.size(); k += seeds.size() / 512 + 1) {
        double sum = 0;
        for (const Outlier& other : seeds) sum += near(seeds[k], other) * (1 + 1e-9 * count(other));
        if (sum > worth) worth = sum, centre = seeds[k];
      }
      const auto in_group = [&](const Outlier& one) { return near(centre, one); };
      Outliers rest = all;
      rest.erase(std::remove_if(rest.begin(), rest.end(), in_group), rest.end());
      seeds.erase(std::remove_if(seeds.begin(), seeds.end(), in_group), seeds.end());
      descend(rest);
    }
  }

  Evidence& evidence_;
  const Assumptions& assumptions_;
  const Instrument& instrument_;
  const std::vector<BinnedCounts>& grids_;
  CameraTerm term_;
  Contrast contrast_;
  Landmarks marks_;

  double pitch_, sets_;
  std::set<std::vector<std::array<double, 3>>> tried_;
  Verdict best_{{}, kInfinity, {}, true, {}};
};

}  // namespace

bool few_enough_strays(double in_one_place, double in_all, double light, double variance) {
  const double few = std::min(kFewStrays * std::sqrt(1 + variance), light / 3);
  return in_one_place <= std::max(few, kShareInOnePlace * light) &&
         in_all <= std::max(few, kShareInAll * light);
}

bool suspicious(Evidence& evidence, const Parameters& fit, double sets) {
  const Instrument& instrument = evidence.instrument();
  CameraTerm term(evidence.model(), evidence.camera());
  const auto grids = static_cast<double>(evidence.camera().grids().size());
  for (const BinnedCounts& grid : evidence.camera().grids()) {
    check_interrupt();
    const Residuals residuals(instrument, grid, term, fit, sets * grids);
    if (!residuals.excesses().empty() || residuals.lumpy(grids)) return true;
  }
  return false;
}

std::vector<ExcludedBin> find_outliers(Evidence& evidence, const Assumptions& assumptions,
                                       double sets) {
  return as_excluded(Search(evidence, assumptions, sets).run());
}

}  // namespace subrayleigh::screen
