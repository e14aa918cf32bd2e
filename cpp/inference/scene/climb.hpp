// The likelihood of emitters as the solver climbs it.
#pragma once

#include <functional>

#include "inference/likelihood/likelihood.hpp"
#include "model/free_emitters.hpp"

namespace subrayleigh::scene {

/// The logarithm of a Dirichlet prior on the shares, which vanishes for an emitter without light.
double share_prior(const Emitters& emitters);

class Climb final : public Objective {
 public:
  /// Whether an ascent may end at a point from which the next step promises this gain.
  using Stop = std::function<bool(const Maximum&, double)>;

  /// If `rough`, the shares have their prior. Where the data do not show every emitter, the plain
  /// maximum spends one on a faint speck of noise far away, which is no guide for what comes next.
  Climb(Likelihood& likelihood, bool rough, Stop stop)
      : Objective(likelihood),
        likelihood_(likelihood),
        object_(static_cast<const FreeEmitters&>(likelihood.model().object())),
        rough_(rough),
        stop_(std::move(stop)) {
    curved_valleys_ = true;
  }

  Expansion expand(const Parameters& at, const Selection& over) override;
  Parameters reach(const Parameters& at) const override { return likelihood_.reach(at); }
  Parameters ridge_within(const Parameters& far) const override {
    return likelihood_.ridge_within(far);
  }
  void bend(const Parameters& from, Parameters& to) const override;
  bool good_enough(const Maximum& point, double gain) const override { return stop_(point, gain); }

 private:
  Likelihood& likelihood_;
  const FreeEmitters& object_;
  bool rough_;
  Stop stop_;
};

}  // namespace subrayleigh::scene
