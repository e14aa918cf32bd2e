#include "optics/imaging/intensity_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Gaussians whose widths rise by this factor add up to 1/r^3, to within 1%.
constexpr double kTailRatio = 1.8;
constexpr int kTailTerms = 14;

double largest_size(const Vector& values) {
  const auto larger = [](double a, double b) { return std::max(std::abs(a), std::abs(b)); };
  return std::reduce(values.begin(), values.end(), 0.0, larger);
}

double largest_size(const Matrix& rows) {
  double most = 0;
  for (const Vector& row : rows) most = std::max(most, largest_size(row));
  return most;
}

}  // namespace

IntensityTables::IntensityTables(Sampler sampler, double sharpness, double exact, bool tail,
                                 double tolerance)
    : sampler_(std::move(sampler)),
      step_(0.25 / sharpness),
      exact_(exact),
      tolerance_(tolerance),
      tail_(tail) {
  for (int level = 0; level < kLevels; ++level) {
    reaches_[level] = exact * std::pow(0.87, kLevels - 1 - level);
  }
}

std::unique_ptr<Imager> IntensityTables::imager(double pitch) const {
  return separable_imager(2, pitch, [this](double distance) -> const SeparableTerms& {
    const auto level =
        std::lower_bound(reaches_.begin(), reaches_.end(), distance) - reaches_.begin();
    return levels_[level].get([&] {
      if (level == kLevels) return whole();
      Matrix samples = sampler_(grid(reaches_[level]));
      const double peak = largest_size(samples);
      return factorised(std::move(samples), peak);
    });
  });
}

double IntensityTables::fade(double x) const {
  const double t = std::clamp((std::abs(x) / exact_ - 1) / kFade, 0.0, 1.0);
  return 1 - square(square(t)) * (35 - t * (84 - t * (70 - 20 * t)));
}

Vector IntensityTables::grid(double reach) const {
  const int half = static_cast<int>(reach / step_) + FactorTable::kMargin;
  Vector places(2 * half + 1);
  for (int i = -half; i <= half; ++i) places[half + i] = i * step_;
  return places;
}

std::vector<GaussianTerm> IntensityTables::tail_shape() const {
  std::vector<GaussianTerm> terms;
  double sigma = exact_ / 4, weight = 1 - 1 / kTailRatio;
  for (int r = 0; r < kTailTerms; ++r, sigma *= kTailRatio, weight /= kTailRatio) {
    terms.push_back({{sigma, sigma}, weight});
  }
  return terms;
}

SeparableTerms IntensityTables::whole() const {
  // The tables end in a stretch of zeros, so that they have no slope where they are held level.
  const Vector places = grid((1 + kFade) * exact_ + FactorTable::kMargin * step_);
  const std::size_t n = places.size();
  Matrix samples = sampler_(places), tail(n, Vector(n));
  const double peak = largest_size(samples);
  std::vector<GaussianTerm> gaussians = tail_ ? tail_shape() : std::vector<GaussianTerm>();
  Vector fades(n), factor(n);
  for (std::size_t i = 0; i < n; ++i) fades[i] = fade(places[i]);
  double light_left = 1, tail_left = 0;
  for (const GaussianTerm& term : gaussians) {
    for (std::size_t i = 0; i < n; ++i) {
      const double z = places[i] / term.sigma.x;
      factor[i] = fades[i] * std::exp(-z * z / 2) / (kSqrtTwoPi * term.sigma.x);
    }
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n; ++i) tail[j][i] += term.weight * factor[j] * factor[i];
    }
    tail_left += term.weight * (1 - square(step_ * dot(factor, Vector(n, 1.0))));
  }
  for (std::size_t j = 0; j < n; ++j)
    light_left -= square(step_) * fades[j] * dot(samples[j], fades);
  const double height = tail_ ? std::max(light_left, 0.0) / tail_left : 0;
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      samples[j][i] = samples[j][i] * fades[j] * fades[i] - height * tail[j][i];
    }
  }
  SeparableTerms terms = factorised(std::move(samples), peak);
  for (GaussianTerm& term : gaussians) term.weight *= height;
  terms.gaussians = std::move(gaussians);
  return terms;
}

SeparableTerms IntensityTables::factorised(Matrix samples, double peak) const {
  // Elimination with full pivoting, which comes within a term or two of the least rank.
  const std::size_t n = samples.size();
  Matrix across, down;
  Vector sizes(n);
  for (std::size_t j = 0; j < n; ++j) sizes[j] = largest_size(samples[j]);
  while (across.size() < n) {
    check_interrupt();
    const auto top = std::max_element(sizes.begin(), sizes.end());
    if (!(*top > tolerance_ * peak)) break;
    const Vector& row = across.emplace_back(samples[top - sizes.begin()]);
    std::size_t pivot = 0;
    while (std::abs(row[pivot]) < *top) ++pivot;
    Vector& column = down.emplace_back(n);
    for (std::size_t j = 0; j < n; ++j) {
      column[j] = samples[j][pivot] / row[pivot];
      add_multiple(samples[j], -column[j], row);
      sizes[j] = largest_size(samples[j]);
    }
  }
  return {FactorTable(across, step_), FactorTable(down, step_)};
}

Point IntensityTables::draw_tail(Random& random) const {
  const std::vector<GaussianTerm> terms = tail_shape();
  for (;;) {
    double u = random.uniform();
    for (const GaussianTerm& term : terms) {
      if ((u -= term.weight) > 0) continue;
      const Point x = term.sigma.x * Point{random.normal(), random.normal()};
      if (random.uniform() > kept(x)) return x;
      break;
    }
  }
}

}  // namespace subrayleigh
