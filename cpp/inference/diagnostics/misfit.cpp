#include "inference/diagnostics/misfit.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "inference/diagnostics/goodness.hpp"

namespace subrayleigh {
namespace {

/// Sums over a square of bins. A bin's weight is how far one count in it moves the estimate of t.
struct MisfitPatch {
  Point place;
  double residual = 0, light = 0, noise = 0;
  Parameters jacobian;
  double shift = 0, lever = 0, variance = 0;  ///< The weighted residual, light and noise.
  Parameters overlap;                         ///< The weighted slopes.
};

/// One grid's means, and their derivative in each parameter that the camera sees.
struct FittedImage {
  const BinnedCounts* grid;
  Vector means;
  Matrix jacobian;
};

std::vector<FittedImage> fitted_images(Diagnosis& diagnosis) {
  Likelihood& likelihood = diagnosis.likelihood();
  const Parameters& fit = diagnosis.top().at;
  std::vector<FittedImage> images;
  for (const BinnedCounts& grid : likelihood.data().grids()) {
    // The residuals are the camera's own, so that a conflict with the sorter is counted once.
    images.push_back(
        {&grid, likelihood.camera().means(grid, diagnosis.camera_top().at), Matrix(fit.size())});
    for (int k : likelihood.free() & likelihood.model().seen_by_camera())
      images.back().jacobian[k] = likelihood.camera().derivative(grid, fit, k);
  }
  return images;
}

std::vector<MisfitPatch> misfit_patches(Diagnosis& diagnosis,
                                        const std::vector<FittedImage>& images, double widths) {
  Likelihood& likelihood = diagnosis.likelihood();
  const Parameters& own = diagnosis.camera_top().at;
  const Selection seen = likelihood.free() & likelihood.model().seen_by_camera();
  const double pitch = likelihood.instrument().imager().pitch();
  const int side = std::max(static_cast<int>(widths / pitch + 0.5), 1);
  std::vector<MisfitPatch> patches;
  for (const FittedImage& image : images) {
    const BinnedCounts& grid = *image.grid;
    const Vector& means = image.means;
    const Matrix& jacobian = image.jacobian;
    const std::size_t first = patches.size();
    MisfitPatch blank;
    blank.jacobian = blank.overlap = Parameters(own.size());
    patches.resize(first + grid.patches(side), blank);
    grid.each_bin(side, [&](int i, int index) {
      const double noise = means[i] + grid.noise[i], variance = likelihood.dispersion() * noise;
      if (!(variance > 1e-12)) return;
      double weight = 0;
      for (int k : seen) weight += diagnosis.covariance()[kSize][k] * jacobian[k][i] / variance;
      const double light = means[i] - own[kBackground] * grid.time[i];
      const int stride = padded(grid.size);
      MisfitPatch& patch = patches[first + index];
      patch.place = grid.window().origin +
                    pitch * side * Point{1.0 * (i % stride / side), 1.0 * (i / stride / side)};
      patch.residual += grid.recorded[i] - means[i];
      patch.light += light;
      patch.noise += noise;
      patch.shift += weight * (grid.recorded[i] - means[i]);
      patch.lever += weight * light;
      patch.variance += weight * weight * variance;
      for (int k : seen) {
        patch.jacobian[k] += jacobian[k][i];
        patch.overlap[k] += weight * jacobian[k][i];
      }
    });
  }
  return patches;
}

/// The variance of t that the residuals show beyond the model's, if the patches err independently.
double sandwich_excess(Diagnosis& diagnosis, const std::vector<MisfitPatch>& patches) {
  const Selection seen =
      diagnosis.likelihood().free() & diagnosis.likelihood().model().seen_by_camera();
  double shown = 0, modelled = 0, left = 0, scatter = 0;
  for (const MisfitPatch& patch : patches) {
    // The fit has taken a part of each residual away.
    const double taken = quadratic_form(diagnosis.covariance(), patch.overlap, seen);
    const double rest = std::max(patch.variance - taken, 0.05 * patch.variance);
    shown += square(patch.shift);
    modelled += patch.variance;
    left += rest;
    scatter += 2 * rest * rest;
  }
  return left > 0 ? modelled * std::max((shown - std::sqrt(scatter)) / left - 1, 0.0) : 0;
}

/// The relative error of the light, as a normal field: a smooth part, and one for each patch alone.
struct ErrorField {
  double smooth, rough;
  const Square* correlation;  ///< Of the smooth part, between the patches.

  double covariance(int i, int j) const { return smooth * (*correlation)[i][j] + (i == j) * rough; }

  /// Of the residuals, whatever the fit has taken from them. `taken` is a covariance that is large
  /// along each of its slopes.
  double log_likelihood(const std::vector<MisfitPatch>& patches, Square taken) const {
    const int n = taken.size();
    Parameters errors(n);
    for (int i = 0; i < n; ++i) {
      errors[i] = patches[i].residual / patches[i].light;
      for (int j = 0; j <= i; ++j) taken[i][j] += covariance(i, j);
      taken[i][i] += patches[i].noise / square(patches[i].light);
    }
    const Cholesky factors(taken);
    if (!factors.positive()) return -kInfinity;
    return -(factors.log_determinant() +
             dot(errors, factors.solve(errors), Selection::range(0, n))) /
           2;
  }
};

/// What a smooth part must gain, in the log-likelihood.
constexpr double kSmoothPrice = 5;

/// The same excess for the field that explains the brightest patches best. Zero unless they
/// plainly ask for a smooth part.
double smooth_excess(Diagnosis& diagnosis, std::vector<MisfitPatch> patches) {
  std::stable_sort(patches.begin(), patches.end(),
                   [](auto& a, auto& b) { return a.light > b.light; });
  patches.resize(std::min<std::size_t>(patches.size(), 100));
  while (!patches.empty() && !(patches.back().light > 0.05 * patches[0].light)) patches.pop_back();
  const std::size_t n = patches.size();
  const Selection seen =
      diagnosis.likelihood().free() & diagnosis.likelihood().model().seen_by_camera();
  if (static_cast<int>(n) < seen.size() + 5) return 0;
  double scale = 1e-20;
  for (const MisfitPatch& patch : patches)
    scale += square(patch.residual / patch.light) / static_cast<double>(n);
  Square taken(static_cast<int>(n));
  for (int k : seen) {
    const auto slope = [&](std::size_t i) { return patches[i].jacobian[k] / patches[i].light; };
    double squares = 1e-300;
    for (std::size_t i = 0; i < n; ++i) squares += square(slope(i));
    for (std::size_t i = 0; i < n * n; ++i)
      taken[i / n][i % n] += 1e6 * scale * slope(i / n) * slope(i % n) / squares;
  }
  std::vector<Square> correlations;
  for (double grain : {0.35, 0.5, 0.7}) {
    Square& correlation = correlations.emplace_back(static_cast<int>(n));
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        correlation[i][j] = correlation[j][i] =
            std::exp(-norm(patches[i].place - patches[j].place) / square(2 * grain));
    }
  }
  // A coarser or stronger field would be judged almost wholly by what the residuals cannot show.
  constexpr double kSmooth[] = {0.5, 1, 2, 4}, kRough[] = {0, 0.02, 0.1, 0.3, 0.7, 1.5};
  using Choice = std::array<int, 3>;
  const Choice sizes{std::size(kSmooth), std::size(kRough), static_cast<int>(correlations.size())};
  const auto field = [&](const Choice& c) {
    return ErrorField{kSmooth[c[0]] * scale, kRough[c[1]] * scale, &correlations[c[2]]};
  };
  // The likelihood has one maximum among them, and a walk along each axis in turn finds it.
  Choice chosen{1, 1, 2};
  std::set<Choice> tried{chosen};
  double top = field(chosen).log_likelihood(patches, taken);
  for (Choice last{-1}; last != chosen;) {
    last = chosen;
    for (int move = 0; move < 6; ++move) {
      Choice next = chosen;
      const int index = next[move / 2] += move % 2 ? 1 : -1;
      if (index < 0 || index == sizes[move / 2] || !tried.insert(next).second) continue;
      if (const double value = field(next).log_likelihood(patches, taken); value > top)
        top = value, chosen = next;
    }
  }
  for (double rough : kRough) {
    if (ErrorField{0, rough * scale, &correlations[0]}.log_likelihood(patches, taken) >=
        top - kSmoothPrice)
      return 0;
  }
  const ErrorField best = field(chosen);
  double excess = 0;
  for (std::size_t i = 0; i < n; ++i) {
    excess -= patches[i].variance * (1 - 1 / diagnosis.likelihood().dispersion());
    for (std::size_t j = 0; j < n; ++j)
      excess += patches[i].lever * patches[j].lever * best.covariance(i, j);
  }
  return excess;
}

}  // namespace

double misfit_inflation(Diagnosis& diagnosis) {
  double camera = 0;
  if (diagnosis.evidence().camera().lit()) {
    const std::vector<FittedImage> images = fitted_images(diagnosis);
    for (double widths : {0.25, 1.0})
      camera =
          std::max(camera, sandwich_excess(diagnosis, misfit_patches(diagnosis, images, widths)));
    if (camera_goodness(diagnosis).p_value < 0.005)
      camera = std::max(camera, smooth_excess(diagnosis, misfit_patches(diagnosis, images, 0.5)));
  }
  const Goodness sorter = sorter_goodness(diagnosis);
  const double chance = sorter.dof + std::sqrt(2.0 * sorter.dof);
  const double conflict =
      sorter.dof > 0 ? std::max(sorter.statistic - chance, 0.0) / sorter.dof : 0;
  const double inflation = 1 + camera / diagnosis.covariance()[kSize][kSize] + conflict;
  return inflation > 1 ? std::min(inflation, 1e12) : 1;
}

}  // namespace subrayleigh
