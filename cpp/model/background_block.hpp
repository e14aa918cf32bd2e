// A fitted background that slopes or curves.
#pragma once

#include "model/parameter_list.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

/// Each term is a power of x times one of y, which run from -1 to 1 across the first image.
class BackgroundBlock {
 public:
  BackgroundBlock(const Instrument& instrument, ParameterList& parameters)
      : first_(parameters.size()) {
    // The means are linear in each, so no step is too long.
    constexpr double kReach = 1e12;
    for (int order = 1; order <= instrument.priors().background_order; ++order) {
      for (int y = 0; y <= (instrument.dimensions() == 2 ? order : 0); ++y) {
        const std::string name = "background_" + std::string(order - y, 'x') + std::string(y, 'y');
        parameters.add(
            {name, "background", kCamera, {0, kInfinity}, -kInfinity, kInfinity, kReach});
        powers_.push_back({order - y, y});
      }
    }
  }

  Selection indices() const { return Selection::range(first_, first_ + size()); }
  int size() const { return static_cast<int>(powers_.size()); }
  bool has(int parameter) const { return parameter >= first_ && parameter < first_ + size(); }

  double term(int parameter, Point place) const {
    const auto power = [](double x, int n) { return n == 0 ? 1 : n == 1 ? x : x * x; };
    return power(place.x, powers_[parameter - first_][0]) *
           power(place.y, powers_[parameter - first_][1]);
  }

 private:
  int first_;
  std::vector<std::array<int, 2>> powers_;
};

}  // namespace subrayleigh
