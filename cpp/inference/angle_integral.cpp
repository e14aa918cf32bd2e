#include "inference/angle_integral.hpp"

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

}  // namespace

double mean_over_angle(Likelihood& likelihood, const std::vector<Summit>& found,
                       const Vector& values) {
  const Selection others = likelihood.free() - Selection{kSize};
  if (!others.has(kAngle)) return *std::max_element(values.begin(), values.end());
  struct Crest {
    double angle, curvature, value;
  };
  std::vector<Crest> crests;
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Summit& summit = found[i];
    // Each is taken as a wave in the angle, which is exact for a small object and for a large one.
    Square curvature = summit.around.information;
    curvature[kAngle][kAngle] += summit.around.bend[kAngle][kAngle];
    const Selection rest = others - Selection{kAngle};
    const Parameters taken = precision(likelihood, summit, rest).solve(curvature[kAngle]);
    double bend = std::max(curvature[kAngle][kAngle] - dot(taken, curvature[kAngle], rest), 0.0);
    if (!likelihood.instrument().sorter().modes->traits().matched_binary) {
      // Where two mirror images merge the top is flat, and the fourth power sets its width.
      double quartic = 0;
      for (int e = 0; e < likelihood.sorter().size(); ++e) {
        for (const Count& count : likelihood.sorter().counts(e, summit.at)) {
          quartic += count.observed * square(count.angle_bend / count.mean);
        }
      }
      bend = std::sqrt(bend * bend + 0.457 * quartic * quartic / (quartic + 4));
    }
    const auto twin = std::find_if(crests.begin(), crests.end(), [&](const Crest& crest) {
      const double gap =
          square(std::remainder(crest.angle - summit.at[kAngle], likelihood.period()));
      return gap < 0.5 && gap * crest.curvature < 1;
    });
    if (twin == crests.end()) {
      crests.push_back({summit.at[kAngle], bend, values[i]});
    } else if (values[i] > twin->value) {
      *twin = {summit.at[kAngle], bend, values[i]};
    }
  }
  const double count = static_cast<double>(crests.size()),
               waves = count * 2 * kPi / likelihood.period();
  const double top = *std::max_element(values.begin(), values.end());
  double sum = 0;
  for (const Crest& crest : crests) {
    sum += std::exp(crest.value - top + log_mean_of_wave(crest.curvature / square(waves)));
  }
  return top + std::log(sum / count);
}

}  // namespace subrayleigh
