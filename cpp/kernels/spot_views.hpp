// Plain data for the kernel that fits one round Gaussian spot in each lane.
#pragma once

namespace subrayleigh {

inline constexpr int kLongestSpotSide = 32;

/// Positions are from the centre of the first pixel, in PSF widths.
enum SpotUnknown : int { kSpotFlux, kSpotX, kSpotY, kSpotWidth, kSpotSky, kSpotUnknowns };

/// Each array has kLanes adjacent numbers for each of its entries. Pixels run row after row.
struct SpotLanes {
  int columns, rows;
  double pitch;
  const double *counts, *exposure, *noise, *time;  ///< As in a `CountsView`.
  /// Of each prior, the same for all lanes. A known value has a huge precision.
  double mean[kSpotUnknowns], precision[kSpotUnknowns];

  double *best, *variances;  ///< An entry for each unknown.
  double* gain;              ///< What the last step promised. It is small only at a maximum.
  double* means;             ///< At the best values, without the `noise`.
  /// The sum of the pixels' squared residuals over their variance, and the largest of them over one
  /// more than the variance.
  double *pearson, *worst;
};

}  // namespace subrayleigh
