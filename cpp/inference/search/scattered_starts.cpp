#include "inference/search/scattered_starts.hpp"

#include "numerics/once.hpp"

namespace subrayleigh {
namespace {

/// The points that are tried and the starts that are kept, for each open direction. With half as
/// many, the dense check of the search finds misses.
constexpr int kPointsEach = 12, kStartsEach = 2;
/// The starts reach so many deviations, and the aim no further than the modes do, in PSF widths.
constexpr double kDeviations = 3, kFurthestAim = 4;
/// A fitted share is tried evenly in its logit, down to this.
constexpr double kFaintestShare = 1e-3;

/// Roberts' sequence, which is even in any number of dimensions: from -1 to 1.
double quasi_random(int index, int dimension, int dimensions) {
  double root = 2;
  for (int i = 0; i < 12; ++i) root = std::pow(1 + root, 1.0 / (dimensions + 1));
  return 2 * std::fmod(0.5 + index * std::pow(root, -1.0 - dimension), 1.0) - 1;
}

/// The points of the sequence, for one to six dimensions.
const Matrix& unit_points(int dimensions) {
  const auto& all = once([] {
    std::array<Matrix, 7> sets;
    for (int d = 0; d < 7; ++d) {
      for (int i = 0; i <= kPointsEach * d; ++i) {
        Vector& point = sets[d].emplace_back();
        for (int k = 0; k < d; ++k) point.push_back(quasi_random(i, k, d));
      }
    }
    return sets;
  });
  return all[dimensions];
}

}  // namespace

ScatteredStarts::ScatteredStarts(Likelihood& likelihood, const Parameters& centre)
    : likelihood_(likelihood), centre_(centre) {
  const std::vector<bool> all(likelihood.sorter().size(), true);
  const Maximum before{centre, likelihood.expand(centre, likelihood.free(), &all)};
  covariance_ = likelihood.precision(before, likelihood.free() - Selection{kSize}).inverse();
}

std::vector<Parameters> ScatteredStarts::best_at(double theta) {
  const Selection& free = likelihood_.free();
  const AimMatrix aim = aim_covariance(covariance_);
  Selection open = free & Selection{kAngle, kBrightness, kDriftX, kDriftY};
  for (int a = 0; a < 2; ++a) {
    if (aim[a][a] > 0) open.insert(kX + a);
  }
  const double extent = theta * likelihood_.instrument().source().span();
  std::vector<std::pair<double, Parameters>> ranked;
  for (const Vector& unit : unit_points(open.size())) {
    Parameters at = centre_;
    at[kSize] = theta * theta;
    const double* u = unit.data();
    for (int k : open) {
      const double reach = kDeviations * std::sqrt(covariance_[k][k]), z = *u++;
      if (k == kAngle) {
        at[k] += z * std::min(reach, likelihood_.period() / 2);
      } else if (k == kBrightness && likelihood_.prior(k).flat()) {
        at[k] = 1 / (1 + std::pow(kFaintestShare, z));
      } else if (k > kY) {
        at[k] += z * reach;
      } else {
        // Near the axis the counts change fastest, so the points crowd there. The camera's error
        // and the pointing's share the offset by their variances.
        const int a = k - kX;
        const double offset =
            z * std::abs(z) *
            std::min(kDeviations * std::sqrt(aim[a][a]), kFurthestAim + extent / 2);
        at[k] += offset * covariance_[k][k] / aim[a][a];
        at[kPointingX + a] += offset * covariance_[kPointingX + a][kPointingX + a] / aim[a][a];
      }
    }
    likelihood_.confine(at);
    ranked.emplace_back(likelihood_.expand(at, {}).value, at);
  }
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](auto& a, auto& b) { return a.first > b.first; });
  std::vector<Parameters> starts;
  for (int i = 0; i < std::max(kStartsEach * open.size(), 1); ++i)
    starts.push_back(ranked[i].second);
  return starts;
}

Parameters camera_centre(Likelihood& likelihood, Parameters fit) {
  const Selection own = likelihood.free() - likelihood.model().seen_by_camera();
  for (int k : own) fit[k] = likelihood.stated()[k];
  // One step of Newton's method, in what the camera is linear in.
  const std::vector<bool> all(likelihood.sorter().size(), true);
  const Selection place = likelihood.free() & Selection{kX, kY};
  const Maximum here{fit, likelihood.expand(fit, likelihood.free(), &all)};
  const Parameters step = likelihood.precision(here, place).solve(here.around.gradient);
  for (int k : place) fit[k] += std::clamp(step[k], -1.0, 1.0);
  return fit;
}

bool sorter_agrees(Likelihood& likelihood, double cost) {
  // Four deviations above the mean of the deviance, with room for the skew of few degrees.
  const int channels = likelihood.instrument().sorter().channels();
  const double freedom = likelihood.sorter().size() * std::max(channels - 1, 1);
  return 2 * cost < 1.2 * freedom + 4 * std::sqrt(2 * freedom) + 8;
}

bool is_pinned(Likelihood& likelihood, const Parameters& at) {
  const Instrument& instrument = likelihood.instrument();
  SorterTerm& sorter = likelihood.sorter();
  int axes = 1;
  for (int i = 1; i < sorter.size(); ++i)
    axes += sorter.exposure(i).axis != sorter.exposure(i - 1).axis;
  const int unknowns = 1 + instrument.dimensions() * (1 + likelihood.free().has(kDriftX));
  if (axes <= instrument.dimensions() ||
      axes * std::max(instrument.sorter().channels() - 1, 1) <= unknowns)
    return false;
  Expansion own(at.size());
  sorter.add(at, {}, own);
  return sorter_agrees(likelihood, -own.value);
}

bool is_ambiguous(Likelihood& likelihood) {
  if (likelihood.sorter().size() == 0) return false;
  const Instrument& instrument = likelihood.instrument();
  const bool round = instrument.dimensions() == 2
                         ? instrument.round_modes()
                         : instrument.sorter().modes->traits().matched_binary;
  const bool placed = likelihood.data().lit() || !likelihood.free().has(kX);
  return !(round && placed && likelihood.period() == kPi);
}

}  // namespace subrayleigh
