#include "inference/calibration/psf_width.hpp"

#include "inference/calibration/spot_fit.hpp"
#include "numerics/scalar_search.hpp"
#include "optics/imaging/separable.hpp"

namespace subrayleigh::calibration {
namespace {

/// Dim spots are pooled until they have this much information, and so a nearly normal score.
constexpr double kLeastInformation = 400;
/// Side lobes give the likelihood ripples, so a scan takes steps of this factor, and goes so many
/// of them past its best.
constexpr double kScanFactor = 1.1;
constexpr int kStepsPastBest = 3;
/// A misfit is clear from so many deviations on, and a scatter from this chance down.
constexpr double kClearMisfit = 4, kClearScatter = 1e-3;

/// What some spots say about the logarithm of the width.
struct WidthScore {
  double score = 0, information = 0;
  double misfit = 0;           ///< The information that the residuals show.
  double misfit_variance = 0;  ///< That of `misfit`, where the model is true.

  void add(const WidthScore& other) {
    score += other.score;
    information += other.information;
    misfit += other.misfit;
    misfit_variance += other.misfit_variance;
  }
};

WidthScore width_score(SpotLikelihood& spot, const Maximum& best, int width) {
  Likelihood& likelihood = spot.likelihood();
  const BinnedCounts& grid = likelihood.data().grids()[0];
  const Parameters follows =
      likelihood.precision(best, spot.own()).solve(best.around.information.row(width));
  const Vector means = likelihood.camera().means(grid, best.at);
  Vector change = likelihood.camera().derivative(grid, best.at, width);
  for (int k : spot.own())
    add_multiple(change, -follows[k], likelihood.camera().derivative(grid, best.at, k));
  // Fitting the place takes one from the score along each axis.
  WidthScore out{1.0 * likelihood.instrument().dimensions()};
  grid.each_bin(1, [&](int i, int) {
    const double variance = means[i] + grid.noise[i], slope = best.at[width] * change[i];
    const double pull = slope * (grid.recorded[i] - means[i]) / variance,
                 own = square(slope) / variance;
    out.add({pull, own, square(pull), square(own) * (2 + 1 / variance)});
  });
  return out;
}

/// The variance of the logarithm of the width, given the photons' own.
double widened(double variance, const std::vector<WidthScore>& groups) {
  WidthScore all;
  for (const WidthScore& group : groups) all.add(group);
  const bool misfit = all.misfit > all.information + kClearMisfit * std::sqrt(all.misfit_variance);
  const double by_misfit = misfit ? variance * all.misfit / all.information : variance;
  const int dof = static_cast<int>(groups.size()) - 1;
  if (dof < 1) return by_misfit;
  // Cochran's statistic, and DerSimonian and Laird's variance between groups.
  double scatter = 0, weight = all.information;
  for (const WidthScore& group : groups) {
    const double offset = group.score / group.information - all.score / all.information;
    scatter += group.information * square(offset);
    weight -= square(group.information) / all.information;
  }
  const double between =
      chi_squared_tail(scatter, dof) < kClearScatter ? (scatter - dof) / weight : 0;
  return std::max({by_misfit, variance * scatter / dof, variance + between});
}

double log_width_error(SpotFit& fit, const Maximum& top) {
  const int width = fit.first();
  fit.expand(top.at, {width});
  std::vector<WidthScore> groups(1);
  double information = 1e-100;
  for (std::size_t i = 0; i < fit.size(); ++i) {
    if (groups.back().information >= kLeastInformation) groups.emplace_back();
    const WidthScore own = width_score(fit.spot(i), fit.best(i), width);
    groups.back().add(own);
    information += own.information;
  }
  if (groups.size() > 1 && groups.back().information < kLeastInformation) {
    groups.end()[-2].add(groups.back());
    groups.pop_back();
  }
  // The likelihood's own fall also counts what each place costs.
  const double step = std::min(1 / std::sqrt(information), 0.3);
  double fall = 2 * top.value();
  for (double x : {-step, step}) {
    Parameters at = top.at;
    at[width] *= std::exp(x);
    fall -= fit.expand(at, {}).value;
  }
  return std::sqrt(widened(std::max(fall > 0 ? square(step) / fall : 0, 1 / information), groups));
}

/// The product of two Gaussians on a line, each with its own width.
class EllipticalImager final : public Imager {
 public:
  explicit EllipticalImager(double pitch)
      : line_(separable_imager(1, pitch, SeparableTerms{{}, {}, {{{1, 1}, 1}}})) {}

  double pitch() const override { return line_->pitch(); }
  void render(const Window& window, const Light& light, const Layers& layers, double* out,
              Workspace& workspace) const override {
    static constexpr Mix kParts[] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 0, 1}};
    static constexpr int kVaried[] = {-1, -1, kPsfWidth};
    const auto factors = [&](double origin, int bins, Point place, const double* width) {
      Vector parts(3 * padded(bins));
      line_->render({{origin}, bins}, {&place, 1, width}, {kParts, kVaried, 3}, parts.data(),
                    workspace);
      return parts;
    };
    const int stride = window.stride(), rows = padded(window.rows);
    std::fill_n(out, layers.count * window.size(), 0.0);
    for (int j = 0; j < light.count; ++j) {
      const Vector x = factors(window.origin.x, window.columns, {light.places[j].x}, light.psf);
      const Vector y = factors(window.origin.y, window.rows, {light.places[j].y}, light.psf + 1);
      for (int k = 0; k < layers.count; ++k) {
        const Mix& mix = layers.mixes[j * layers.count + k];
        const double wider = mix.dpsf * (layers.varied[k] == 0), higher = mix.dpsf - wider;
        for (int r = 0; r < window.rows; ++r) {
          const double own = mix.value * y[r] + mix.dy * y[rows + r] + higher * y[2 * rows + r];
          for (int i = 0; i < stride; ++i) {
            out[k * window.size() + r * stride + i] +=
                own * x[i] + y[r] * (mix.dx * x[stride + i] + wider * x[2 * stride + i]);
          }
        }
      }
    }
  }

 private:
  std::unique_ptr<Imager> line_;
};

}  // namespace

WidthFit fit_width(const Spots& spots, const Instrument& instrument, bool near) {
  SpotFit fit(instrument, spots.found());
  const int width = fit.first();
  Parameters at = fit.model().stated();
  const auto value_at = [&](double stretch) {
    at[width] = stretch;
    return fit.expand(at, {}).value;
  };
  Sample best{1, near ? 0 : value_at(1)};
  for (double factor : {kScanFactor, 1 / kScanFactor}) {
    double stretch = factor;
    for (int past = 0;
         !near && past < kStepsPastBest && stretch > kLeastWidth && stretch < kMostWidth;
         stretch *= factor) {
      const double value = value_at(stretch);
      past = value > best.value ? 0 : past + 1;
      if (value > best.value) best = {stretch, value};
    }
  }
  at[width] = best.x;
  const Maximum top = ascend(fit, at, {width});
  fit.expand(top.at, {});
  const SpotGoodness goodness = fit.goodness();
  const double found = top.at[width], error = found * log_width_error(fit, top);
  const double narrowest = std::max(kNarrowestSpot * instrument.imager().pitch(), kLeastWidth);
  return {found, error, found < 3 * narrowest && value_at(narrowest) >= top.value() - 0.5,
          goodness};
}

std::pair<Point, SpotGoodness> fit_ellipse(const Spots& spots, const Instrument& gaussian) {
  const auto along = [](const char* name) {
    return PsfParameter{name, {1, kInfinity}, kLeastWidth, kMostWidth, 0.2, 1};
  };
  const auto instrument =
      gaussian.with_imager(std::make_shared<EllipticalImager>(gaussian.imager().pitch()),
                           {along("width"), along("height")});
  SpotFit fit(*instrument, spots.found());
  const Maximum top = ascend(fit, fit.model().stated(), fit.model().psf().indices());
  fit.expand(top.at, {});
  return {{top.at[fit.first()], top.at[fit.first() + 1]}, fit.goodness()};
}

}  // namespace subrayleigh::calibration
