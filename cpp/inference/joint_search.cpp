#include "inference/joint_search.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

/// A summit this far below the highest has no bearing on any estimate or interval.
constexpr double kHopeless = 25;

/// Starts in the size: where the camera has it, and across what the camera leaves open, close
/// enough together to fall on each branch of the sorter's response.
Vector size_starts(const Likelihood& likelihood, double t, double deviation) {
  const Instrument& instrument = likelihood.instrument();
  const double root = std::sqrt(instrument.source().moment(2));
  const double reach = (6 + 3 * std::sqrt(instrument.sorter().modes->traits().span)) / root;
  const double low = std::sqrt(std::max(t - 5 * deviation, likelihood.least(kSize)));
  const double high =
      std::min(std::sqrt(std::min(t + 5 * deviation, likelihood.most(kSize))), low + reach);
  const bool steady = instrument.gaussian() && instrument.sorter().modes->traits().matched_binary;
  const int count =
      static_cast<int>((high - low) * root * instrument.sharpness() / (steady ? 1.5 : 0.25));
  Vector starts{t};
  for (int i = 0; i < count; ++i) starts.push_back(square(low + (high - low) * (i + 0.5) / count));
  return starts;
}

/// Offsets of the aim from where the camera and the priors put it.
std::vector<Point> aim_starts(const Instrument& instrument, double deviation) {
  std::vector<Point> offsets;
  const bool plane = instrument.dimensions() == 2;
  const double reach = std::min(3.2 * deviation, 8.0);
  const int rings =
      std::min(1 + static_cast<int>(reach * instrument.sharpness() / 0.4), plane ? 3 : 12);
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

/// The summits near one of the camera's, with the camera taken as its parabola.
std::vector<Summit> branches(Likelihood& likelihood, const Parameters& centre) {
  const Instrument& instrument = likelihood.instrument();
  const Selection& free = likelihood.free();
  const int exposures = likelihood.sorter().size();
  const std::vector<bool> all(exposures, true);
  const Summit before{centre, likelihood.expand(centre, free, &all)};
  const Square covariance = precision(likelihood, before, free).inverse();
  const double pointing = covariance[kPointingX][kPointingX], drift = covariance[kDriftX][kDriftX];
  const double aim = covariance[kX][kX] + pointing + drift / 3;

  std::vector<Summit> found;
  const auto climb = [&](const Parameters& from) {
    const double rival = found.empty() ? -kInfinity : found[0].value();
    record(likelihood, ascend_freely(likelihood, from, rival), found);
  };
  const double spread = likelihood.data().lit() ? std::sqrt(covariance[kSize][kSize]) : kInfinity;
  std::vector<Parameters> starts;
  for (double t : size_starts(likelihood, centre[kSize], spread)) {
    starts.push_back(centre);
    starts.back()[kSize] = t;
    climb(starts.back());
  }
  // Counts on enough axes, if they fit, leave the aim no second place.
  const bool binary = instrument.sorter().modes->traits().matched_binary;
  const int needed = (1 + instrument.dimensions()) * (drift > 0 ? 3 : 1) + 1;
  std::vector<Point> axes;
  for (int i = 0; i < exposures; ++i) axes.push_back(likelihood.sorter().exposure(i).axis);
  const bool pinned = std::unique(axes.begin(), axes.end()) - axes.begin() >= needed &&
                      sorter_agrees(likelihood, before.value() - found[0].value());
  // Nor does a small doubt, if the leak is all that the sorter sees and is the same all round.
  const bool single = binary && instrument.source().symmetric() && aim < 0.1 && exposures == 1;
  if (aim > 0 && !pinned && !single) {
    starts.resize(std::min<std::size_t>(starts.size(), instrument.dimensions() == 1 ? 64 : 6));
    starts.push_back(found[0].at);
    for (const Parameters& start : starts) {
      for (Point offset : aim_starts(instrument, std::sqrt(aim))) {
        Parameters at = start;
        for (int a = 0; a < 2; ++a) {
          const double share = (a == 0 ? offset.x : offset.y) / aim;
          at[kX + a] = centre[kX + a] + share * covariance[kX][kX];
          at[kPointingX + a] = share * pointing;
          at[kDriftX + a] = -share * drift / 2;
        }
        climb(at);
        if (drift == 0) continue;
        // The aim may as well have drifted through the object as away from it.
        at[kDriftX] = offset.x * std::sqrt(drift / aim);
        at[kDriftY] = offset.y * std::sqrt(drift / aim);
        climb(at);
      }
    }
  }
  if (free.has(kAngle) && (!binary || !likelihood.data().lit())) {
    // Modes that see the angle seldom tell it from its mirror image.
    const Parameters top = found[0].at;
    Vector angles{-top[kAngle], kPi - top[kAngle]};
    for (double angle = 0.4; angle < likelihood.period() && covariance[kAngle][kAngle] > 0.01;
         angle += kPi / 4) {
      angles.push_back(angle);
    }
    for (double angle : angles) {
      Parameters at = top;
      at[kAngle] = angle;
      if (square(std::remainder(angle - centre[kAngle], likelihood.period())) <
          2 * kHopeless * covariance[kAngle][kAngle] + 0.1) {
        climb(at);
      }
    }
  }
  return found;
}

}  // namespace

bool sorter_agrees(Likelihood& likelihood, double cost) {
  const int channels = likelihood.instrument().sorter().channels();
  const double freedom = likelihood.sorter().size() * std::max(channels - 1, 1);
  return 2 * cost < freedom + 4 * std::sqrt(2 * freedom) + 8;
}

std::vector<Summit> joint_summits(Likelihood& likelihood, const std::vector<Summit>& camera) {
  if (likelihood.sorter().size() == 0) return camera;
  if (camera.empty()) {
    Parameters centre = likelihood.stated();
    if (likelihood.free().has(kFlux)) {
      for (int i = 0; i < 20; ++i) fit_flux(likelihood, centre);
    }
    likelihood.confine(centre);
    return branches(likelihood, centre);
  }
  std::vector<Summit> summits;
  const auto hopeless = [&](const Summit& summit) {
    return !summits.empty() && summit.value() < summits[0].value() - kHopeless;
  };
  for (std::size_t i = 0; i < std::min<std::size_t>(camera.size(), 16); ++i) {
    // The counts can only lower it.
    if (hopeless(camera[i])) break;
    Parameters centre = camera[i].at;
    for (int k = kPointingX; k < kUnknowns; ++k) centre[k] = likelihood.stated()[k];
    likelihood.freeze_camera(&centre);
    const std::vector<Summit> rough = branches(likelihood, centre);
    likelihood.freeze_camera(nullptr);
    for (std::size_t j = 0; j < std::min<std::size_t>(rough.size(), 12); ++j) {
      if (hopeless(rough[j])) break;
      const double rival = summits.empty() ? -kInfinity : summits[0].value();
      record(likelihood, ascend_freely(likelihood, rough[j].at, rival), summits);
    }
  }
  return summits;
}

}  // namespace subrayleigh
