// The bench's sorter, with the stage that aims it.
#pragma once

#include "model/sorter_model.hpp"
#include "simulation/truth.hpp"

namespace subrayleigh {

class VirtualSorter {
 public:
  /// All three must outlive it. The scene and the truth are read afresh in each trial.
  VirtualSorter(const Model& model, const Scene& scene, const Truth& truth)
      : model_(model), scene_(scene), truth_(truth), responses_(model) {}

  void start(const Seed& seed, std::uint64_t trial);

  void set_focus(double focus) { focus_ = focus; }

  /// Of an exposure that begins at `time`. Analogue detectors give their raw values.
  const Vector& counts(Point axis, double time, double duration,
                       const std::shared_ptr<const Program>& program);

 private:
  /// Adds each channel's rate during one part of an exposure, with this weight.
  void add_rates(const Aim& part, double weight);
  /// A normal step on each axis.
  Point step(double deviation);
  const Model& model_;
  const Scene& scene_;
  const Truth& truth_;
  SorterModel responses_;
  Random random_, stage_;
  Point slip_, axis_, walk_;
  double walked_ = 0;  ///< The time up to which the walk is drawn.
  bool laid_ = false;
  double focus_ = 0;
  Rule moments_;
  Vector rates_, counts_;
};

}  // namespace subrayleigh
