#include "inference/calibration/wavefront.hpp"

#include <algorithm>
#include <cmath>

namespace subrayleigh::calibration {
namespace {

/// Phases that the images feel only as products are started from so many patterns of signs.
constexpr int kSignPatterns = 4;
/// In radians.
constexpr double kStartingPhase = 0.1;

}  // namespace

WavefrontFit fit_wavefront(const Spots& spots, const Instrument& instrument) {
  SpotFit fit(instrument, spots.found());
  const Model& model = fit.model();
  const Selection all = model.psf().indices();
  // Up to each radial order in turn, so that high orders do not take up what low ones should.
  const auto up_to = [&](int order) {
    Selection some;
    for (int k : all) {
      const int j = model.psf().which(k) - kPsfAberrations;
      if (j < 0 || noll_orders(instrument.departures()->noll[j]).first <= order) some.insert(k);
    }
    return some;
  };
  const double first = spots.found()[0].grid.focus;
  const bool stack = std::any_of(spots.found().begin(), spots.found().end(),
                                 [&](const Spot& spot) { return spot.grid.focus != first; });
  const Parameters round = ascend(fit, model.stated(), up_to(0)).at;
  std::optional<Maximum> best;
  for (int pattern = 0; pattern < (stack ? 1 : kSignPatterns); ++pattern) {
    Maximum top{round, Expansion()};
    for (int order = 4; top.around.gradient.size() == 0 || up_to(order - 2).size() < all.size();
         order += 2) {
      for (int k : up_to(order)) {
        if (stack || top.at[k] != 0 || model[k].parity != Parity::phase) continue;
        top.at[k] = kStartingPhase * std::sin(1 + k * (pattern + 1.0));
      }
      top = ascend(fit, top.at, up_to(order));
    }
    if (!best || top.value() > best->value()) best = top;
  }
  best->around = fit.expand(best->at, all);
  WavefrontFit result{{}, {}, fit.goodness()};
  const Square covariance = fit.precision(*best, all).inverse();
  for (int k : all) {
    result.values.push_back(best->at[k]);
    const double error =
        std::sqrt(covariance[k][k] * std::max(result.goodness.core_dispersion, 1.0));
    // Near zero it is the value whose square is one standard error.
    const bool squared = model[k].parity == Parity::square;
    result.errors.push_back(std::min(
        squared ? std::min(error, std::sqrt(2 * best->at[k] * error)) : error, model[k].reach * 3));
  }
  return result;
}

}  // namespace subrayleigh::calibration
