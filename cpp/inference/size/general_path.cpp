#include "inference/size/general_path.hpp"

#include <algorithm>
#include <cmath>

#include "inference/marginal/aim_integral.hpp"
#include "inference/marginal/angle_integral.hpp"
#include "inference/marginal/count_series.hpp"
#include "inference/search/global_search.hpp"
#include "inference/search/joint_search.hpp"
#include "inference/search/scattered_starts.hpp"

namespace subrayleigh {
namespace {

/// What lies this far below the best at a size adds nothing to it.
constexpr double kNegligible = 9;

/// A new branch must be this much higher than the known ones.
constexpr double kGain = 0.05;
/// An object that gains less than this over no light at all could be anywhere on the sensor.
constexpr double kStandsOut = 16;

/// In PSF widths: the surer the camera's fit, the further its branch is trusted to be the only one.
constexpr double kAnyBranch = 0.6, kClearBranch = 1.5, kLoneBranch = 3;
/// The sizes that are returned to are among the first so many.
constexpr std::size_t kMostRemembered = 32;

}  // namespace

GeneralPath::GeneralPath(Evidence& evidence, const Assumptions& assumptions)
    : evidence_(evidence),
      likelihood_(evidence.model(), evidence.camera(), evidence.sorter(), assumptions),
      camera_(evidence.model(), evidence.camera(), assumptions),
      marks_(evidence.instrument()),
      others_(likelihood_.free() - Selection{kSize}) {
  range_ = {std::min(assumptions.low, evidence.instrument().max_theta()),
            std::min(assumptions.high, evidence.instrument().max_theta())};
  const bool poisson = assumptions.paper || !evidence.camera().multiplied();
  if (evidence.instrument().plain() && poisson && !assumptions.general)
    quadrature_.emplace(evidence, assumptions);
  maxima_ = global_search(evidence, assumptions, likelihood_, camera_, marks_, map_);

  profile_held_ = hold_to_sensor(likelihood_, marks_, maxima_);
  marginal_held_ = profile_held_ || fits_on_sensor(likelihood_, marks_, maxima_);
  dark_ = evidence.camera().lit() && evidence.sorter().empty() && signal_of(maxima_[0]) < 0.01;
  const double gain = assumptions.centroid ? kInfinity : gain_over_darkness();
  const bool faint = gain < kStandsOut;
  blind_ = faint && evidence.sorter().empty() && gain < gain_of_noise();
  swept_ = faint && quadrature_ && !assumptions.paper;
  // The noise of an image has hundreds of maxima, each as idle as the next.
  if (faint && evidence.instrument().dimensions() == 2) most_branches_ = blind_ ? 2 : 24;
  ambiguous_ = is_ambiguous(likelihood_) && !is_pinned(likelihood_, maxima_[0].at);
  unimodal_ = map_.shows(Finding::unique) && evidence.sorter().empty() && maxima_.size() == 1;
  loosen_below(likelihood_, maxima_[0]);

  aimed_ = aimed_exposures(likelihood_, maxima_[0]);
  profiled_ = ambiguous_ && !quadrature_ && lies_on_ridges();
  for (const Maximum& maximum : maxima_) {
    if (maximum.value() < maxima_[0].value() - 2 * kNegligible ||
        branches_.size() == most_branches_)
      break;
    branches_.push_back({maximum.value(), {point(maximum)}});
    if (maximum.value() > maxima_[0].value() - (branches_.size() > 6 ? 5 : 12)) bracket(maximum);
  }
  if (evidence.camera().lit() && quadrature_) add_dim_starts();
  add_spike();
  if (!marginal_held_) add_smallest();
}

bool GeneralPath::lies_on_ridges() {
  if (!evidence_.camera().lit() && others_.has(kX)) return true;
  const Instrument& instrument = evidence_.instrument();
  return instrument.dimensions() == 2 && instrument.sorter().channels() > 2 &&
         sees_angle(instrument) &&
         !few_counts(informative_counts(likelihood_, maxima_[0].at, aimed_));
}

void GeneralPath::add_spike() {
  // On a line, the two needles of the aim merge at the size that needs no misalignment.
  const Selection& free = likelihood_.free();
  if (evidence_.instrument().dimensions() == 2 || evidence_.sorter().size() != 1) return;
  const int aim = free.has(kPointingX) ? kPointingX : kX;
  if (!free.has(aim)) return;
  Parameters at = maxima_[0].at;
  at[aim] -= likelihood_.sorter().exposure(0).offset(at).x;
  const double floor = maxima_[0].value() - 4;
  likelihood_.freeze_camera(&maxima_[0].at);
  const Maximum spike = ascend(likelihood_, at, free - Selection{kX, kPointingX, kDriftX}, floor);
  likelihood_.freeze_camera(nullptr);
  if (spike.value() > floor) bracket(spike);
}

void GeneralPath::add_smallest() {
  // The likelihood may rise a little all the way off the sensor, and leave no maximum on it.
  if (!evidence_.camera().lit() || dark_ || evidence_.camera().grids()[0].open) return;
  const Maximum smallest = crossings(range_[0])[0];
  marginal_held_ = fits_on_sensor(likelihood_, marks_, {maxima_[0], smallest});
  if (!marginal_held_) return;
  branches_.push_back({smallest.value(), {point(smallest)}});
  bracket(smallest);
}

void GeneralPath::add_dim_starts() {
  // Few photons give the marginal local maxima that no maximum shows.
  const Maximum& top = maxima_[0];
  if (!swept_ && signal_of(top) >= 100) return;
  const double span = evidence_.instrument().source().span();
  const double step = (2 * std::min(theta_of(top.at), 4 / span) + 3 / span) / 8;
  for (int i = 0; i <= 8; ++i) starts_.push_back(square(i * step));
  const double length = (sensor()[1] - sensor()[0]) / span;
  for (double theta = 10 * step; swept_ && theta < length; theta += 2 / span + 0.05 * theta)
    starts_.push_back(square(theta));
}

void GeneralPath::bracket(const Maximum& maximum) {
  const double t = maximum.at[kSize], span = evidence_.instrument().source().span();
  const double growth = (2 + 0.1 * span * theta_of(maximum.at)) / span;
  const auto deviation = [&](const Selection& over) {
    return std::min(std::sqrt(likelihood_.precision(maximum, over).variance(kSize)),
                    growth * (2 * theta_of(maximum.at) + growth));
  };
  // With no count in a channel, Fisher's matrix knows less than the slope does.
  const double slope = std::abs(maximum.around.gradient[kSize]);
  double width = deviation(likelihood_.free());
  if (slope * width < 0.3 && t == 0) width = std::min(0.3 / (slope + 1e-300), 3 * width);
  if (t == 0) width = std::max(width, std::min(0.3 / (slope + 1e-300), square(growth)));
  double nearest = kInfinity;
  for (double other : starts_) nearest = std::min(nearest, std::abs(other - t));
  if (nearest < 0.3 * width) {
    if (nearest > 0.02 * width) starts_.push_back(t);
    return;
  }
  const double least = square(range_[0]), most = square(range_[1]);
  starts_.insert(starts_.end(), {t, t < most - 0.1 * width ? t + width : t - 2 * width,
                                 t > least + 0.1 * width ? t - width : t + 2 * width});
}

GeneralPath::BranchPoint GeneralPath::point(const Maximum& maximum) const {
  Parameters tangent =
      likelihood_.precision(maximum, others_).solve(maximum.around.information.row(kSize));
  for (double& value : tangent) value = -value;
  // These can turn sharply, and are better left for the climb to find.
  for (int k : Selection{kAngle, kBrightness, kPointingX, kPointingY, kDriftX, kDriftY})
    tangent[k] = 0;
  return {maximum.at, tangent};
}

double GeneralPath::cost(const Parameters& at) const {
  const auto& grids = evidence_.camera().grids();
  if (held()) return overhang_cost(marks_.overhang(grids, at));
  return std::clamp(marks_.unseen(grids, at) - kFaintSpot, 0.0, kMostOverhangCost);
}

std::optional<Maximum> GeneralPath::cross(const Parameters& start, std::vector<Maximum>& found) {
  auto [maximum, again] = ascend_among(likelihood_, start, others_,
                                       found.empty() ? -kInfinity : found[0].value(), found);
  if (again) return {};
  maximum.around.value -= cost(maximum.at);
  record(likelihood_, maximum, found);
  return maximum;
}

std::vector<Maximum> GeneralPath::crossings(double theta, bool integrating) {
  integrating_ = integrating;
  for (const Crossed& known : crossed_) {
    if (known.theta == theta && known.held == held() && known.branches == branches_.size())
      return known.found;
  }
  std::vector<Maximum> found = follow_branches(theta);
  if (crossed_.size() < kMostRemembered)
    crossed_.push_back({theta, held(), branches_.size(), found});
  return found;
}

std::vector<Maximum> GeneralPath::follow_branches(double theta) {
  const double span = evidence_.instrument().source().span();
  struct Lead {
    Branch* branch;
    const BranchPoint* point;
    double distance;
  };
  std::vector<Lead> leads;
  for (Branch& branch : branches_) {
    Lead& lead = leads.emplace_back(Lead{&branch, nullptr, kInfinity});
    for (const BranchPoint& point : branch.points) {
      const double distance = span * std::abs(std::sqrt(point.at[kSize]) - theta);
      if (distance < lead.distance) lead = {&branch, &point, distance};
    }
  }
  std::stable_sort(leads.begin(), leads.end(),
                   [](auto& a, auto& b) { return a.distance < b.distance; });
  std::vector<Maximum> found;
  for (const auto& [branch, from, distance] : leads) {
    if (!found.empty() && (branch->peak < found[0].value() - kNegligible || distance > 2.5))
      continue;
    Parameters start = from->at;
    const double before = std::sqrt(start[kSize]), gap = span * std::abs(theta - before);
    const double step =
        before * span > 2 ? 2 * before * (theta - before) : theta * theta - start[kSize];
    const Parameters far = likelihood_.reach(start);
    for (int k : others_) {
      const double most = k == kX || k == kY ? gap : k == kFlux ? start[k] / 2 : far[k];
      start[k] += std::clamp(step * from->tangent[k], -most, most);
    }
    start[kSize] = theta * theta;
    const auto maximum = cross(start, found);
    // A far lower point may have slid on to another branch.
    if (maximum && distance > 0 && maximum->value() > branch->peak - 50 &&
        branch->points.size() < 200) {
      branch->points.push_back(point(*maximum));
    }
  }
  const double seeded_beyond = unimodal_                       ? kLoneBranch
                               : map_.shows(Finding::detected) ? kClearBranch
                                                               : kAnyBranch;
  // A branch that has slid off the sensor says nothing of the fits on it.
  if (evidence_.camera().lit() && (leads[0].distance > seeded_beyond || cost(found[0].at) > 1))
    seed_branches(theta, found);
  if (ambiguous_ && leads[0].distance > kAnyBranch) scatter_branches(theta, found);
  while (found.back().value() < found[0].value() - kNegligible) found.pop_back();
  return found;
}

void GeneralPath::seed_branches(double theta, std::vector<Maximum>& found) {
  // Each landmark on each of the brightest features.
  std::vector<std::pair<double, Parameters>> seeds;
  const int turns = others_.has(kAngle) && likelihood_.period() > 4 ? 2 : 1;
  for (int turn = 0; turn < turns; ++turn) {
    for (std::size_t f = 0; f < std::min<std::size_t>(map_.features.size(), 2); ++f) {
      for (int mark = -1; mark < marks_.size(); ++mark) {
        Parameters at = maxima_[0].at;
        at[kSize] = theta * theta;
        at[kAngle] += kPi * turn;
        if (mark >= 0) marks_.pin(mark, map_.features[f].place, at);
        if (mark >= 0 || f == 0) seeds.emplace_back(fit_flux(likelihood_, at) - cost(at), at);
      }
    }
  }
  if (marks_.extended()) {
    const double extent = std::max(theta * evidence_.instrument().source().span(), 2.4);
    for (const Feature& patch : CameraSearch(camera_, marks_, map_).patches(extent)) {
      Parameters at = maxima_[0].at;
      at[kSize] = theta * theta;
      move_to(patch.place, at);
      seeds.emplace_back(fit_flux(likelihood_, at) - cost(at), at);
    }
  }
  std::stable_sort(seeds.begin(), seeds.end(), [](auto& a, auto& b) { return a.first > b.first; });
  for (std::size_t i = 0; i < 3; ++i) {
    const std::size_t known = found.size();
    const auto maximum = cross(seeds[i].second, found);
    if (found.size() > known && maximum->value() > maxima_[0].value() - 2 * kNegligible &&
        branches_.size() < most_branches_ + most_branches_ / 4) {
      branches_.push_back({maxima_[0].value(), {point(*maximum)}});
    }
  }
}

double GeneralPath::marginal(double theta) {
  // Along a ridge the angle's penalty is too rough to place a maximum by.
  if (profiled_ && evidence_.camera().lit()) return crossings(theta, true)[0].value();
  if (dark_ || profiled_) return profile(theta);
  if (quadrature_ && (swept_ || !evidence_.camera().lit())) return by_quadrature(theta, {}).value;
  const std::vector<Maximum> found = crossings(theta, true);
  if (quadrature_) return by_quadrature(theta, found).value;
  Vector values;
  for (const Maximum& maximum : found)
    values.push_back(log_integral(likelihood_, maximum.at, aimed_) - cost(maximum.at));
  return mean_over_angle(likelihood_, found, values);
}

double GeneralPath::profile(double theta) {
  const std::vector<Maximum> found = crossings(theta);
  Vector values;
  for (const Maximum& maximum : found) values.push_back(maximum.value());
  if (!others_.has(kAngle) || likelihood_.sorter().size() == 0 ||
      !sees_angle(evidence_.instrument())) {
    return mean_over_angle(likelihood_, found, values);
  }
  if (!evidence_.camera().lit()) return values[0];
  const std::vector<bool> all(aimed_.size(), true);
  double highest = -kInfinity;
  for (const Maximum& maximum : found) {
    if (maximum.value() < highest) break;
    const Maximum seen{maximum.at, likelihood_.expand(maximum.at, likelihood_.free(), &all)};
    highest = std::max(highest, maximum.value() + angle_penalty(likelihood_, seen));
  }
  return highest;
}

Parameters GeneralPath::parameters(double theta, bool integrated) {
  const std::vector<Maximum> found = crossings(theta, integrated);
  Parameters at = found[0].at;
  if (integrated && quadrature_) {
    const JointPoint point = by_quadrature(theta, found);
    at[kX] = point.centroid;
    at[kPointingX] = point.apparent - point.centroid;
  }
  return at;
}

double GeneralPath::marginal_alone(double theta) {
  const std::vector<Branch> before = branches_;
  const double value = marginal(theta);
  branches_ = before;
  crossed_.clear();
  return value;
}

bool GeneralPath::finds_fit(double theta, double floor) {
  if (!ambiguous_) return false;
  std::vector<Maximum> found = crossings(theta);
  const double before = found[0].value();
  scatter_branches(theta, found);
  return found[0].value() > std::max(before + kGain, floor);
}

void GeneralPath::scatter_branches(double theta, std::vector<Maximum>& found) {
  Parameters centre =
      evidence_.camera().lit() ? camera_centre(likelihood_, found[0].at) : likelihood_.stated();
  if (likelihood_.free().has(kFlux)) centre[kFlux] = found[0].at[kFlux];
  likelihood_.freeze_camera(&centre);
  ScatteredStarts starts(likelihood_, centre);
  std::vector<Maximum> rough;
  for (const Parameters& start : starts.best_at(theta)) {
    record(likelihood_, ascend_among(likelihood_, start, others_, found[0].value(), rough).first,
           rough);
  }
  likelihood_.freeze_camera(nullptr);
  for (const Maximum& one : rough) {
    if (one.value() < std::max(rough[0].value(), found[0].value()) - kNegligible) break;
    const double before = found[0].value();
    const auto maximum = cross(one.at, found);
    if (maximum && maximum->value() > before + kGain)
      branches_.push_back({maxima_[0].value(), {point(*maximum)}});
  }
}

double GeneralPath::pick_informative_count(double theta) {
  if (likelihood_.sorter().size() == 0) return kInfinity;
  const Parameters at = crossings(theta)[0].at;
  double most = -1, observed = 0;
  for (int e = 0; e < likelihood_.sorter().size(); ++e) {
    const std::vector<Count>& counts = likelihood_.sorter().counts(e, at);
    for (std::size_t c = 0; c < counts.size(); ++c) {
      const double information = square(counts[c].jacobian[kSize]) / (counts[c].mean + 1e-3);
      if (information <= most) continue;
      most = information;
      observed = counts[c].observed;
      informative_[0] = e;
      informative_[1] = static_cast<int>(c);
      informative_sign_ = counts[c].jacobian[kSize] > 0 ? 1 : -1;
    }
  }
  return observed;
}

void GeneralPath::correct_continuity(double amount) {
  crossed_.clear();
  likelihood_.sorter().correct_continuity(informative_[0], informative_[1],
                                          informative_sign_ * amount);
}

double GeneralPath::places_searched(double theta) const {
  if (!likelihood_.prior(kBrightness).flat() || !evidence_.camera().lit()) return 0;
  // Rice's count of the crossings of a field whose slopes have a variance of one half. The search
  // went further out than this size, and each octave of it gets an equal share of the chance.
  const double octaves = 3;
  return octaves * (others_.has(kAngle) ? 0.3 * theta * theta : 0.23 * theta);
}

double GeneralPath::fold() const {
  if (!likelihood_.prior(kBrightness).flat()) return 0;
  const Maximum& top = maxima_[0];
  const Selection& free = likelihood_.free();
  const double share = top.at[kBrightness];
  const double variance = likelihood_.precision(top, free).variance(kBrightness);
  const double held = likelihood_.precision(top, free - Selection{kBrightness}).variance(kSize);
  // How far the valley of constant b (1 - b) t bends over one deviation of b, in deviations of t.
  const double bend =
      top.at[kSize] * variance / (square(2 * share * (1 - share)) * std::sqrt(held));
  return 1 - 1 / (1 + 10 * bend * bend);
}

}  // namespace subrayleigh
