#include "inference/diagnostics/extension.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "inference/search/features.hpp"
#include "inference/search/landmarks.hpp"
#include "inference/size/degrees_of_freedom.hpp"
#include "model/with_neighbour.hpp"
#include "numerics/roots.hpp"

namespace subrayleigh {
namespace {

/// Sign patterns of the phases that an image in focus feels only as products.
constexpr int kPhaseStarts = 3;
/// In PSF widths: the size from which a bright emitter is split anew.
constexpr double kSplitSize = 0.7;
/// What a fit's last step may gain, and the shares of the misfit that is left, and of a drop
/// of the profile, which add to that.
constexpr double kRoughGain = 3e-3, kMisfitShare = 1e-4, kDropShare = 3e-3;
/// One more unknown gains at most this many times what its first step foretells, plus the margin.
constexpr double kUnforeseen = 4, kUnforeseenMargin = 20;
/// In squared standard errors.
constexpr double kSameFit = 0.3;
/// An end of the interval is sought in steps that grow by this factor, and placed to this share.
constexpr double kStepGrowth = 1.7, kEndTolerance = 0.02;

}  // namespace

Extension::Extension(Diagnosis& fit, Evidence& evidence, const Instrument& wider, bool neighbour,
                     double least_fall)
    : model_(wider, neighbour ? ObjectFactory(with_neighbour) : sized_object),
      likelihood_(model_, evidence.camera(), evidence.sorter(), fit.assumptions()) {
  double bins = 0;
  for (const BinnedCounts& grid : evidence.camera().grids()) bins += grid.size * grid.rows;
  likelihood_.set_tolerance({kRoughGain, kMisfitShare, -bins / likelihood_.dispersion()});
  const Model& stated = fit.likelihood().model();
  Parameters at = model_.stated();
  added_ = free();
  for (int k = 0; k < model_.size(); ++k) {
    for (int old = 0; old < stated.size(); ++old) {
      if (stated[old].name != model_[k].name) continue;
      at[k] = fit.top().at[old];
      if (fit.likelihood().free().has(old)) added_ = added_ - Selection{k};
    }
  }
  const Maximum base = ascend(likelihood_, at, added_.size() > 0 ? free() - added_ : Selection());
  before_ = base.value();
  wanted_ = before_ + least_fall / (2 * likelihood_.dispersion());
  maxima_.push_back(base);
  if (added_.size() == 0) return;
  if (neighbour) {
    try_neighbours(base.at);
    return;
  }
  const auto phase = [&](int k) { return model_[k].parity == Parity::phase; };
  const int starts = std::any_of(added_.begin(), added_.end(), phase) ? kPhaseStarts : 1;
  for (int start = 0; start < starts; ++start) {
    at = base.at;
    for (int k : added_) {
      if (model_[k].parity == Parity::none) continue;
      const double nudge = likelihood_.stated()[k] - model_.stated()[k];
      at[k] += start > 0 && phase(k) && (k >> (start - 1)) % 2 ? -nudge : nudge;
    }
    if (added_.size() == 1 && !is_promising(at)) return;
    climb(at);
    // The size may be all of the misfit's making.
    const Landmarks marks(wider);
    if (at[kBrightness] != 0.5) move_to(marks.place(at[kBrightness] > 0.5, at), at);
    at[kSize] = 0;
    if (start == 0 || maxima_[0].at[kSize] == 0) climb(at);
  }
}

bool Extension::is_promising(const Parameters& start) {
  const Maximum here{start, likelihood_.expand(start, free())};
  const Parameters& slope = here.around.gradient;
  const double gain = dot(slope, likelihood_.precision(here, free()).solve(slope), free()) / 2;
  const double lost = std::max(before_ - here.value(), 0.0);
  return kUnforeseen * std::max(gain - lost, 0.0) + kUnforeseenMargin > wanted_ - before_;
}

void Extension::climb(const Parameters& start) {
  const Maximum top =
      ascend_freely(likelihood_, start, std::max(maxima_[0].value(), wanted_), climbed_);
  for (auto* list : {&maxima_, &climbed_}) record(likelihood_, top, *list);
}

void Extension::try_neighbours(const Parameters& fit) {
  const Instrument& instrument = model_.instrument();
  const int first = first_of_neighbour(instrument);
  const auto with = [&](Parameters at, Point place, double flux) {
    at[first] = place.x - at[kX];
    at[first + 1] = place.y - at[kY];
    at[first + 2] = flux / at[kFlux];
    return at;
  };
  std::vector<Feature> leftovers;
  if (likelihood_.data().lit()) {
    for (const BinnedCounts& grid : likelihood_.data().grids()) {
      ExcessMap(instrument, grid, likelihood_.camera().means(grid, fit)).add_peaks(2, leftovers);
    }
  }
  for (const Feature& feature : leftovers) climb(with(fit, feature.place, feature.flux));
  if (instrument.source().segments().size() != 2) return;
  // The fit may have paired the neighbour with the whole object.

  const Landmarks marks(instrument);
  for (int own = 0; own < 2; ++own) {
    const double share = own ? fit[kBrightness] : 1 - fit[kBrightness];
    for (int turn = 0; turn < 4 && share >= 0.5; turn += 3 - instrument.dimensions()) {
      Parameters at = fit;
      move_to(marks.place(own, fit), at);
      at[kSize] = square(kSplitSize);
      at[kAngle] += turn * kPi / 2 + 0.4;
      if (likelihood_.prior(kBrightness).flat())
        at[kBrightness] = turn == 2 && !free().has(kAngle) ? 0.7 : 0.3;
      at[kFlux] *= share;
      climb(with(at, marks.place(1 - own, fit), (1 - share) * fit[kFlux]));
    }
  }
  // Which of three emitters is the stranger, no data can say. The two that are closest are the
  // pair.
  const Parameters top = maxima_[0].at;
  const Point stranger = centroid_of(top) + Point{top[first], top[first + 1]};
  for (int own = 0; own < 2; ++own) {
    Parameters at = top;
    const double share = own ? top[kBrightness] : 1 - top[kBrightness];
    at[kFlux] *= share + top[first + 2];
    at[kBrightness] = top[first + 2] / (share + top[first + 2]);
    likelihood_.confine(at);
    if (marks.stretch(0, marks.place(own, top), 1, stranger, free().has(kAngle), at) &&
        at[kSize] < top[kSize]) {
      climb(with(at, marks.place(1 - own, top), (1 - share) * top[kFlux]));
    }
  }
}

Parameters Extension::errors() const {
  Parameters found =
      standard_errors(likelihood_, best(), likelihood_.precision(maxima_[0], free()).inverse());
  for (double& error : found) error /= std::sqrt(likelihood_.dispersion());
  return found;
}

double Extension::profile(double theta, Parameters& start) {
  start[kSize] = theta * theta;
  const Maximum found = ascend(likelihood_, start, free() - Selection{kSize});
  start = found.at;
  return found.value();
}

double Extension::crossing(const Maximum& top, double floor, int side) {
  const double limit = std::sqrt(side < 0 ? likelihood_.least(kSize) : likelihood_.most(kSize));
  Parameters at = top.at;
  double inside = theta_of(at), above = top.value() - floor;
  const Square covariance = likelihood_.precision(top, free()).inverse();
  double step = std::min(standard_errors(likelihood_, at, covariance)[kSize], kSplitSize);
  while (inside != limit) {
    const double theta = side < 0 ? std::max(inside - step, limit) : std::min(inside + step, limit);
    const Parameters last = at;
    const double height = profile(theta, at) - floor;
    if (height < 0) {
      const auto excess = [&](double size) { return profile(size, at = last) - floor; };
      return find_root(excess, inside, theta, above, height, kEndTolerance * step);
    }
    inside = theta;
    above = height;
    step *= kStepGrowth;
  }
  return limit;
}

Confidence Extension::confidence(double level, double inflation) {
  // A bounded or quadratic unknown frees the likelihood ratio by up to a degree.
  const auto curved = [&](int k) { return model_[k].parity != Parity::none; };
  const double freedom = std::any_of(added_.begin(), added_.end(), curved) ? 1.5 : 1;
  inflation /= likelihood_.dispersion();

  const double floor = maxima_[0].value() - inflation * deviance_quantile(level, freedom) / 2;
  // Far below the floor, a value needs only its first digits.
  likelihood_.set_tolerance({kRoughGain * inflation, kDropShare, floor});
  Confidence result{kInfinity, 0, 1};
  double point = -kInfinity;
  for (const Maximum& top : maxima_) {
    // Under a wide threshold, maxima that the search kept apart are one.
    const auto same = [&](const Maximum& higher) {
      const Parameters gap = likelihood_.gap(higher.at, top.at);
      // Nor does the mirror image of the phases have a profile of its own.
      if (higher.value() - top.value() < kSameFit * kSameFit * inflation &&
          square(gap[kSize]) * top.around.information[kSize][kSize] < kSameFit * inflation)
        return true;
      return quadratic_form(top.around.information, gap, free()) < kSameFit * inflation;
    };
    if (std::any_of(std::as_const(maxima_).data(), &top, same)) continue;
    Parameters at = top.at;
    point = std::max(point, profile(0, at));
    if (top.value() < floor) break;
    result.low = std::min(result.low, crossing(top, floor, -1));
    result.high = std::max(result.high, crossing(top, floor, 1));
  }
  const double deviance = 2 * std::max(maxima_[0].value() - point, 0.0) / inflation;
  // A companion of unknown brightness is sought at any place and share, which are two more degrees.
  result.p_value =
      likelihood_.prior(kBrightness).flat()
          ? chi_squared_tail(deviance, 2 + model_.instrument().dimensions())
          : deviance_tail(deviance, std::max(freedom, 1.0 * model_.instrument().dimensions()));
  if (result.p_value >= 1 - level) result.low = std::sqrt(likelihood_.least(kSize));
  return result;
}

}  // namespace subrayleigh
