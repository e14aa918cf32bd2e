// What a plan is made for: an object, and all that will not be known about it and the instrument.
#pragma once

#include "optics/instrument.hpp"
#include "planning/information.hpp"

namespace subrayleigh {

/// The parameters that exposures share. The size is t = theta^2, so that the information on it does
/// not vanish at zero.
namespace shared {
enum : int { kSize, kAngle, kWidth, kBrightness, kBackground, kCrosstalk, kDark };
}
inline constexpr int kShared = shared::kDark + 1;

/// What some exposures say of them, with their own flux and position fitted, and without priors.
using SharedInformation = FisherSum<kShared>;

/// Whether the tuned one-dimensional plans serve: nothing is uncertain, drifts or misses counts.
bool plain(const Instrument& instrument);

/// An angle with no symmetry of its own, for tables that must serve every angle.
inline constexpr double kAnyAngle = 0.4;

struct Prospect {
  Prospect(const Instrument& instrument, double theta, double angle = 0);

  /// Turns a Fisher matrix that starts with the shared parameters into a posterior's precision.
  template <int N>
  void add_priors(FisherSum<N>& fisher) const {
    for (int k = shared::kAngle; k < kShared; ++k) {
      if (variances[k] > 0) {
        fisher.add_prior(k, 1 / variances[k]);
      } else if (fisher(k, k) != 0) {
        fisher.fix(k);
      }
    }
  }

  /// The inverse variance of t, with everything else fitted under its prior.
  double size_information(SharedInformation matrix) const;

  /// The emitters at this size and angle, in units of the size. See `Instrument::lay_out`.
  std::vector<Emitter> emitters(int extra = 0) const;

  const Instrument& instrument;
  double theta, angle;

  /// Of each prior: zero for what is known. An error budget clears these, one after another.
  std::array<double, kShared> variances{};
  double pointing_variance, drift_variance;
};

}  // namespace subrayleigh
