#include "inference/search/joint_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace subrayleigh {
namespace {

/// A maximum this far below the highest has no bearing on any estimate or interval.
constexpr double kNoBearing = 25;

/// The most that an emitter beyond their reach puts into a sorter's modes, as a share of all light.
constexpr double kRinging = 0.1;
/// Out there the aim and the angle that suit one size suit the next, so they are tried only at
/// sizes that are this factor apart.
constexpr double kDistantRatio = 1.2;

/// Offsets of the aim from where the camera and the priors put it.
std::vector<Point> aim_offsets(const Instrument& instrument, double deviation) {
  std::vector<Point> offsets;
  const bool plane = instrument.dimensions() == 2;
  const double reach = std::min(3.2 * deviation, 8.0);
  const int rings =
      std::min(1 + static_cast<int>(reach * instrument.sharpness() / 0.5), plane ? 2 : 8);
  for (int ring = 1; ring <= rings; ++ring) {
    const int count = plane ? 4 * ring : 2;
    for (int i = 0; i < count; ++i) {
      const double angle = 2 * kPi * (i + 0.5 * plane) / count;
      offsets.push_back(reach * ring / (rings + 0.6) *
                        Point{std::cos(angle), plane * std::sin(angle)});
    }
  }
  return offsets;
}

/// The maxima near one of the camera's, with the camera taken as its parabola.
class SorterBranches {
 public:
  /// `rival` is the highest value that has been found elsewhere.
  SorterBranches(Likelihood& likelihood, const Parameters& centre, double rival = -kInfinity)
      : likelihood_(likelihood),
        instrument_(likelihood.instrument()),
        centre_(centre),
        rival_(rival),
        all_(likelihood.sorter().size(), true),
        binary_(instrument_.sorter().modes->traits().matched_binary) {
    const Maximum before{centre, likelihood.expand(centre, likelihood.free(), &all_)};
    covariance_ = likelihood.precision(before, likelihood.free()).inverse();
    ceiling_ = before.value();
    climb(centre);
  }

  const std::vector<Maximum>& found() const { return found_; }

  /// Whether another start is one of those that `widen` tries, or between them.
  bool spans(const Parameters& other) const {
    return square(other[kSize] - centre_[kSize]) < 16 * covariance_[kSize][kSize] &&
           norm(centroid_of(other) - centroid_of(centre_)) < 16 * covariance_[kX][kX] &&
           std::cos(other[kAngle] - centre_[kAngle]) > 0;
  }

  /// Starts on each branch of the sorter's response that the camera leaves open.
  void widen() {
    std::vector<Parameters> starts{centre_};
    const double spacing = size_move() + first_ring();
    bool tested = false;
    Parameters start = centre_;
    for (double theta : sizes()) {
      if (pinned() || too_large(start)) break;
      const bool distant = theta * instrument_.source().span() > 2 * reach();
      if (distant && !nearest_moves(theta) && !std::exchange(tested, true) &&
          !may_be_distant(theta))
        break;
      start[kSize] = theta * theta;
      if (within_reach(start, spacing)) climb(start);
      if (!distant || theta > kDistantRatio * theta_of(starts.back())) starts.push_back(start);
    }
    if (!pinned()) try_aims(starts, spacing);
    if (likelihood_.free().has(kAngle) && (!binary_ || !likelihood_.data().lit())) try_angles();
    if (pinned() || !is_ambiguous(likelihood_) ||
        (likelihood_.data().lit() && sorter_agrees(likelihood_, ceiling_ - best()) &&
         !likelihood_.free().has(kAngle)))
      return;
    ScatteredStarts scattered(likelihood_, centre_);
    starts.push_back(found_[0].at);
    for (const Parameters& sized : starts) {
      for (const Parameters& start : scattered.best_at(theta_of(sized))) climb(start);
    }
  }

  bool pinned() {
    if (std::exchange(judged_, found_[0].value()) != found_[0].value())
      pinned_ = is_pinned(likelihood_, found_[0].at);
    return pinned_;
  }

 private:
  void climb(const Parameters& from) {
    if (!found_.empty()) loosen_below(likelihood_, found_[0]);
    const Maximum top = ascend_freely(likelihood_, from, best(), found_);
    if (found_.empty() || top.value() > best() - 2 * kNoBearing) record(likelihood_, top, found_);
  }

  double best() const { return found_.empty() ? rival_ : std::max(rival_, found_[0].value()); }

  /// False if no place within half of `spacing` of a start can fit the counts. No measurement
  /// turns the roots of its probabilities faster than the light's own state turns, which is half a
  /// radian for each width that the emitters move.
  bool within_reach(const Parameters& start, double spacing) {
    SorterTerm& sorter = likelihood_.sorter();
    if (instrument_.sorter().channels() == 1) return true;
    double apart = 0, photons = 0;
    for (int e = 0; e < sorter.size(); ++e) {
      for (const Count& count : sorter.counts(e, start)) {
        apart += square(std::sqrt(count.observed) - std::sqrt(count.mean));
        photons += count.observed;
      }
    }
    const double allowed = std::sqrt(std::max(ceiling_ - best(), 0.0) + kNoBearing);
    return std::sqrt(apart) <
           allowed + 0.3 * instrument_.sharpness() * spacing * std::sqrt(photons);
  }

  /// A line or a disk that has left the modes' reach, and is too large to fit, will not fit again.
  bool too_large(const Parameters& start) {
    const Source& source = instrument_.source();
    const bool even = source.round() || source.segments().size() == 1;
    const double beyond = (theta_of(start) - theta_of(found_[0].at)) * std::sqrt(source.moment(2));
    return even && beyond > 2 && likelihood_.expand(start, {}).value < best() - kNoBearing / 2;
  }

  /// How far an emitter can go and still be seen.
  double reach() const { return 5 + 2 * std::sqrt(instrument_.sorter().modes->traits().span); }

  /// About a known centroid, the emitter that is nearest to it goes on moving through the modes
  /// long after the far ones have left.
  bool nearest_moves(double theta) const {
    const auto& parts = instrument_.source().segments();
    return !likelihood_.free().has(kX) && parts.size() > 1 &&
           std::any_of(parts.begin(), parts.end(), [&](const Segment& part) {
             return part.centre != 0 && theta * std::abs(part.centre) < reach();
           });
  }

  /// Whether an object that ends beyond the modes' reach comes near to fitting. If this one does
  /// not, no larger one will: its far end only changes the counts by the ringing of its tails.
  bool may_be_distant(double theta) {
    double photons = 0, highest = -kInfinity;
    for (int e = 0; e < likelihood_.sorter().size(); ++e) {
      for (double count : likelihood_.sorter().exposure(e).counts) photons += count;
    }
    for (const Parameters& start : ScatteredStarts(likelihood_, centre_).best_at(theta)) {
      const Selection others = likelihood_.free() - Selection{kSize};
      highest = std::max(highest, ascend(likelihood_, start, others).value());
    }
    return highest > best() - 4 * kNoBearing - kRinging * photons;
  }

  /// How far an emitter may move between the starts of two sizes. The leak from the PSF's own mode
  /// rises steadily with the size, unless the PSF rings.
  double size_move() const {
    return (binary_ && instrument_.gaussian() ? 1.5 : 0.4) / instrument_.sharpness();
  }

  double aim_variance() const {
    return covariance_[kX][kX] + covariance_[kPointingX][kPointingX] +
           covariance_[kDriftX][kDriftX] / 3;
  }

  /// How far apart the starts of the aim lie.
  double first_ring() const {
    return instrument_.dimensions() *
           std::sqrt(norm(aim_offsets(instrument_, std::sqrt(aim_variance()))[0]));
  }

  Vector sizes() const {
    const Source& source = instrument_.source();
    const double t = centre_[kSize];
    const double margin =
        likelihood_.data().lit() ? 5 * std::sqrt(covariance_[kSize][kSize]) : kInfinity;
    const double low = std::sqrt(std::max(t - margin, likelihood_.least(kSize)));
    const double high = std::sqrt(std::min(t + margin, likelihood_.most(kSize)));
    const double reach = this->reach(), move = size_move();
    // Past their reach the modes see only the ringing of a point's tails, if it has any.
    const bool points = source.segments().size() > 1, rings = points && !instrument_.compact();
    // A faint emitter goes out of reach long before the bulk of the light does.
    const double bulk = std::sqrt(source.moment(2));
    const double arm = points ? std::max(-source.low(), source.high()) : bulk;
    const auto step = [&](double theta) {
      if (theta < low + reach / arm) return move / arm;
      if (theta < low + reach / bulk) return std::min(0.5 * theta, move / bulk);
      return rings ? 1.5 * move / bulk : 0.5 * theta;
    };
    Vector starts;
    for (double theta = low + step(low) / 2; theta < high - step(low) / 2; theta += step(theta)) {
      starts.push_back(theta);
    }
    return starts;
  }

  void try_aims(std::vector<Parameters> starts, double spacing) {
    const double place = covariance_[kX][kX], pointing = covariance_[kPointingX][kPointingX];
    const double drift = covariance_[kDriftX][kDriftX], aim = aim_variance();
    // A leak that is the same all round leaves only the direction open, which the priors choose.
    if (aim == 0 || (binary_ && instrument_.source().symmetric() && aim < 0.1 && all_.size() == 1))
      return;
    const std::vector<Point> offsets = aim_offsets(instrument_, std::sqrt(aim));
    // Each aim is tried at the best size so far, and at the few others that suit it best.
    starts.push_back(found_[0].at);
    for (Point offset : offsets) {
      std::vector<std::pair<double, Parameters>> ranked;
      for (Parameters at : starts) {
        for (int a = 0; a < 2; ++a) {
          const double share = (a == 0 ? offset.x : offset.y) / aim;
          at[kX + a] = centre_[kX + a] + share * place;
          at[kPointingX + a] = share * pointing;
          at[kDriftX + a] = -share * drift / 2;
        }
        ranked.emplace_back(starts.size() > 2 ? likelihood_.expand(at, {}).value : 0, at);
      }
      ranked.back().first = kInfinity;
      std::stable_sort(ranked.begin(), ranked.end(),
                       [](auto& a, auto& b) { return a.first > b.first; });
      ranked.resize(starts.size() > 2 ? 3 : 1);
      for (const auto& [value, at] : ranked) {
        if (within_reach(at, spacing)) climb(at);
      }
      if (drift == 0 || all_.size() == 1) continue;
      // The aim may as well have drifted through the object as away from it.
      Parameters at = ranked[0].second;
      at[kDriftX] = offset.x * std::sqrt(drift / aim);
      at[kDriftY] = offset.y * std::sqrt(drift / aim);
      climb(at);
    }
  }

  /// Modes that see the angle seldom tell it from its mirror image.
  void try_angles() {
    const double variance = covariance_[kAngle][kAngle], period = likelihood_.period();
    Parameters at = found_[0].at;
    Vector angles{-at[kAngle], kPi - at[kAngle]};
    for (double angle = 0.4; angle < period && variance > 0.01; angle += kPi / 4)
      angles.push_back(angle);
    for (double angle : angles) {
      at[kAngle] = angle;
      if (square(std::remainder(angle - centre_[kAngle], period)) < 2 * kNoBearing * variance + 0.1)
        climb(at);
    }
  }

  Likelihood& likelihood_;
  const Instrument& instrument_;
  Parameters centre_;
  double rival_, ceiling_;
  std::vector<bool> all_;
  bool binary_;
  Square covariance_;
  std::vector<Maximum> found_;
  double judged_ = kNaN;  ///< The height of the maximum that `pinned_` is for.
  bool pinned_ = false;
};

}  // namespace

std::vector<Maximum> sorter_maxima(Likelihood& likelihood) {
  Parameters centre = likelihood.stated();
  for (int i = 0; i < 20 && likelihood.free().has(kFlux); ++i) fit_flux(likelihood, centre);
  likelihood.confine(centre);
  SorterBranches branches(likelihood, centre);
  branches.widen();
  return branches.found();
}

std::vector<Maximum> joint_maxima(Likelihood& likelihood, const std::vector<Maximum>& camera,
                                  std::vector<Maximum> maxima) {
  if (likelihood.sorter().size() == 0) return camera;
  std::vector<SorterBranches> widened;
  const auto negligible = [&](const Maximum& maximum) {
    return !maxima.empty() && maximum.value() < maxima[0].value() - kNoBearing;
  };
  for (const Maximum& own : camera) {
    // The counts can only lower it.
    if (negligible(own)) continue;
    Parameters centre = own.at;
    for (int k : likelihood.free() - likelihood.model().seen_by_camera())
      centre[k] = likelihood.stated()[k];
    likelihood.freeze_camera(&centre);
    SorterBranches branches(likelihood, centre, maxima.empty() ? -kInfinity : maxima[0].value());
    const auto spans = [&](const SorterBranches& other) { return other.spans(centre); };
    if (widened.size() < 4 && std::none_of(widened.begin(), widened.end(), spans)) {
      branches.widen();
      widened.push_back(branches);
    }
    likelihood.freeze_camera(nullptr);
    const std::vector<Maximum>& rough = branches.found();
    for (std::size_t j = 0; j < std::min<std::size_t>(rough.size(), 12); ++j) {
      if (j > 0 && negligible(rough[j])) break;
      const double rival = maxima.empty() ? -kInfinity : maxima[0].value();
      record(likelihood, ascend_freely(likelihood, rough[j].at, rival, maxima), maxima);
    }
  }
  return maxima;
}

}  // namespace subrayleigh
