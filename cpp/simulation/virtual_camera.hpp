// The bench's camera.
#pragma once

#include "model/camera_model.hpp"
#include "simulation/scatter.hpp"
#include "simulation/truth.hpp"

namespace subrayleigh {

/// How the light is laid on the camera's pixels, or on fine bins.
struct Binning {
  const Imager& imager;
  const ImageTable* table;  ///< The same imager, if the instrument is `tabulated`.
};

Binning own_binning(const Instrument& instrument);

class VirtualCamera {
 public:
  /// All four must outlive it. The scene and the truth are read afresh in each trial.
  VirtualCamera(const Model& model, const Binning& binning, const Scene& scene, const Truth& truth)
      : model_(model),
        instrument_(model.instrument()),
        binning_(binning),
        scene_(scene),
        truth_(truth),
        images_(model) {}

  void start(const Seed& seed, std::uint64_t trial);

  void set_focus(double focus) {
    laid_ = laid_ && focus == focus_;
    focus_ = focus;
  }

  /// One read-out of raw values, row after row, on a grid that stays the same for the trial.
  Vector& frame(double duration);
  const Window& grid() const { return grid_; }

  /// Hands an ideal camera's positions to `sink`, in no random order.
  void photons(double duration, const Sink& sink);

 private:
  /// Generators that are seeded from a stream when a trial first wants them.
  struct Lanes {
    LaneStates states{};
    bool seeded = false;
    LaneStates& of(Random& parent);
  };

  void lay_grid();
  void render();
  void add_noise();

  /// In one dimension, part by part of the source.
  void draw_each(double light, Random& random, const Sink& sink);
  void draw_beyond_grid(double light, const Sink& sink);

  const Model& model_;
  const Instrument& instrument_;
  Binning binning_;
  const Scene& scene_;
  const Truth& truth_;
  CameraModel images_;
  Random random_, scatter_;
  Lanes counting_, placing_;
  bool laid_ = false;
  double focus_ = 0;
  Window grid_;
  EmitterLayout layout_;
  Vector shares_, frame_;
};

}  // namespace subrayleigh
