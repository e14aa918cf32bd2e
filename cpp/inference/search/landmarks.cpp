#include "inference/search/landmarks.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

/// By how much an object that leaves the sensor must fit better, in the log-likelihood.
constexpr double kClearlyBetter = 6;
/// Emitters that are a pixel and so many PSF widths apart share next to none of their cores.
constexpr double kApart = 3.5;

/// The turn and the size, as one complex factor.
Point stretch_of(const Parameters& at) {
  return theta_of(at) *
         (at[kAngle] == 0 ? Point{1, 0} : Point{std::cos(at[kAngle]), std::sin(at[kAngle])});
}

void drop_overhanging(Likelihood& likelihood, const Landmarks& marks,
                      std::vector<Maximum>& maxima) {
  const auto outside = [&](const Maximum& maximum) {
    return marks.overhang(likelihood.data().grids(), maximum.at) > kGrace;
  };
  maxima.erase(std::remove_if(maxima.begin(), maxima.end(), outside), maxima.end());
}

}  // namespace

Landmarks::Landmarks(const Instrument& instrument)
    : instrument_(instrument),
      parts_(instrument.source().lay_out(12 / instrument.source().span())) {
  std::vector<Emitter> emitters = parts_;
  extended_ = emitters.size() > 16;
  even_ = instrument.source().round() || instrument.source().segments().size() == 1;
  const auto furthest = [&](Point from) {
    return *std::max_element(emitters.begin(), emitters.end(), [&](auto& a, auto& b) {
      return norm(a.place - from) < norm(b.place - from);
    });
  };
  Point twice;
  for (const auto& [place, weight] : emitters) {
    twice = twice + weight * turned(place, place);
    faintest_ = std::min(faintest_, weight);
  }
  axis_ = std::atan2(twice.y, twice.x) / 2;
  std::stable_sort(emitters.begin(), emitters.end(),
                   [](auto& a, auto& b) { return a.weight > b.weight; });
  const std::size_t bright = !extended_ ? 6 : instrument.source().symmetric() ? 0 : 1;
  for (std::size_t j = 0; j < std::min(bright, emitters.size()); ++j) marks_.push_back(emitters[j]);
  const Emitter end = furthest({});
  for (const Emitter& one : {end, furthest(end.place)}) {
    const auto same = [&](const Emitter& mark) { return mark.place == one.place; };
    if (std::none_of(marks_.begin(), marks_.end(), same)) marks_.push_back(one);
  }
  complete_ = marks_.size() == emitters.size();
  for (double side : {1, -1}) {
    if (instrument.source().round()) marks_.push_back({side * across(end.place), end.weight});
  }
}

Point Landmarks::unit(int mark, const Parameters& at) const {
  if (instrument_.priors().brightness.known()) return marks_[mark].place;
  return {mark - at[kBrightness]};
}

double Landmarks::weight(int mark, const Parameters& at) const {
  if (instrument_.priors().brightness.known()) return marks_[mark].weight;
  return mark == 1 ? at[kBrightness] : 1 - at[kBrightness];
}

double Landmarks::share_apart(const Parameters& at, const Parameters& other) const {
  const double apart = kApart + instrument_.imager().pitch(), span = instrument_.source().span();
  const double around = apart + span * theta_of(other) * (even_ ? 0.5 : 1);
  if (even_) {
    const double within = std::min(2 * around / (span * theta_of(at) + 1e-9), 1.0);
    return 1 - (instrument_.source().round() ? within * within : within);
  }

  double share = 0;
  for (int mark = 0; mark < size(); ++mark) {
    const Point here = place(mark, at);
    bool far = complete_ || norm(here - centroid_of(other)) > square(around);
    for (int own = 0; own < size() && far; ++own)
      far = norm(here - place(own, other)) > square(apart);
    share += far * weight(mark, at);
  }
  return share;
}

Point Landmarks::place(int mark, const Parameters& at) const {
  return centroid_of(at) + turned(unit(mark, at), stretch_of(at));
}

void Landmarks::pin(int mark, Point place, Parameters& at) const {
  move_to(centroid_of(at) + place - this->place(mark, at), at);
}

bool Landmarks::stretch(int first, Point from, int second, Point to, bool turns,
                        Parameters& at) const {
  const Point own = unit(second, at) - unit(first, at), wanted = to - from;
  if (norm(own) < 1e-6 * square(instrument_.source().span())) return false;
  if (turns) at[kAngle] = std::atan2(dot(across(own), wanted), dot(own, wanted));
  const Point direction{std::cos(at[kAngle]), std::sin(at[kAngle])};
  const double theta = dot(turned(own, direction), wanted) / norm(own);
  if (!(theta > 0 && theta < 1.01 * instrument_.max_theta())) return false;
  at[kSize] = theta * theta;
  pin(first, from, at);
  return true;
}

double Landmarks::faintest(const Parameters& at) const {
  if (!instrument_.priors().brightness.known())
    return std::min(at[kBrightness], 1 - at[kBrightness]);
  if (!extended_) return faintest_;
  const double share =
      std::min(2 / (std::sqrt(at[kSize]) * instrument_.source().span() + 1e-9), 0.5);
  return instrument_.source().round() ? share * share : share;
}

double Landmarks::overhang(Point place, const BinnedCounts& grid) const {
  if (grid.open) return -kInfinity;
  const double pitch = instrument_.imager().pitch();
  const Point p = place - grid.window().origin;
  double beyond =
      std::max(pitch * grid.unused[0] - p.x, p.x - pitch * (grid.size - 1 - grid.unused[1]));
  if (instrument_.dimensions() == 2)
    beyond = std::max({beyond, -p.y, p.y - pitch * (grid.rows - 1)});
  return beyond - pitch / 2;
}

double Landmarks::overhang(const std::vector<BinnedCounts>& grids, const Parameters& at) const {
  double most = -kInfinity;
  const Point stretch = stretch_of(at);
  for (int mark = 0; mark < size(); ++mark) {
    const Point place = centroid_of(at) + turned(unit(mark, at), stretch);
    double least = kInfinity;
    for (const BinnedCounts& grid : grids) least = std::min(least, overhang(place, grid));
    most = std::max(most, least);
  }
  return most;
}

double Landmarks::unseen(const std::vector<BinnedCounts>& grids, const Parameters& at) const {
  if (!instrument_.camera().ideal() || grids.size() != 1 || overhang(grids, at) <= kGrace) return 0;
  const Point stretch = stretch_of(at);
  double share = 0;
  for (int j = 0; j < static_cast<int>(parts_.size()); ++j) {
    const Emitter part = complete_ ? Emitter{unit(j, at), weight(j, at)} : parts_[j];
    share +=
        (overhang(centroid_of(at) + turned(part.place, stretch), grids[0]) > kGrace) * part.weight;
  }
  return share * at[kFlux] * grids[0].exposure[0];
}

double overhang_cost(double overhang) {
  return kMostOverhangCost * std::min(square(std::max(overhang - kGrace, 0.0)), 1.0);
}

bool explains(const Instrument& instrument, const std::vector<BinnedCounts>& grids, double value) {
  // For pixels the value is minus half the deviance.
  double bins = 0;
  for (const BinnedCounts& grid : grids) bins += grid.size * grid.rows;
  double most = bins + 5 * std::sqrt(2 * bins);
  if (instrument.camera().ideal() || -2 * value < most) return true;
  // A bin of mean m has a deviance of about 1 + 1 / 6m, or 1 + 1 / 2m if it is all read noise. Over
  // thousands of dim pixels that outgrows the scatter.
  for (const BinnedCounts& grid : grids) {
    for (std::size_t i = 0; i < grid.counts.size(); ++i) {
      const double inverse = grid.exposure[i] > 0 ? grid.inverse_reference[i] : 0;
      most += std::min((0.2 + 0.5 * std::min(grid.noise[i] * inverse, 1.0)) * inverse, 0.15);
    }
  }
  return -2 * value < most;
}

double significance_of(Likelihood& likelihood, const Parameters& at, double share) {
  const Instrument& instrument = likelihood.instrument();
  const double bins =
      std::pow(std::max(3 / instrument.imager().pitch(), 1.0), instrument.dimensions());
  double squares = 0;
  for (const BinnedCounts& grid : likelihood.data().grids()) {
    const auto i = std::find(grid.exposure.begin(), grid.exposure.end(), largest(grid.exposure)) -
                   grid.exposure.begin();
    const double all = at[kFlux] * grid.exposure[i], light = share * all;
    // It may have to be seen against the tails of the rest.
    const double noise = bins * std::max(at[kBackground] * grid.time[i] + grid.noise[i], 0.0) +
                         (instrument.gaussian() ? 0.002 : 0.03) * all;
    squares += light * light / (light + noise + 1e-300);
  }
  return std::sqrt(squares);
}

bool fits_on_sensor(Likelihood& likelihood, const Landmarks& marks,
                    const std::vector<Maximum>& maxima) {
  if (!likelihood.data().lit() || likelihood.data().grids()[0].open) return false;
  return std::any_of(maxima.begin(), maxima.end(), [&](const Maximum& maximum) {
    return maximum.value() > maxima[0].value() - kClearlyBetter &&
           marks.overhang(likelihood.data().grids(), maximum.at) <= kGrace;
  });
}

bool lies_inside(Likelihood& likelihood, const Landmarks& marks, const Maximum& maximum) {
  const auto& grids = likelihood.data().grids();
  const double beyond = marks.overhang(grids, maximum.at);
  if (beyond > kGrace) return false;
  // A peak of the noise says nothing of where the object is.
  if (signal_of(maximum) < kClearSignal && likelihood.instrument().camera().noisy()) return false;
  // The edge of a crop is not that of the sensor: a part too faint to see may lie past it.
  if (grids[0].cropped && significance_of(likelihood, maximum.at, marks.faintest(maximum.at)) < 5)
    return false;
  const Cholesky factors = likelihood.precision(maximum, likelihood.free());
  const double t = maximum.at[kSize] + 2.5 * std::sqrt(factors.variance(kSize));
  const double growth =
      likelihood.instrument().source().span() * (std::sqrt(t) - theta_of(maximum.at));
  return beyond + std::max(growth / 2, 2.5 * std::sqrt(factors.variance(kX))) < kGrace;
}

bool hold_to_sensor(Likelihood& likelihood, const Landmarks& marks, std::vector<Maximum>& maxima) {
  if (!likelihood.data().lit()) return false;
  const auto& grids = likelihood.data().grids();
  if (grids[0].open) return false;
  const double top = maxima[0].value();
  // An end just off the sensor can soak up much of any misfit.
  const double margin =
      kClearlyBetter - (explains(likelihood.instrument(), grids, top) ? 0 : 2 * top);
  const auto inside = [&](const Maximum& maximum) {
    return maximum.value() >= top - margin && lies_inside(likelihood, marks, maximum);
  };
  if (std::none_of(maxima.begin(), maxima.end(), inside)) return false;
  drop_overhanging(likelihood, marks, maxima);
  return true;
}

void prefer_sensor(Likelihood& likelihood, const Landmarks& marks, std::vector<Maximum>& maxima) {
  if (!hold_to_sensor(likelihood, marks, maxima) && fits_on_sensor(likelihood, marks, maxima))
    drop_overhanging(likelihood, marks, maxima);
}

}  // namespace subrayleigh
