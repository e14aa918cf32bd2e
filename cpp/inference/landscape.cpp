#include "inference/landscape.hpp"

#include <algorithm>
#include <cmath>

#include "inference/aim_integral.hpp"
#include "inference/aim_skew.hpp"

namespace subrayleigh {
namespace {

/// What lies this far below the best at a size adds nothing to it.
constexpr double kNegligible = 9;

/// The logarithm of the mean of exp(x (cos u - 1)) over u.
double log_mean_of_wave(double x) {
  if (x > 15)
    return std::log((1 + (1 + (4.5 + 37.5 / (8 * x)) / (8 * x)) / (8 * x)) /
                    std::sqrt(2 * kPi * x));
  double sum = 1, term = 1;
  for (int k = 1; term > 1e-12 * sum; ++k) sum += term *= square(x / (2 * k));
  return std::log(sum) - x;
}

}  // namespace

Landscape::Landscape(Evidence& evidence, const Assumptions& assumptions)
    : evidence_(evidence),
      likelihood_(evidence.instrument(), evidence.camera(), evidence.sorter(), assumptions,
                  evidence.instrument().sorter().drift_std),
      camera_(evidence.instrument(), evidence.camera(), assumptions),
      marks_(evidence.instrument()),
      others_(likelihood_.free() - Selection{kSize}) {
  range_ = {std::min(assumptions.low, evidence.instrument().max_theta()),
            std::min(assumptions.high, evidence.instrument().max_theta())};
  if (is_plain(evidence.instrument())) quadrature_.emplace(evidence, assumptions);
  search(assumptions);
  held_ = hold_to_sensor(likelihood_, marks_, summits_);
  if (evidence.camera().lit() && evidence.sorter().empty()) {
    const Summit& top = summits_[0];
    dark_ = square(top.at[kFlux]) * top.around.information[kFlux][kFlux] < 0.01;
  }
  aimed_ = aimed_exposures(likelihood_, summits_[0]);
  for (const Summit& summit : summits_) {
    if (summit.value() < summits_[0].value() - 2 * kNegligible || ridges_.size() == 200) break;
    ridges_.push_back({summit.value(), {station(summit)}});
    if (summit.value() > summits_[0].value() - (ridges_.size() > 6 ? 5 : 12)) bracket(summit);
  }
}

void Landscape::search(const Assumptions& assumptions) {
  if (!evidence_.camera().lit()) {
    summits_ = joint_summits(likelihood_, {});
    return;
  }
  CameraSearch search(camera_, marks_, map_);
  if (assumptions.centroid || assumptions.angle || assumptions.dispersion > 1 || range_[0] > 0 ||
      range_[1] < evidence_.instrument().max_theta()) {
    search.survey();
  } else {
    map_ = evidence_.camera_map();
    if (!assumptions.general) likelihood_.atlas() = std::move(map_.atlas);
  }
  if (map_.settled) {
    summits_ = joint_summits(likelihood_, map_.summits);
    if (sorter_agrees(likelihood_, map_.summits[0].value() - summits_[0].value())) return;
  }
  search.explore();
  // An object that leaves the sensor has a host of like summits, which must not crowd out the rest.
  std::vector<Summit> ordered = map_.summits;
  const auto leaving =
      std::stable_partition(ordered.begin(), ordered.end(), [&](const Summit& summit) {
        return overhang_cost(marks_.overhang(evidence_.camera().strips(), summit.at)) == 0;
      });
  if (likelihood_.sorter().size() == 0) {
    summits_ = map_.summits;
    return;
  }
  ordered.erase(std::min(ordered.begin() + 24, leaving), leaving);
  ordered.resize(std::min<std::size_t>(ordered.size(), 30));
  summits_ = joint_summits(likelihood_, ordered);
}

void Landscape::bracket(const Summit& summit) {
  const double t = summit.at[kSize], span = evidence_.instrument().source().span();
  const double growth = (2 + 0.1 * span * summit.theta()) / span;
  const auto deviation = [&](const Selection& over) {
    return std::min(std::sqrt(precision(likelihood_, summit, over).inverse_column(kSize)[kSize]),
                    growth * (2 * summit.theta() + growth));
  };
  // With no count in a channel, Fisher's matrix knows less than the slope does.
  const double slope = std::abs(summit.around.gradient[kSize]);
  double width = deviation(likelihood_.free());
  if (slope * width < 0.3 && t == 0) width = std::min(0.3 / (slope + 1e-300), 3 * width);
  if (t == 0) width = std::max(width, std::min(0.3 / (slope + 1e-300), square(growth)));
  const auto near = [&](double other) { return std::abs(other - t) < 0.3 * width; };
  if (std::any_of(starts_.begin(), starts_.end(), near)) {
    if (std::none_of(starts_.begin(), starts_.end(),
                     [&](double other) { return std::abs(other - t) < 0.02 * width; })) {
      starts_.push_back(t);
    }
    return;
  }
  const double least = square(range_[0]), most = square(range_[1]);
  starts_.insert(starts_.end(), {t, t < most - 0.1 * width ? t + width : t - 2 * width,
                                 t > least + 0.1 * width ? t - width : t + 2 * width});
  // Few photons give the marginal hills that no summit shows.
  const double signal = square(summit.at[kFlux]) * summit.around.information[kFlux][kFlux];
  if (&summit == &summits_[0] && evidence_.camera().lit() && signal < 100 && quadrature_) {
    const double step = (2 * std::min(summit.theta(), 4 / span) + 3 / span) / 8;
    for (int i = 0; i <= 8; ++i) starts_.push_back(square(i * step));
  }
}

Landscape::Station Landscape::station(const Summit& summit) const {
  Parameters tangent =
      precision(likelihood_, summit, others_).solve(summit.around.information[kSize]);
  for (double& value : tangent) value = -value;
  // These can turn sharply, and are better left for the climb to find.
  for (int k : {kAngle, kBrightness, kPointingX, kPointingY, kDriftX, kDriftY}) tangent[k] = 0;
  return {summit.at, tangent};
}

double Landscape::cost(const Parameters& at) const {
  return held_ ? overhang_cost(marks_.overhang(evidence_.camera().strips(), at)) : 0;
}

Summit Landscape::cross(const Parameters& start, std::vector<Summit>& found) {
  Summit summit =
      ascend(likelihood_, start, others_, found.empty() ? -kInfinity : found[0].value());
  summit.around.value -= cost(summit.at);
  record(likelihood_, summit, found);
  return summit;
}

std::vector<Summit> Landscape::crossings(double theta) {
  const double span = evidence_.instrument().source().span();
  struct Lead {
    Ridge* ridge;
    const Station* station;
    double distance;
  };
  std::vector<Lead> leads;
  for (Ridge& ridge : ridges_) {
    Lead& lead = leads.emplace_back(Lead{&ridge, nullptr, kInfinity});
    for (const Station& station : ridge.stations) {
      const double distance = span * std::abs(std::sqrt(station.at[kSize]) - theta);
      if (distance < lead.distance) lead = {&ridge, &station, distance};
    }
  }
  std::stable_sort(leads.begin(), leads.end(),
                   [](auto& a, auto& b) { return a.distance < b.distance; });
  std::vector<Summit> found;
  for (const auto& [ridge, from, distance] : leads) {
    if (!found.empty() && (ridge->peak < found[0].value() - kNegligible || distance > 2.5))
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
    const Summit summit = cross(start, found);
    // A far lower point may have slid on to another ridge.
    if (distance > 0 && summit.value() > ridge->peak - 50 && ridge->stations.size() < 200) {
      ridge->stations.push_back(station(summit));
    }
  }
  if (leads[0].distance > (map_.settled ? 1.5 : 0.6) && evidence_.camera().lit())
    seed_ridges(theta, found);
  while (found.back().value() < found[0].value() - kNegligible) found.pop_back();
  return found;
}

void Landscape::seed_ridges(double theta, std::vector<Summit>& found) {
  // Each landmark on each of the brightest features.
  std::vector<std::pair<double, Parameters>> seeds;
  const int turns = others_.has(kAngle) && likelihood_.period() > 4 ? 2 : 1;
  for (int turn = 0; turn < turns; ++turn) {
    for (std::size_t f = 0; f < std::min<std::size_t>(map_.features.size(), 2); ++f) {
      for (int mark = -1; mark < marks_.size(); ++mark) {
        Parameters at = summits_[0].at;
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
      Parameters at = summits_[0].at;
      at[kSize] = theta * theta;
      move_to(patch.place, at);
      seeds.emplace_back(fit_flux(likelihood_, at) - cost(at), at);
    }
  }
  std::stable_sort(seeds.begin(), seeds.end(), [](auto& a, auto& b) { return a.first > b.first; });
  for (std::size_t i = 0; i < 3; ++i) {
    const std::size_t known = found.size();
    const Summit summit = cross(seeds[i].second, found);
    if (found.size() > known && summit.value() > summits_[0].value() - 2 * kNegligible &&
        ridges_.size() < 250) {
      ridges_.push_back({summits_[0].value(), {station(summit)}});
    }
  }
}

double Landscape::over_angle(const std::vector<Summit>& found, const Vector& values) {
  if (!others_.has(kAngle)) return *std::max_element(values.begin(), values.end());
  struct Crest {
    double angle, curvature, value;
  };
  std::vector<Crest> crests;
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Summit& summit = found[i];
    // Each is taken as a wave in the angle, which is exact for a small object and for a large one.
    Square curvature = summit.around.information;
    curvature[kAngle][kAngle] += summit.around.bend[kAngle][kAngle];
    const Selection rest = others_ - Selection{kAngle};
    const Parameters taken = precision(likelihood_, summit, rest).solve(curvature[kAngle]);
    double bend = std::max(curvature[kAngle][kAngle] - dot(taken, curvature[kAngle], rest), 0.0);
    if (!evidence_.instrument().sorter().modes->traits().matched_binary) {
      // Where two mirror images merge the top is flat, and the fourth power sets its width.
      double quartic = 0;
      for (int e = 0; e < likelihood_.sorter().size(); ++e) {
        for (const Count& count : likelihood_.sorter().counts(e, summit.at)) {
          quartic += count.observed * square(count.angle_bend / count.mean);
        }
      }
      bend = std::sqrt(bend * bend + 0.457 * quartic * quartic / (quartic + 4));
    }
    const auto twin = std::find_if(crests.begin(), crests.end(), [&](const Crest& crest) {
      const double gap =
          square(std::remainder(crest.angle - summit.at[kAngle], likelihood_.period()));
      return gap < 0.5 && gap * crest.curvature < 1;
    });
    if (twin == crests.end()) {
      crests.push_back({summit.at[kAngle], bend, values[i]});
    } else if (values[i] > twin->value) {
      *twin = {summit.at[kAngle], bend, values[i]};
    }
  }
  const double count = static_cast<double>(crests.size()),
               waves = count * 2 * kPi / likelihood_.period();
  const double top = *std::max_element(values.begin(), values.end());
  double sum = 0;
  for (const Crest& crest : crests) {
    sum += std::exp(crest.value - top + log_mean_of_wave(crest.curvature / square(waves)));
  }
  return top + std::log(sum / count);
}

JointPoint Landscape::by_quadrature(double theta, const std::vector<Summit>& found) {
  quadrature_->sorter().forget_peak();
  if (!evidence_.camera().lit()) return quadrature_->marginal(theta);
  std::vector<JointPoint> parts;
  for (const Summit& summit : found) {
    const auto covered = [&](const JointPoint& part) {
      return summit.at[kX] >= part.covers[0] && summit.at[kX] <= part.covers[1];
    };
    if (std::any_of(parts.begin(), parts.end(), covered)) continue;
    JointPoint part = quadrature_->marginal(
        CameraFit{theta, 0, summit.at[kX], summit.at[kFlux], summit.at[kBackground]});
    Parameters at = summit.at;
    at[kX] = part.centroid;
    part.value -= cost(at);
    const auto same = [&](const JointPoint& other) {
      return other.covers[0] <= part.covers[1] && part.covers[0] <= other.covers[1];
    };
    const auto twin = std::find_if(parts.begin(), parts.end(), same);
    if (twin == parts.end()) {
      parts.push_back(part);
    } else if (part.value > twin->value) {
      *twin = part;
    }
  }
  JointPoint best = *std::max_element(parts.begin(), parts.end(),
                                      [](auto& a, auto& b) { return a.value < b.value; });
  double sum = 0;
  for (const JointPoint& part : parts) sum += std::exp(part.value - best.value);
  best.value += std::log(sum);
  return best;
}

double Landscape::marginal(double theta) {
  if (dark_) return profile(theta);
  if (quadrature_ && !evidence_.camera().lit()) return by_quadrature(theta, {}).value;
  const std::vector<Summit> found = crossings(theta);
  if (quadrature_) return by_quadrature(theta, found).value;
  Vector values;
  for (const Summit& summit : found)
    values.push_back(summit.value() + log_volume(likelihood_, summit.at, aimed_));
  return over_angle(found, values);
}

double Landscape::profile(double theta) {
  const std::vector<Summit> found = crossings(theta);
  Vector values;
  for (const Summit& summit : found) values.push_back(summit.value());
  return over_angle(found, values);
}

Parameters Landscape::parameters(double theta, bool integrated) {
  const std::vector<Summit> found = crossings(theta);
  Parameters at = found[0].at;
  if (integrated && quadrature_) {
    const JointPoint point = by_quadrature(theta, found);
    at[kX] = point.centroid;
    at[kPointingX] = point.apparent - point.centroid;
  }
  return at;
}

Skew Landscape::skew(double theta) {
  if (likelihood_.sorter().size() == 0) return {};
  return aim_skew(likelihood_, crossings(theta)[0].at, aimed_).skew;
}

double Landscape::pick_telling_count(double theta) {
  if (likelihood_.sorter().size() == 0) return kInfinity;
  const Parameters at = crossings(theta)[0].at;
  double most = -1, observed = 0;
  for (int e = 0; e < likelihood_.sorter().size(); ++e) {
    const std::vector<Count>& counts = likelihood_.sorter().counts(e, at);
    for (std::size_t c = 0; c < counts.size(); ++c) {
      const double information = square(counts[c].slopes[kSize]) / (counts[c].mean + 1e-3);
      if (information <= most) continue;
      most = information;
      observed = counts[c].observed;
      telling_[0] = e;
      telling_[1] = static_cast<int>(c);
      telling_sign_ = counts[c].slopes[kSize] > 0 ? 1 : -1;
    }
  }
  return observed;
}

void Landscape::nudge(double amount) {
  likelihood_.sorter().nudge(telling_[0], telling_[1], telling_sign_ * amount);
}

double Landscape::places_searched(double theta) const {
  if (!std::isinf(likelihood_.prior(kBrightness).deviation) || !evidence_.camera().lit()) return 0;
  // Rice's count of the crossings of a field whose slopes have a variance of one half. The search
  // went further out than this size, and each octave of it gets an equal share of the chance.
  const double octaves = 3;
  return octaves * (others_.has(kAngle) ? 0.3 * theta * theta : 0.23 * theta);
}

double Landscape::fold() const {
  if (!std::isinf(likelihood_.prior(kBrightness).deviation)) return 0;
  const Summit& top = summits_[0];
  const Selection& free = likelihood_.free();
  const double share = top.at[kBrightness];
  const double variance =
      precision(likelihood_, top, free).inverse_column(kBrightness)[kBrightness];
  const double held =
      precision(likelihood_, top, free - Selection{kBrightness}).inverse_column(kSize)[kSize];
  // How far the valley of constant b (1 - b) t bends over one deviation of b, in deviations of t.
  const double bend =
      top.at[kSize] * variance / (square(2 * share * (1 - share)) * std::sqrt(held));
  return 1 - 1 / (1 + 10 * bend * bend);
}

double Landscape::largest_seen() const {
  if (!evidence_.camera().lit()) return range_[1];
  double low = kInfinity, high = -kInfinity, across = 0;
  const double pitch = evidence_.instrument().imager().pitch();
  for (const Strip& strip : evidence_.camera().strips()) {
    if (strip.open || strip.cropped) return range_[1];
    low = std::min(low, strip.origin);
    high = std::max(high, strip.origin + pitch * strip.size);
    across = std::max(across, strip.rows > 1 ? pitch * strip.rows : 0);
  }
  const double fits = (std::hypot(high - low, across) + 2) / evidence_.instrument().source().span();
  // Data that plainly ask for a larger object are believed.
  const auto small = [&](const Summit& summit) {
    return summit.theta() < fits && summit.value() > summits_[0].value() - 3;
  };
  return std::any_of(summits_.begin(), summits_.end(), small) ? std::min(fits, range_[1])
                                                              : range_[1];
}

}  // namespace subrayleigh
