#include "inference/calibration/psf_width.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/scalar_search.hpp"
#include "numerics/special.hpp"

namespace subrayleigh::calibration {
namespace {

/// A maximum is placed to this share of its standard error.
constexpr double kPlacement = 1e-3;

/// Dim spots are pooled until they have this much information, and so a nearly normal score.
constexpr double kLeastInformation = 400;

Vector stretched(Vector widths, std::size_t axis, double log_factor) {
  widths[axis] *= std::exp(log_factor);
  return widths;
}

double rough_error(const Spots& spots) {
  return 1 / std::sqrt(std::max(spots.rough().photons, 100.0));
}

/// What some spots say about the logarithm of the width.
struct Opinion {
  double score = 0, information = 0;
  double misfit = 0;           ///< The information that the residuals show.
  double misfit_variance = 0;  ///< That of `misfit`, where the model is true.

  void add(const Opinion& other) {
    score += other.score;
    information += other.information;
    misfit += other.misfit;
    misfit_variance += other.misfit_variance;
  }
};

Opinion opinion(const Spot& spot, const Shape& shape, const Instrument& instrument) {
  SpotModel model(shape, &spot, 1, instrument);
  Guess best = model.descend(model.start(), 40, 1e-4);
  best.terms = {0};
  const Tangent near = model.tangent(best, 0);
  // Fitting the place takes one from the score along each axis.
  Opinion out{1.0 * instrument.dimensions()};
  for (std::size_t i = 0; i < near.mean.size(); ++i) {
    const double slope = near.shared[0][i], pull = slope * near.shared[1][i];
    out.add({pull, square(slope), square(pull), square(square(slope)) * (2 + 1 / near.mean[i])});
  }
  return out;
}

/// The variance of the logarithm of the width, given the photons' own.
double widened(double variance, const std::vector<Opinion>& groups) {
  Opinion all;
  for (const Opinion& group : groups) all.add(group);
  const bool misfit = all.misfit > all.information + 4 * std::sqrt(all.misfit_variance);
  const double by_misfit = misfit ? variance * all.misfit / all.information : variance;
  const int dof = static_cast<int>(groups.size()) - 1;
  if (dof < 1) return by_misfit;

  // Cochran's statistic, and DerSimonian and Laird's variance between groups.
  double scatter = 0, weight = all.information;
  for (const Opinion& group : groups) {
    const double offset = group.score / group.information - all.score / all.information;
    scatter += group.information * square(offset);
    weight -= square(group.information) / all.information;
  }
  const double between = chi_squared_tail(scatter, dof) < 1e-3 ? (scatter - dof) / weight : 0;
  return std::max({by_misfit, variance * scatter / dof, variance + between});
}

}  // namespace

WidthFit fit_width(Spots& spots, const Family& family) {
  const Spots::Rough rough = spots.rough();
  WidthFit out{Verdict::kNoSpot, rough.width, 1.0 / 6, std::min(rough.length / 2.0, 900.0)};
  const double range = std::log(out.most / out.least);
  const int last = 1 + static_cast<int>(10 * range);
  const auto width_at = [&](double i) { return out.least * std::exp(range * i / last); };
  const auto value_at = [&](double i) { return spots.log_likelihood(family({width_at(i)})); };
  Vector values(last + 1, kNaN);
  const auto on_grid = [&](int i) {
    return std::isnan(values[i]) ? values[i] = value_at(i) : values[i];
  };

  int best = static_cast<int>(std::lround(last * std::log(rough.width / out.least) / range));
  best = std::clamp(best, 0, last);
  if (spots.dimensions() == 2) {
    spots.find(family({width_at(best)}));
    if (spots.found().empty()) return out;
  }
  // Side lobes give the likelihood ripples, so each move looks past the next point.
  for (int from = -1; from != best;) {
    from = best;
    for (int i = std::max(from - 3, 0); i <= std::min(from + 3, last); ++i) {
      if (on_grid(i) > on_grid(best)) best = i;
    }
  }
  if (spots.dimensions() == 1) spots.find(family({width_at(best)}));
  if (spots.found().empty()) return out;

  // A spot that lights one pixel alone fits every width below some limit equally well.
  if (best == last) {
    out.verdict = Verdict::kWider;
  } else if (best == 0 || (best < 10 && on_grid(0) >= on_grid(best) - 0.5)) {
    out.verdict = Verdict::kNarrower;
  } else {
    const auto f = [&](double i) {
      return i == std::floor(i) ? on_grid(static_cast<int>(i)) : value_at(i);
    };
    ScalarSearch search(f, best - 1, best + 1);
    for (int i : {best - 1, best, best + 1}) search.add(i);
    out.verdict = Verdict::kFound;
    out.width = width_at(search.maximum(kPlacement).x);
  }
  return out;
}

Vector refine_widths(const Spots& spots, const Family& family, Vector widths) {
  const double error = rough_error(spots);
  const double most = std::min(spots.rough().length / 2.0, 900.0);
  // The widths along two axes are nearly independent, so each is found in turn.
  for (int round = 0; round < 8; ++round) {
    double furthest = 0;
    for (std::size_t axis = 0; axis < widths.size(); ++axis) {
      ScalarSearch search(
          [&](double x) { return spots.log_likelihood(family(stretched(widths, axis, x))); },
          std::clamp(-std::log(6 * widths[axis]), -0.5, -error),
          std::clamp(std::log(most / widths[axis]), error, 0.5));
      for (double x : {-error, 0.0, error}) search.add(x);
      const double move = search.maximum(kPlacement).x;
      widths = stretched(widths, axis, move);
      furthest = std::max(furthest, std::abs(move));
    }
    if (widths.size() == 1 || furthest < 0.1 * error) break;
  }
  return widths;
}

double width_error(const Spots& spots, const Family& family, double width) {
  constexpr double kGap = 1e-3;
  const auto wider_by = [&](double x) -> const Instrument& {
    return family({width * std::exp(x)});
  };
  const Instrument& instrument = wider_by(0);
  const InstrumentShape shape(instrument, &wider_by(kGap), kGap);
  std::vector<Opinion> groups(1);
  double information = 0;
  for (const Spot& spot : spots.found()) {
    if (groups.back().information >= kLeastInformation) groups.emplace_back();
    const Opinion own = opinion(spot, shape, instrument);
    groups.back().add(own);
    information += own.information;
  }
  if (groups.size() > 1 && groups.back().information < kLeastInformation) {
    groups.end()[-2].add(groups.back());
    groups.pop_back();
  }
  // The likelihood's own fall also counts what each place costs.
  const double step = std::min(1 / std::sqrt(information), 0.3);
  double fall = 2 * spots.log_likelihood(instrument);
  for (double x : {-step, step}) fall -= spots.log_likelihood(wider_by(x));
  const double variance = std::max(fall > 0 ? square(step) / fall : 0, 1 / information);
  return width * std::sqrt(widened(variance, groups));
}

}  // namespace subrayleigh::calibration
