#include "inference/size/size_likelihood.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

ScalarSearch SizeLikelihood::search(bool integrated) {
  const double low = square(range_[0]), high = square(range_[1]);
  const auto f = [this, integrated](double t) {
    return integrated ? marginal(std::sqrt(t)) : profile(std::sqrt(t));
  };
  ScalarSearch search(f, low, high);
  for (double t : starts_) search.add(t);
  for (double t : {low, (low + high) / 2, high}) {
    if (search.samples().size() < 2) search.add(t);
  }
  return search;
}

Parameters SizeLikelihood::best_fit() {
  return parameters(std::sqrt(search(false).maximum(0.05).x), false);
}

}  // namespace subrayleigh
