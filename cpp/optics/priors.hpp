// What is not known exactly about an instrument.
#pragma once

namespace subrayleigh {

/// A normal law, cut to its quantity's range. Without a deviation the quantity is known, and with
/// an infinite one the law is flat.
struct NormalPrior {
  double mean = 0, deviation = 0;
  bool known() const { return deviation == 0; }
};

/// The range of the PSF's width, over its stated value.
inline constexpr double kLeastWidth = 0.2, kMostWidth = 5;

/// The instrument itself is built with each mean.
struct Priors {
  NormalPrior width{
      1, 0};  ///< Over the stated one. Adapted modes stretch with it, and scanned ones do not.
  NormalPrior brightness;  ///< The share of a pair's emitter at +x.
  NormalPrior background;
  NormalPrior crosstalk;  ///< The chance of a wrong channel, shared evenly among them.
  NormalPrior dark_counts;

  bool any() const {
    return !(width.known() && brightness.known() && background.known() && crosstalk.known() &&
             dark_counts.known());
  }
};

}  // namespace subrayleigh
