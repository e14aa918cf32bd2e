#include "inference/size_likelihood.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

Climber SizeLikelihood::climber(bool integrated) {
  const double low = square(range_[0]), high = square(range_[1]);
  const auto f = [this, integrated](double t) {
    return integrated ? marginal(std::sqrt(t)) : profile(std::sqrt(t));
  };
  Climber climber(f, low, high);
  for (double t : starts_) climber.add(t);
  for (double t : {low, (low + high) / 2, high}) {
    if (climber.samples().size() < 2) climber.add(t);
  }
  return climber;
}

}  // namespace subrayleigh
