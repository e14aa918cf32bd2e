#include "inference/diagnostics/goodness.hpp"
#include "inference/size/dispersion.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace subrayleigh {
namespace {

/// Groups widen in the tails, so that these do not drown a misfit of the core.
struct GroupWidth {
  Point centre;
  double core = 3;

  GroupWidth(const Model& model, const Parameters& fit) : centre(centroid_of(fit)) {
    if (model.object().sized()) {
      core += theta_of(fit) * model.instrument().source().span() / 2;
      return;
    }
    EmitterLayout layout;
    model.lay_out(fit, {}, layout);
    for (Point place : layout.places) core = std::max(core, 3 + std::sqrt(norm(place)));
  }
  double operator()(Point place) const {
    return 0.249 + 0.15 * std::max(std::sqrt(norm(place - centre)) - core, 0.0);
  }
};

void add_runs(const Instrument& instrument, const BinnedCounts& grid, const Parameters& fit,
              const GroupWidth& group_width, const Vector& means, Goodness& out) {
  const double pitch = instrument.imager().pitch();
  double missed = 0;
  if (grid.open) {
    missed = std::max(
        fit[kFlux] * grid.exposure[0] - std::accumulate(means.begin(), means.end(), 0.0), 0.0);
  }
  const std::size_t first = out.left.size();
  bool full = true;
  for (int i = 0; i < grid.size; ++i) {
    if (grid.exposure[i] == 0) continue;
    const double x = grid.origin + pitch * i;
    if (full) {
      for (Vector* column : {&out.observed, &out.expected, &out.variance, &out.left, &out.right}) {
        column->push_back(0);
      }
      out.left.back() = x - pitch / 2;
    }
    const double mean = means[i] + (i == 0 || i == grid.size - 1 ? missed / 2 : 0);
    out.observed.back() += grid.recorded[i];
    out.expected.back() += mean;
    out.variance.back() += mean + grid.noise[i];
    out.right.back() = x + pitch / 2;
    full = out.variance.back() >= 10 && out.right.back() - out.left.back() >= group_width({x});
  }
  if (out.left.size() < first + 2 || out.variance.back() >= 10) return;
  for (Vector* column : {&out.observed, &out.expected, &out.variance}) {
    column->end()[-2] += column->back();
    column->pop_back();
  }
  out.left.pop_back();
  out.right.erase(out.right.end() - 2);
}

/// The dimmest bins, as one more group. No rectangle parts them from the light that they surround.
void add_outskirts(const BinnedCounts& grid, const Vector& means, Goodness& out) {
  std::array<std::array<double, 3>, 15> rungs{};
  double whole = 0;
  grid.each_bin(1, [&](int i, int) {
    const double variance = means[i] + grid.noise[i];
    whole += variance;
    if (variance >= 4) return;
    auto& sums = rungs[std::max(std::ilogb(std::max(variance, 1e-9)) + 13, 0)];
    sums = {sums[0] + grid.recorded[i], sums[1] + means[i], sums[2] + variance};
  });
  std::array<double, 3> total{};
  for (std::size_t rung = 0; rung < rungs.size() && total[2] < 10; ++rung) {
    for (int k = 0; k < 3; ++k) total[k] += rungs[rung][k];
  }
  if (total[2] < 10 || total[2] > 0.25 * whole) return;
  out.observed.push_back(total[0]);
  out.expected.push_back(total[1]);
  out.variance.push_back(total[2]);
}

/// In the plane, rectangles of bins are halved for as long as both halves make a group.
struct Patches {
  const Instrument& instrument;
  const BinnedCounts& grid;
  const Parameters& fit;
  const GroupWidth& group_width;
  const Vector& means;
  Goodness& out;

  struct Rectangle {
    int first[2], end[2];
  };

  /// Whether every bin has counts enough for a group of its own.
  bool bright = false;

  void add_all() {
    int full = 0;
    for (std::size_t i = 0; i < means.size(); ++i)
      full += grid.exposure[i] > 0 && means[i] + grid.noise[i] >= 10;
    bright = full == grid.size * grid.rows;
    for (Vector* column : {&out.observed, &out.expected, &out.variance}) {
      if (column->empty()) column->reserve(std::min(full + 1, 1024));
    }
    const Rectangle whole{{0, 0}, {grid.size, grid.rows}};
    add(whole, sums(whole));
    if (!bright) add_outskirts(grid, means, out);
  }

  void add_each_bin(const Rectangle& r) {
    for (int y = r.first[1]; y < r.end[1]; ++y) {
      for (int i = y * padded(grid.size) + r.first[0], n = r.end[0] - r.first[0]; n-- > 0; ++i) {
        add_group({grid.recorded[i], means[i], means[i] + grid.noise[i]});
      }
    }
  }

  void add_group(const std::array<double, 3>& total) {
    out.observed.push_back(total[0]);
    out.expected.push_back(total[1]);
    out.variance.push_back(total[2]);
  }

  std::array<double, 3> sums(const Rectangle& r) const {
    std::array<double, 3> total{};
    for (int y = r.first[1]; y < r.end[1]; ++y) {
      for (int i = y * padded(grid.size) + r.first[0], n = r.end[0] - r.first[0]; n-- > 0; ++i) {
        if (grid.exposure[i] == 0) continue;
        total = {total[0] + grid.recorded[i], total[1] + means[i],
                 total[2] + means[i] + grid.noise[i]};
      }
    }
    return total;
  }

  void add(const Rectangle& whole, const std::array<double, 3>& total) {
    const double pitch = instrument.imager().pitch();
    const Point low =
        grid.window().origin + pitch * Point{1.0 * whole.first[0], 1.0 * whole.first[1]};
    const Point high = grid.window().origin + pitch * Point{1.0 * whole.end[0], 1.0 * whole.end[1]};
    const Point nearest{std::clamp(fit[kX], low.x, high.x), std::clamp(fit[kY], low.y, high.y)};
    // The last halving is of two bins, whose nearest point lies at least a bin inside the far
    // corner.
    const auto far = [&](double centre, double from, double to) {
      return centre + std::max({centre - from - pitch, to - pitch - centre, 0.0});
    };
    const Point middle = group_width.centre;
    if (bright &&
        pitch >= 2 * group_width({far(middle.x, low.x, high.x), far(middle.y, low.y, high.y)}))
      return add_each_bin(whole);
    const double least = 2 * group_width(nearest);
    const int longer = whole.end[1] - whole.first[1] > whole.end[0] - whole.first[0];
    for (int a : {longer, 1 - longer}) {
      const int half = (whole.end[a] - whole.first[a]) / 2;
      if (half == 0 || half * pitch < least) continue;
      Rectangle one = whole, other = whole;
      one.end[a] = other.first[a] = whole.first[a] + half;
      const auto first = sums(one), second = sums(other);
      if (std::min(first[2], second[2]) < 10) continue;
      add(one, first);
      return add(other, second);
    }
    add_group(total);
  }
};

/// From the groups to the verdict. Each variance is first multiplied by `calibrator`.
template <class PriorOf>
void conclude(const Model& model, const Selection& free, const PriorOf& prior_of,
              const Parameters& fit, double calibrator, Goodness& out) {
  const int groups = static_cast<int>(out.observed.size());
  const double unit = square(model.instrument().camera().excess_noise);
  for (int i = 0; i < groups; ++i) {
    out.variance[i] = calibrator * std::max(out.variance[i], 1e-3);
    out.statistic += square(out.observed[i] - out.expected[i]) / out.variance[i];
    out.observed[i] *= unit;
    out.expected[i] *= unit;
    out.variance[i] *= unit * unit;
  }
  // A prior is one more datum. The fit used the ungrouped data, so coarse groups give up less than
  // a degree for each other parameter.
  int parameters = 0;
  for (int k : free& model.seen_by_camera()) {
    const NormalPrior& prior = prior_of(k);
    out.statistic += square((fit[k] - prior.mean) / prior.deviation);
    parameters += k != kFlux && std::isinf(prior.deviation);
  }
  out.dof = groups - 1 - std::min(parameters, groups / 6);
  // A model that puts no light on the sensor makes no groups.
  if (out.dof < 1 && out.statistic > 1000) out.dof = groups;
  if (out.dof > 0) out.p_value = chi_squared_tail(out.statistic, out.dof);
}

/// Of a binomial count with this mean, out of `total`. That is infinite for a Poisson count.
double mean_deviance(double mean, double total) {
  if (total == 0) return 0;
  const double p = std::min(mean / total, 1 - 1e-12);
  // From here on the first term of the series errs by under 0.001.
  constexpr double kLargeMean = 20;
  const bool mirrored = p > 0.5;
  const double rare = mirrored ? total * (1 - p) : mean, chance = mirrored ? 1 - p : p;
  if (rare > kLargeMean) return (1 - p) * (1 + (1 + p) / (6 * mean));
  double sum = 0, mass = std::exp(chance > 0 ? total * std::log1p(-chance) : -mean);
  for (double k = 0; k <= total && (k < rare || mass > 1e-7); ++k) {
    sum += 2 * mass * half_deviance(mirrored ? total - k : k, mean);
    mass *= (rare - k * chance) / ((k + 1) * (1 - chance));
  }
  return sum;
}

}  // namespace

Goodness camera_goodness(Likelihood& likelihood, const Parameters& fit) {
  const Instrument& instrument = likelihood.instrument();
  Goodness out;
  if (!likelihood.data().lit()) return out;
  const GroupWidth widths(likelihood.model(), fit);
  for (const BinnedCounts& grid : likelihood.data().grids()) {
    const Vector means = likelihood.camera().means(grid, fit);
    if (instrument.dimensions() == 1) {
      add_runs(instrument, grid, fit, widths, means, out);
    } else {
      Patches{instrument, grid, fit, widths, means, out}.add_all();
    }
  }
  const std::vector<bool> unsorted(likelihood.sorter().size(), true);
  const bool measured = psf_dispersion(instrument, 1) > 1;
  const double calibrator =
      !measured ? 1
                : psf_dispersion(instrument,
                                 signal_of({fit, likelihood.expand(fit, {kFlux}, &unsorted)}) *
                                     likelihood.dispersion());
  conclude(
      likelihood.model(), likelihood.free(), [&](int k) { return likelihood.prior(k); }, fit,
      calibrator, out);
  return out;
}

Goodness image_goodness(const Model& model, const BinnedCounts& grid, const Parameters& fit,
                        const Vector& means) {
  Goodness out;
  const GroupWidth widths(model, fit);
  Patches{model.instrument(), grid, fit, widths, means, out}.add_all();
  conclude(model, model.unknown(), [&](int k) { return model[k].prior; }, fit, 1, out);
  return out;
}

Goodness sorter_goodness(Likelihood& likelihood, const Maximum& top, double camera_top) {
  SorterTerm& sorter = likelihood.sorter();
  Goodness out;
  if (sorter.size() == 0) return out;
  double expected = 0;
  for (int e = 0; e < sorter.size(); ++e) {
    const std::vector<Count>& counts = sorter.counts(e, top.at);
    double total = 0;
    for (const Count& count : counts) total += count.observed;
    for (const Count& count : counts) {
      expected += mean_deviance(count.mean, counts.size() > 1 ? total : kInfinity);
      const double noise = sorter.exposure(e).added_noise(count.index);
      out.observed.push_back(count.observed - noise);
      out.expected.push_back(count.mean - noise);
      out.variance.push_back(std::max(count.mean, 1e-3));
      out.dof += count.mean > 0.1 || count.observed > 0;
    }
  }
  const bool lit = likelihood.data().lit();
  out.dof -= likelihood.instrument().sorter().channels() == 1 ? !lit : sorter.size();
  const double plain = out.dof;
  for (int k : likelihood.free()) out.dof -= !lit && k != kFlux && likelihood.prior(k).flat();
  // Even counts that a size could always match may ask for a negative one.
  out.dof = std::max(out.dof, 1);
  // Bartlett's correction: sparse counts have more deviance than their degrees of freedom.
  const double excess = std::max(expected - plain, 0.0);
  out.statistic = std::max(2 * (camera_top - top.value()), 0.0);
  out.p_value = chi_squared_tail(std::max(out.statistic - excess, 0.0), out.dof);
  return out;
}

}  // namespace subrayleigh
