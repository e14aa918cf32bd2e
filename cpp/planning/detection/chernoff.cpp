#include "planning/detection/chernoff.hpp"

#include "model/rigid_object.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/once.hpp"
#include "planning/detection/camera_bins.hpp"
#include "planning/detection/quantum_pair.hpp"
#include "planning/sorter_view.hpp"

namespace subrayleigh {
namespace {

/// How far the rings of a hard aperture are followed, in the plane: a whole number of pairs.
constexpr double kFollowedRings = 16 * kPi;
constexpr double kPanelTolerance = 1e-4;
constexpr int kMostHalvings = 24;
/// What `count_variance` adds to every share.
constexpr double kShareFloor = 1e-19;

double radius_about(Point centre, const Emitters& first, const Emitters& second) {
  double most = 0;
  for (const Emitters* scene : {&first, &second}) {
    for (const PointEmitter& one : *scene) most = std::max(most, norm(one.place - centre));
  }
  return std::sqrt(most);
}

/// Exact positions, as the nodes of a rule along rays from the brightest emitter. Near each zero
/// of its image a faint neighbour stands out over a narrow range, which halved panels follow.
class RayOutcomes {
 public:
  RayOutcomes(const Instrument& instrument, const Emitters& first, const Emitters& second)
      : instrument_(instrument),
        first_(first),
        second_(second),
        plane_(instrument.dimensions() == 2) {
    centre_ = std::max_element(first.begin(), first.end(), [](auto& a, auto& b) {
                return a.weight < b.weight;
              })->place;
    const double radius = radius_about(centre_, first, second), sharpness = instrument.sharpness();
    const double own = plane_ ? instrument.plane_psf().traits().reach * std::sqrt(2.0)
                              : instrument.psf().traits().core;
    const double period = plane_ ? 0 : instrument.psf().traits().period;
    const bool tails = std::isinf(own) || period > 0;
    const double reach = !tails   ? own + radius
                         : plane_ ? kFollowedRings * std::floor(1 + radius / 8)
                                  : 2 * period * std::floor(100 + 4 * radius);
    const int panels = 2 * static_cast<int>(reach * sharpness / 2 + 1);
    const int rays =
        plane_ ? (instrument.round_psf() ? 48 : 128) + 8 * static_cast<int>(radius * sharpness) : 2;
    for (int ray = 0; ray < rays; ++ray) {
      const double angle = 2 * kPi * (ray + 0.25) / rays;
      way_ = plane_ ? Point{std::cos(angle), std::sin(angle)} : Point{1 - 2.0 * ray};
      for (int i = 0; i < panels; ++i) {
        check_interrupt();
        // A hard aperture's tail holds as much beyond L as between L/2 and L.
        weight_ = instrument.camera().efficiency * (plane_ ? 2 * kPi / rays : 1) *
                  (tails && 2 * i >= panels ? 2 : 1);
        const double low = i * reach / panels, high = low + reach / panels;
        refine(low, high, overlap_deficit(rule(low, high), 0.5), 0, rays * panels);
      }
    }
  }

  OutcomePairs outcomes;

 private:
  OutcomePairs rule(double low, double high) const {
    const Rule& gauss = once([] { return gauss_legendre(5); });
    OutcomePairs nodes;
    for (int i = 0; i < gauss.size(); ++i) {
      const double r = low + (high - low) * (0.5 + gauss.nodes[i]);
      const auto light = [&](const Emitters& scene) {
        double density = 0;
        for (const PointEmitter& one : scene)
          density += one.weight * instrument_.intensity(r * way_ - (one.place - centre_)).value;
        return density * weight_ * (high - low) * gauss.weights[i] * (plane_ ? r : 1);
      };
      nodes.push_back({light(first_), light(second_)});
    }
    return nodes;
  }

  void refine(double low, double high, double whole, int depth, int panels) {
    const double middle = (low + high) / 2;
    const OutcomePairs left = rule(low, middle), right = rule(middle, high);
    const double a = overlap_deficit(left, 0.5), b = overlap_deficit(right, 0.5);
    if (std::abs(a + b - whole) > kPanelTolerance * (a + b + total_ / panels) + 1e-26 &&
        depth < kMostHalvings) {
      refine(low, middle, a, depth + 1, panels);
      return refine(middle, high, b, depth + 1, panels);
    }
    total_ += a + b;
    for (const OutcomePairs* half : {&left, &right})
      outcomes.insert(outcomes.end(), half->begin(), half->end());
  }

  const Instrument& instrument_;
  const Emitters &first_, &second_;
  bool plane_;
  Point centre_, way_;
  double weight_ = 0, total_ = 0;
};

}  // namespace

double quantum_exponent(const Instrument& instrument, const Emitters& first,
                        const Emitters& second) {
  return chernoff_exponent(QuantumPair(instrument, first, second).outcomes);
}

double direct_exponent(const Instrument& instrument, const Emitters& first, const Emitters& second,
                       double photons) {
  const auto deep = [](const Emitters& scene) {
    return std::any_of(scene.begin(), scene.end(), [](auto& one) { return one.depth != 0; });
  };
  if (instrument.camera().ideal() && !deep(first) && !deep(second))
    return chernoff_exponent(RayOutcomes(instrument, first, second).outcomes);
  const CameraBins bins(instrument, first[0].place, radius_about(first[0].place, first, second));
  const auto means = [&](const Emitters& scene) {
    const Model model(instrument, rigid_object(scene, false));
    Vector shares = bins.shares(model, model.stated());
    // A Poisson law that is shifted and scaled has the mean and the variance of a noisy pixel.
    for (int i = 0; i < bins.size(); ++i) {
      shares[i] += (bins.background(i) + bins.read_variance(i) / bins.excess()) / photons;
      shares[i] /= bins.excess();
    }
    return shares;
  };
  const Vector p = means(first), q = means(second);
  OutcomePairs outcomes;
  for (int i = 0; i < bins.size(); ++i) outcomes.push_back({p[i], q[i]});
  return chernoff_exponent(outcomes);
}

double sorter_exponent(const Instrument& instrument, const Emitters& first, const Emitters& second,
                       double photons) {
  const auto shares = [&](const Emitters& scene) {
    const Model model(instrument, rigid_object(scene, false));
    SorterModel sorter(model, true);
    sorter.set(model.stated());
    Vector all;
    for (const Channel& channel : sorter.respond(Point{}, {}))
      all.push_back(std::max(channel.share, 0.0));
    return all;
  };
  const Vector p = shares(first), q = shares(second);
  const Sorter& sorter = instrument.sorter();
  OutcomePairs outcomes;
  for (int c = 0; c < sorter.channels(); ++c) {
    // Noise shifts the Poisson law, and dead time scales it.
    const double noise = count_variance(sorter, {photons, 1}, c, 0) / photons;
    const double shift = noise > 2 * kShareFloor ? noise : 0;
    const double excess =
        1 + photons * ((p[c] + q[c]) / 2 + sorter.dark_counts[c] / photons) * sorter.dead_time;
    outcomes.push_back({(p[c] + shift) / excess, (q[c] + shift) / excess});
  }
  return chernoff_exponent(outcomes);
}

}  // namespace subrayleigh
