#include "inference/scene/maxima.hpp"

#include "inference/search/landmarks.hpp"

namespace subrayleigh::scene {
namespace {

/// Climbs that end within this of each other's value are as good as each other.
constexpr double kSameValue = 0.1;
/// The parameters are relative to the first emitter, and bend badly once another outshines it so.
constexpr double kOutshone = 8;
constexpr std::size_t kMostKept = 12;

/// A rough climb ends once a step promises less than this.
constexpr double kRoughGain = 0.1;
/// A climb ends once it is this near to a known maximum, in squared standard errors.
constexpr double kCaptured = 1;

}  // namespace

Maxima::Maxima(const Instrument& instrument, const FreeEmitters::Shape& shape, CameraData& camera,
               const std::vector<SorterExposure>& exposures, bool rough)
    : model_(instrument, free_emitters(shape)),
      likelihood_(model_, camera, exposures, {}),
      rough_(rough) {}

Parameters Maxima::parameters(const Arrangement& arrangement) const {
  Parameters at(model_.size());
  const int shift = at.size() - arrangement.others.size();
  for (int k = 0; k < arrangement.others.size(); ++k)
    at[k < kObject ? k : k + shift] = arrangement.others[k];
  object().place(arrangement.emitters, at);
  double total = 0;
  for (const PointEmitter& one : arrangement.emitters) total += one.weight;
  at[kFlux] *= total;
  likelihood_.confine(at);
  return at;
}

Arrangement Maxima::arrangement(const Parameters& at) const {
  Arrangement found{object().emitters(at), {}};
  for (int k = 0; k < at.size(); ++k) {
    if (k < kObject || k >= object().end()) found.others.push_back(at[k]);
  }
  return found;
}

Solution Maxima::ascent(const Arrangement& start) {
  const Solution* captor = nullptr;
  Climb climb(likelihood_, rough_, [&](const Maximum& point, double gain) {
    for (const Solution& known : all_) {
      const double below = known.value() - point.value();
      if (below > 0 && below < kCaptured &&
          separation(known, object().emitters(point.at)) < kCaptured) {
        captor = &known;
        return true;
      }
    }
    return rough_ && gain < kRoughGain;
  });
  const Maximum top = ascend(climb, parameters(start.with(brightest_first(start.emitters))),
                             likelihood_.free(), all_.empty() ? -kInfinity : best().value());

  return captor ? *captor : Solution{top, arrangement(top.at)};
}

double Maxima::log_likelihood() const {
  return best().value() - (rough_ && !object().shape().equal ? share_prior(best().emitters()) : 0);
}

void Maxima::climb(const Arrangement& start) {
  Solution found = ascent(start);
  const auto outshines = [&](const PointEmitter& one) {
    return one.weight > kOutshone * found.emitters()[0].weight;
  };
  if (std::any_of(found.emitters().begin(), found.emitters().end(), outshines)) {
    found = ascent(found.arrangement);
  }
  ends_.push_back(found.value());
  const auto same = std::find_if(all_.begin(), all_.end(), [&](const Solution& known) {
    return separation(known, found.emitters()) < 1;
  });
  if (same == all_.end()) {
    all_.push_back(found);
  } else if (found.value() > same->value()) {
    *same = found;
  }
  std::stable_sort(all_.begin(), all_.end(),
                   [](auto& a, auto& b) { return a.value() > b.value(); });
  if (all_.size() > kMostKept) all_.pop_back();
}

int Maxima::confirmations() const {
  return static_cast<int>(std::count_if(ends_.begin(), ends_.end(), [&](double value) {
    return value > best().value() - kSameValue;
  }));
}

double Maxima::separation(const Solution& solution, const Emitters& other) const {
  Parameters step = solution.at;
  object().place(matched(other, solution.emitters()), step);
  for (int k = 0; k < step.size(); ++k) step[k] -= solution.at[k];
  return quadratic_form(solution.around.information, step, likelihood_.free());
}

bool Maxima::plausible() {
  SorterTerm& sorter = likelihood_.sorter();
  Expansion own(model_.size());
  sorter.add(best().at, {}, own);
  double counts = 0;
  for (int e = 0; e < sorter.size(); ++e) {
    const Vector& seen = sorter.exposure(e).counts;
    counts += static_cast<double>(
        std::count_if(seen.begin(), seen.end(), [](double n) { return n > 0; }));
  }
  if (-2 * own.value > counts + 3 * std::sqrt(2 * counts)) return false;
  CameraData& data = likelihood_.data();
  return !data.lit() || explains(model_.instrument(), data.grids(), log_likelihood() - own.value);
}

}  // namespace subrayleigh::scene
