#include "inference/decision/candidate_fit.hpp"

#include "inference/marginal/aim_integral.hpp"
#include "inference/marginal/aim_lattice.hpp"

namespace subrayleigh::decision {
namespace {

/// The first angles are at most so many PSF widths apart at the outermost emitter.
constexpr double kArcStep = 0.7;
constexpr int kLeastAngles = 4;
constexpr int kMostRefinements = 300;
/// In radians: the error of an angle from the most photons that there may be.
constexpr double kFinestAngle = 1e-8;
/// From this radius on, in PSF widths, an object's image has parts that can be mistaken.
constexpr double kWideRadius = 1;
/// The camera's parabola is made anew if it may be off by more than this where a climb ends.
constexpr double kParabolaError = 0.03;
constexpr int kMostParabolas = 3;
/// The same for a lattice, whose highest node is up to a deviation from the maximum.
constexpr double kLatticeError = 0.2;
/// Maxima are distinct from this squared distance on, in standard errors.
constexpr double kOtherAim = 9;
/// In PSF widths: how far from an axis a place is sought that no camera has seen.
constexpr double kUnseenStep = 0.5;

}  // namespace

CandidateFit::CandidateFit(Evidence& evidence, const Candidate& candidate,
                           const Assumptions& assumptions, const Accuracy& accuracy)
    : evidence_(evidence),
      candidate_(candidate),
      accuracy_(accuracy),
      likelihood_(*candidate.model, evidence.camera(), evidence.sorter(), assumptions),
      over_(likelihood_.free() - Selection{kTurn}),
      integral_(candidate.period) {
  const double arc = candidate.radius * evidence.instrument().sharpness();
  const double step = std::min(accuracy.angle_step, kArcStep / arc);
  const int angles = std::max(static_cast<int>(candidate.period / step + 0.99), kLeastAngles);
  add_pose(first_start(), 0, true);
  for (int i = 1; i < angles && candidate.period > 0; ++i)
    add_pose(poses_.back().at, candidate.period * i / angles, true);
  sum_up();
}

Parameters CandidateFit::first_start() const {
  Parameters start = likelihood_.stated();
  if (!evidence_.camera().lit()) return start;
  const PreEstimate& seen = evidence_.pre_estimate();
  start[kFlux] = seen.flux;
  if (over_.has(kX)) move_to(seen.centroid, start);
  if (likelihood_.prior(kBackground).flat())
    start[kBackground] = evidence_.camera_map().maxima[0].at[kBackground];
  return start;
}

Parameters CandidateFit::anchored(Parameters start) {
  const PreEstimate& seen = evidence_.pre_estimate();
  const Point half = seen.theta() / 2 * Point{std::cos(seen.angle), std::sin(seen.angle)};
  const Point along{std::cos(start[kTurn]), std::sin(start[kTurn])};
  const std::vector<bool> camera_alone(evidence_.sorter().size(), true);
  std::vector<Point> places{centroid_of(start), seen.centroid};
  for (const PointEmitter& one : candidate_.emitters) {
    for (double side : {1.0, -1.0})
      places.push_back(seen.centroid + side * half - turned(one.place, along));
  }
  const double angle = start[kTurn];
  start = first_start();
  start[kTurn] = angle;
  Parameters best = start;
  double highest = -kInfinity;
  for (Point place : places) {
    move_to(place, start);
    if (const double value = likelihood_.expand(start, {}, &camera_alone).value; value > highest) {
      highest = value;
      best = start;
    }
  }
  return best;
}

Maximum CandidateFit::climb(const Parameters& start, bool near) {
  Parameters from = start;
  for (int pass = 0; near && pass < kMostParabolas; ++pass) {
    likelihood_.freeze_camera(from, over_);
    const Maximum top = ascend(likelihood_, from, over_);
    if (likelihood_.frozen_error(top.at) < kParabolaError) return top;
    from = top.at;
  }
  likelihood_.freeze_camera(nullptr);
  const Maximum top = ascend(likelihood_, from, over_);
  likelihood_.freeze_camera(top.at, over_);
  return top;
}

std::vector<Maximum> CandidateFit::other_aims(const Maximum& first) {
  std::vector<Maximum> found{first};
  const bool unseen = over_.has(kX) && !evidence_.camera().lit();
  if (!unseen && !over_.has(kPointingX)) return found;
  const int moved = unseen ? kX : kPointingX, axes = evidence_.instrument().dimensions();
  const double step = unseen ? kUnseenStep : likelihood_.prior(kPointingX).deviation;
  for (int corner = 0; corner < 1 << axes; ++corner) {
    Parameters start = first.at;
    for (int a = 0; a < axes; ++a)
      start[moved + a] = likelihood_.stated()[moved + a] + (corner >> a & 1 ? step : -step);
    const Maximum top = ascend(likelihood_, start, over_, first.value());
    const auto same = [&](const Maximum& other) {
      Parameters gap = top.at;
      for (int k : over_) gap[k] -= other.at[k];
      return quadratic_form(other.around.information, gap, over_) < kOtherAim;
    };
    const auto twin = std::find_if(found.begin(), found.end(), same);
    if (twin == found.end()) {
      found.push_back(top);
    } else if (top.value() > twin->value()) {
      *twin = top;
    }
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const Maximum& a, const Maximum& b) { return a.value() > b.value(); });
  return found;
}

std::optional<Pose> CandidateFit::summed(Parameters& start) {
  for (int pass = 0; pass < kMostParabolas && !thin_; ++pass) {
    likelihood_.freeze_camera(start, over_);
    const std::optional<LatticeSum> sum =
        sum_over_aims(likelihood_, start, over_, accuracy_.cubic_error, poses_.empty());
    thin_ = !sum;
    if (thin_) break;
    if (!sum->separable) {
      const Point moved = Aim{}.offset(sum->top) - Aim{}.offset(start);
      start[over_.has(kPointingX) ? kPointingX : kX] += moved.x;
      start[over_.has(kPointingX) ? kPointingY : kY] += moved.y;
      break;
    }
    start = sum->top;
    if (pass + 1 == kMostParabolas || likelihood_.frozen_error(start) < kLatticeError)
      return Pose{start, sum->peak, sum->log_integral};
  }
  return {};
}

Pose CandidateFit::climbed(const Parameters& start, bool search) {
  const Maximum first = climb(start, true);
  const std::vector<Maximum> found = search ? other_aims(first) : std::vector<Maximum>{first};
  if (!aimed_) aimed_ = aimed_exposures(likelihood_, found[0]);
  double marginal = log_integral(likelihood_, found[0].at, *aimed_, over_);
  // The integral about an aimed exposure takes in every mirror image by itself.
  const bool mirrored = std::count(aimed_->begin(), aimed_->end(), true) > 0;
  for (std::size_t i = 1; i < found.size() && !mirrored; ++i) {
    if (found[i].value() > found[0].value() - kFarBelow)
      marginal = log_sum(marginal, log_integral(likelihood_, found[i].at, *aimed_, over_));
  }
  // A fit without light where photons fell has no curvature either.
  return {found[0].at, found[0].value(), std::isfinite(marginal) ? marginal : found[0].value()};
}

void CandidateFit::add_pose(Parameters start, double angle, bool search) {
  start[kTurn] = angle;
  const bool wide = candidate_.radius * evidence_.instrument().sharpness() > kWideRadius;
  if (search && wide && over_.has(kX) && evidence_.camera().lit()) start = anchored(start);
  if (poses_.empty() || wide) {
    const Maximum first = climb(start, false);
    start = (poses_.empty() ? other_aims(first)[0] : first).at;
  }
  const std::optional<Pose> sum = summed(start);
  poses_.push_back(sum ? *sum : climbed(start, search));
  likelihood_.freeze_camera(nullptr);
  integral_.add({angle, poses_.back().marginal});
}

void CandidateFit::sum_up() {
  log_marginal_ = poses_[0].marginal;
  if (candidate_.period == 0) return;
  pieces_ = integral_.pieces();
  log_marginal_ = -kInfinity;
  for (const auto& piece : pieces_) log_marginal_ = log_sum(log_marginal_, piece.mass);
}

void CandidateFit::refine(double floor) {
  for (int round = 0; candidate_.period > 0 && round < kMostRefinements; ++round) {
    const auto worst = *std::max_element(pieces_.begin(), pieces_.end(),
                                         [](auto& a, auto& b) { return a.error < b.error; });
    if (worst.to - worst.from < kFinestAngle) return;
    if (worst.error < std::max(log_marginal_, floor) + std::log(accuracy_.tolerance)) return;
    const Pose &before = nearest(worst.from), &after = nearest(worst.to);
    add_pose((before.peak > after.peak ? before : after).at,
             std::fmod((worst.from + worst.to) / 2, candidate_.period), false);
    sum_up();
  }
}

const Pose& CandidateFit::nearest(double angle) const {
  const auto gap = [&](const Pose& pose) {
    return std::abs(std::remainder(pose.at[kTurn] - angle, candidate_.period));
  };
  return *std::min_element(poses_.begin(), poses_.end(),
                           [&](const Pose& a, const Pose& b) { return gap(a) < gap(b); });
}

const Pose& CandidateFit::best() const {
  return *std::max_element(poses_.begin(), poses_.end(),
                           [](const Pose& a, const Pose& b) { return a.peak < b.peak; });
}

std::vector<Parameters> CandidateFit::spread(int count) const {
  if (candidate_.period == 0) return {poses_[0].at};
  std::vector<Parameters> drawn;
  double next = 0.5 / count, passed = 0;
  for (const auto& piece : pieces_) {
    const double mass = std::exp(piece.mass - log_marginal_);
    for (; next < passed + mass; next += 1.0 / count) {
      const double angle = piece.from + (piece.to - piece.from) * (next - passed) / mass;
      drawn.push_back(nearest(angle).at);
      drawn.back()[kTurn] = angle;
    }
    passed += mass;
  }
  return drawn;
}

}  // namespace subrayleigh::decision
