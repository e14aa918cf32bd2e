// What is not known exactly about an instrument.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "numerics/parameters.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

/// It is cut to its quantity's range. Without a deviation the quantity is known, and with an
/// infinite one the prior is flat.
struct NormalPrior {
  double mean = 0, deviation = 0;

  bool known() const { return deviation == 0; }
  bool flat() const { return std::isinf(deviation); }
};

/// The range of the PSF's width, over its stated value.
inline constexpr double kLeastWidth = 0.2, kMostWidth = 5;

/// Whether the light feels only a parameter's square, so that it has no slope at zero. For a
/// `phase` that holds in focus, and for the sign of all such phases together.
enum class Parity { none, square, phase };

/// One number on which the PSF depends.
struct PsfParameter {
  std::string name;
  NormalPrior prior;
  double least = -kInfinity, most = kInfinity;
  double reach = 0.2;      ///< The image is about linear in it over this much.
  int stretched_axes = 0;  ///< Along so many axes the image grows in proportion to it.
  bool length = false, camera_only = false;
  Parity parity = Parity::none;
  const char* cause = nullptr;  ///< Its line in an error budget, if that is not its name.
};

/// The first of a PSF's parameters is its width, over the stated one.
inline constexpr int kPsfWidth = 0;

/// The instrument itself is built with each mean.
struct Priors {
  std::vector<PsfParameter> psf{{"width", {1, 0}, kLeastWidth, kMostWidth}};
  NormalPrior brightness;  ///< The share of a pair's emitter at +x.
  NormalPrior background;
  NormalPrior crosstalk;  ///< The chance of a wrong channel, shared evenly among them.
  NormalPrior dark_counts;
  NormalPrior primary;  ///< The diameter of a pair's other emitter.

  int background_order = 0;  ///< Of the polynomial that a fitted background is.

  bool has_primary() const { return primary.mean > 0 || !primary.known(); }

  const NormalPrior& width() const { return psf[kPsfWidth].prior; }
  Parameters stated_psf() const {
    Parameters means;
    for (const PsfParameter& one : psf) means.push_back(one.prior.mean);
    return means;
  }
  bool psf_known() const {
    return std::all_of(psf.begin(), psf.end(), [](auto& one) { return one.prior.known(); });
  }
  bool any() const {
    return !(psf_known() && brightness.known() && background.known() && crosstalk.known() &&
             dark_counts.known() && primary.known() && background_order == 0);
  }
};

}  // namespace subrayleigh
