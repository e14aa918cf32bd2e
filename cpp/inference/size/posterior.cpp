#include "inference/size/posterior.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interpolation.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A sample of the log-likelihood, and whether the cubic is trusted up to the next.
struct Knot {
  double x, value;
  bool trusted;
};
using Knots = std::vector<Knot>;

/// The cubic through the knots around cell i, kept from swinging far past the cell's ends.
double between(const Knots& knots, std::size_t i, double x) {
  const std::size_t last = std::min(std::max<std::size_t>(i + 2, 3), knots.size() - 1);
  const std::size_t first = last > 3 ? last - 3 : 0;
  double sum = 0;
  for (std::size_t j = first; j <= last; ++j) {
    double above = knots[j].value - knots[i].value, below = 1;
    for (std::size_t k = first; k <= last; ++k) {
      if (k == j) continue;
      above *= x - knots[k].x;
      below *= knots[j].x - knots[k].x;
    }
    sum += above / below;
  }
  const double rise = knots[i + 1].value - knots[i].value;
  return knots[i].value + std::clamp(sum, std::min(rise, 0.0) - 1, std::max(rise, 0.0) + 1);
}

/// Samples outwards until the likelihood alone rules out whatever the prior may hold there.
void extend(const std::function<double(double)>& f, const Prior& prior, double least, double most,
            Knots& knots) {
  const double low = prior.flat() ? least : std::max(prior.theta.front(), least);
  const double high = prior.flat() ? most : std::min(prior.theta.back(), most);
  double best = -kInfinity;
  for (const Knot& knot : knots) best = std::max(best, knot.value + std::log(prior(knot.x)));
  for (int side : {1, -1}) {
    for (;;) {
      const Knot end = side > 0 ? knots.back() : knots.front();
      if ((side > 0 ? end.x >= high : end.x <= low) || end.value < best - 20) break;
      const double far = end.x + side * (knots.back().x - knots.front().x);
      const double x = side > 0 ? std::min(far, high) : std::max(far, low), value = f(x);
      knots.insert(side > 0 ? knots.end() : knots.begin(), {x, value, false});
      best = std::max(best, value + std::log(prior(x)));
    }
  }
}

/// For each cell, the logarithm of about the most posterior weight that it can hold.
Vector cell_bounds(const Knots& knots, const Prior& prior) {
  Vector bounds;
  for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
    const Knot &a = knots[i], &b = knots[i + 1];
    bounds.push_back(std::max(a.value, b.value) + std::log((b.x - a.x) * prior.highest(a.x, b.x)));
  }
  return bounds;
}

/// Halves the cells that matter until the cubic predicts their middles. False if none is left.
bool refine(const std::function<double(double)>& f, const Prior& prior, Knots& knots) {
  const Vector bounds = cell_bounds(knots, prior);
  const double top = largest(bounds);
  Knots finer;
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    const Knot &a = knots[i], &b = knots[i + 1];
    finer.push_back(a);
    if (a.trusted || bounds[i] < top - 11 || b.x - a.x < 1e-13 * b.x) continue;
    const double x = (a.x + b.x) / 2, value = f(x), weight = std::exp(bounds[i] - top);
    const double error = std::abs(value - between(knots, i, x));
    const bool trusted =
        error < 0.5 && error * weight < 3e-3 && std::abs(b.value - a.value) * std::sqrt(weight) < 3;
    finer.back().trusted = trusted;
    finer.push_back({x, value, trusted});
  }
  finer.push_back(knots.back());
  finer.swap(knots);
  return knots.size() > finer.size();
}

}  // namespace

double Prior::operator()(double x) const {
  if (flat()) return 1;
  return x < theta.front() || x > theta.back() ? 0 : interpolate(theta, density, x);
}

double Prior::highest(double low, double high) const {
  if (!flat() && (high <= theta.front() || low >= theta.back())) return 0;
  double most = std::max((*this)(low), (*this)(high));
  auto i =
      static_cast<std::size_t>(std::upper_bound(theta.begin(), theta.end(), low) - theta.begin());
  for (; i < theta.size() && theta[i] < high; ++i) most = std::max(most, density[i]);
  return most;
}

Posterior::Posterior(const std::function<double(double)>& log_likelihood,
                     const std::vector<Sample>& known, const Prior& prior, double most,
                     double least) {
  Knots knots;
  for (const Sample& sample : known) {
    // Close neighbours would turn rounding into wild cubics.
    const double closest = 1e-7 * (known.back().x - known.front().x);
    if (knots.empty() || sample.x > knots.back().x + closest) {
      knots.push_back({sample.x, sample.value, false});
    }
  }
  extend(log_likelihood, prior, least, most, knots);
  while (knots.size() < 1000 && refine(log_likelihood, prior, knots)) {
  }

  const Vector bounds = cell_bounds(knots, prior);
  const double top = largest(bounds);
  double mass = 0, moment = 0;
  Vector edges;
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    if (bounds[i] < top - 16) continue;
    const double a = knots[i].x, b = knots[i + 1].x;
    edges.assign(std::upper_bound(prior.theta.begin(), prior.theta.end(), a),
                 std::lower_bound(prior.theta.begin(), prior.theta.end(), b));
    for (int j = 0; j <= 6; ++j) edges.push_back(j < 6 ? a + (b - a) * j / 6 : b);
    std::sort(edges.begin(), edges.end());
    theta_.push_back(a);
    below_.push_back(mass);
    for (std::size_t j = 1; j < edges.size(); ++j) {
      const double width = edges[j] - edges[j - 1];
      // Two Gauss points, which never fall on a jump of the prior.
      for (double node : {0.2113248654051871, 0.7886751345948129}) {
        const double x = edges[j - 1] + width * node;
        const double weight = std::exp(between(knots, i, x) - top + std::log(width * prior(x)));
        mass += weight;
        moment += weight * x;
      }
      theta_.push_back(edges[j]);
      below_.push_back(mass);
    }
  }
  mean_ = moment / mass;
  for (double& share : below_) share /= mass;
}

std::array<double, 2> Posterior::interval(double level) const {
  // The last size with nothing below it, and the first with everything.
  const auto quantile = [&](double share) {
    if (share >= 1)
      return theta_[std::lower_bound(below_.begin(), below_.end(), 1.0) - below_.begin()];
    return interpolate(below_, theta_, std::max(share, 1e-300));
  };
  std::array<double, 2> best{0, kInfinity};
  constexpr int kTries = 200;
  for (int i = 0; i <= kTries; ++i) {
    const double start = (1 - level) * i / kTries;
    const double low = quantile(start), high = quantile(start + level);
    if (high - low < best[1] - best[0]) best = {low < 1e-200 ? 0 : low, high};
  }
  return best;
}

}  // namespace subrayleigh
