#include "inference/marginal/angle_integral.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh {
namespace {

/// The logarithm of the mean of exp(x (cos u - 1)) over u.
double log_mean_of_wave(double x) {
  if (x > 15) {
    const double u = 1 / (8 * x);
    return std::log((1 + u * (1 + u * (4.5 + 37.5 * u))) / std::sqrt(2 * kPi * x));
  }
  double sum = 1, term = 1;
  for (int k = 1; term > 1e-12 * sum; ++k) sum += term *= square(x / (2 * k));
  return std::log(sum) - x;
}

/// With all else but the size fitted.
double angle_curvature(const Likelihood& likelihood, const Maximum& point) {
  const Selection rest = likelihood.free() - Selection{kSize, kAngle};
  const Parameters row = point.around.information.row(kAngle);
  const double taken = dot(row, likelihood.precision(point, rest).solve(row), rest);
  return std::max(row[kAngle] + point.around.residual_curvature[kAngle][kAngle] - taken, 0.0);
}

}  // namespace

double angle_penalty(const Likelihood& likelihood, const Maximum& point) {
  return log_mean_of_wave(angle_curvature(likelihood, point) *
                          square(likelihood.period() / (2 * kPi)));
}

double mean_over_angle(Likelihood& likelihood, const std::vector<Maximum>& found,
                       const Vector& values) {
  const Selection others = likelihood.free() - Selection{kSize};
  if (!others.has(kAngle)) return largest(values);
  struct AnglePeak {
    double angle, curvature, value;
  };
  std::vector<AnglePeak> peaks;
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Maximum& maximum = found[i];
    // Each is taken as a wave in the angle, which is exact for a small object and for a large one.
    double bend = angle_curvature(likelihood, maximum);
    if (!likelihood.instrument().sorter().modes->traits().matched_binary) {
      // Where two mirror images merge the top is flat, and the fourth power sets its width.
      double quartic = 0;
      for (int e = 0; e < likelihood.sorter().size(); ++e) {
        for (const Count& count : likelihood.sorter().counts(e, maximum.at)) {
          quartic += count.observed * square(count.second[kAngle] / count.mean);
        }
      }
      bend = std::sqrt(bend * bend + 0.457 * quartic * quartic / (quartic + 4));
    }
    const auto twin = std::find_if(peaks.begin(), peaks.end(), [&](const AnglePeak& peak) {
      const double gap =
          square(std::remainder(peak.angle - maximum.at[kAngle], likelihood.period()));
      return gap < 0.5 && gap * peak.curvature < 1;
    });
    if (twin == peaks.end()) {
      peaks.push_back({maximum.at[kAngle], bend, values[i]});
    } else if (values[i] > twin->value) {
      *twin = {maximum.at[kAngle], bend, values[i]};
    }
  }
  const double count = static_cast<double>(peaks.size()),
               waves = count * 2 * kPi / likelihood.period();
  const double top = largest(values);
  double sum = 0;
  for (const AnglePeak& peak : peaks) {
    sum += std::exp(peak.value - top + log_mean_of_wave(peak.curvature / square(waves)));
  }
  return top + std::log(sum / count);
}

}  // namespace subrayleigh
