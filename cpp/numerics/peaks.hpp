// Integrals of sharply peaked functions, by a trapezoid rule that zooms in on each peak.
#pragma once

#include <functional>
#include <optional>
#include <vector>

namespace subrayleigh {

/// The most nodes that an integrand is given at once. Their number is a multiple of eight.
inline constexpr int kMostNodes = 256;

/// Parts of an integrand that lie this far below its top, in its logarithm, are left out.
inline constexpr double kPeakCut = 14;

using LogIntegrand = std::function<void(const double* x, int count, double* out)>;

/// exp(x - shift), for many x at once.
using Exponential = void (*)(const double* x, double shift, int count, double* out);

struct Peak {
  double x;
  double width;  ///< The standard deviation of a Gaussian with the same curvature.
  double value;
};

struct PeakSum {
  double log_integral;
  double mean;
  double variance;
  Peak top;
};

/// Integrates exp(f) from `low` to `high`, and lists its peaks in order of x if asked.
///
/// The logarithm f must be smooth on the scale `smooth`, however narrow the peaks of exp(f) are.
/// A parabola through three nodes then points at each peak, so narrowness costs almost nothing.
PeakSum integrate_peaks(const LogIntegrand& f, Exponential exponential, double low, double high,
                        double smooth, std::vector<Peak>* peaks = nullptr);

/// The same for a lone peak that is expected to fill the range. Nothing if it runs over an end,
/// or if f stays below `height`.
std::optional<PeakSum> integrate_known_peak(const LogIntegrand& f, Exponential exponential,
                                            double low, double high, double height);

/// The same from eight nodes, by Gauss and Hermite's rule, to about 1e-5. Nothing unless they show
/// that exp(f) is close to the normal density that is given. The top is only the highest node.
std::optional<PeakSum> integrate_near_normal(const LogIntegrand& f, Exponential exponential,
                                             double middle, double deviation);

/// A rough integral, to a few percent, from eight nodes `step` apart around `middle`. Nothing if
/// they do not hold and resolve a peak.
std::optional<PeakSum> sketch_peak(const LogIntegrand& f, Exponential exponential, double middle,
                                   double step);

}  // namespace subrayleigh
