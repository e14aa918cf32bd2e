#include "model/rigid_object.hpp"

#include <cmath>

namespace subrayleigh {
namespace {

/// Emitters that agree to this, in PSF widths and in their relative weight, are the same.
constexpr double kSameEmitter = 1e-9;

class RigidObject final : public Object {
 public:
  explicit RigidObject(const Emitters& emitters) : emitters_(emitters) {}

  void lay_out(const Parameters& at, double, const Resolution&, EmitterLayout& out) const override {
    const Point along{std::cos(at[kTurn]), std::sin(at[kTurn])};
    out.resize(static_cast<int>(emitters_.size()), 1);
    for (int j = 0; j < out.size(); ++j) {
      const Point place = out.places[j] = turned(emitters_[j].place, along);
      out.weights[j] = emitters_[j].weight;
      if (emitters_[j].depth != 0) {
        out.depths.resize(out.size());
        out.depths[j] = emitters_[j].depth;
      }
      out.motion(kTurn, j) = {0, across(place), -1 * place};
    }
  }
  void set_reach(const Parameters&, double, Parameters&) const override {}

 private:
  Emitters emitters_;
};

}  // namespace

ObjectFactory rigid_object(const Emitters& emitters, bool turns) {
  return [emitters, turns](const Instrument&, ParameterList& parameters) {
    parameters.add({"angle", nullptr, kBothDevices, {0, turns ? kInfinity : 0}});
    return std::make_unique<RigidObject>(emitters);
  };
}

double turn_period(const Emitters& emitters) {
  const auto light_at = [&](Point place, double depth) {
    double sum = 0;
    for (const PointEmitter& one : emitters) {
      if (norm(one.place - place) + square(one.depth - depth) < square(kSameEmitter))
        sum += one.weight;
    }
    return sum;
  };
  const auto repeats = [&](double turn) {
    return std::all_of(emitters.begin(), emitters.end(), [&](const PointEmitter& one) {
      const Point moved = turned(one.place, {std::cos(turn), std::sin(turn)});
      return std::abs(light_at(moved, one.depth) / light_at(one.place, one.depth) - 1) <
             kSameEmitter;
    });
  };
  if (repeats(1)) return 0;
  int folds = static_cast<int>(emitters.size());
  while (folds > 1 && !repeats(2 * kPi / folds)) --folds;
  return 2 * kPi / folds;
}

}  // namespace subrayleigh
