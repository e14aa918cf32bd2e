#include "receivers/design/contrast.hpp"

#include "model/rigid_object.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// Counts in a whole trial that are added to each channel. A null that is darker is no better.
constexpr double kDarkestRate = 0.01;

/// f(grid) for each bin with light to see, as one list.
template <class F>
Vector over_bins(Likelihood& likelihood, F&& f) {
  Vector all;
  for (const BinnedCounts& grid : likelihood.data().grids()) {
    const Vector values = f(grid);
    grid.each_bin(1, [&](int i, int) { all.push_back(values[i] / likelihood.data().time()); });
  }
  return all;
}

}  // namespace

Contrasts::Contrasts(Likelihood& likelihood, const Parameters& at, const std::vector<Step>& steps,
                     double time)
    : steps_(steps), time_(time), over_(likelihood.model().unknown() - Selection{kTurn}) {
  const Model& model = likelihood.model();
  const int n = over_.size();
  const Vector amplitudes = image(likelihood, at);
  for (int k : over_) {
    Vector& slopes = derivatives_.emplace_back(amplitudes.size());
    if (!model.seen_by_camera().has(k)) continue;
    slopes = over_bins(likelihood,
                       [&](auto& grid) { return likelihood.camera().derivative(grid, at, k); });
    for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] /= 2 * amplitudes[i];
  }
  information_.assign(steps.size(), Square(n));
  Expansion sum(model.size());
  likelihood.camera().add(at, over_, sum);
  likelihood.sorter().add(at, over_, sum);
  const Parameters ridge = likelihood.ridge(at);
  past_ = Square(n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      past_[i][j] = sum.information[over_[i]][over_[j]];
      information_[0][i][j] = 4 * dot(derivatives_[i], derivatives_[j]);
    }
    past_[i][i] += ridge[over_[i]] + 1 / square(model[over_[i]].prior.deviation);
  }
  const View own = view(likelihood, at);
  for (std::size_t k = 1; k < steps.size(); ++k) {
    // A channel that expects no count in a whole trial tells nothing of the aim.
    for (const Rate& rate : own.channels[k])
      add_outcome(rate.gradient, 1 / (square(rate.amplitude) + 1), information_[k]);
  }
}

Vector Contrasts::image(Likelihood& likelihood, const Parameters& at) const {
  Vector amplitudes = over_bins(likelihood, [&](const BinnedCounts& grid) {
    Vector means = likelihood.camera().means(grid, at);
    add_multiple(means, 1, grid.noise);
    return means;
  });
  for (double& value : amplitudes) value = std::sqrt(std::max(value, 1e-9));
  return amplitudes;
}

std::vector<Contrasts::Rate> Contrasts::rates(const Model& model, const Parameters& at,
                                              const std::vector<Channel>& channels) const {
  std::vector<Rate> all;
  for (const Channel& channel : channels) {
    Parameters whole = channel.jacobian;
    for (double& term : whole) term *= at[kFlux];
    // Each exposure of several channels has a flux of its own.
    whole[kFlux] = channels.size() > 1 ? 0 : channel.share;
    model.detectors().add_dark_jacobian(channel.index, 1, whole);
    const double dark = model.detectors().dark_rate(at, channel.index);
    const AimMatrix& h = channel.aim_hessian;
    const double steepest = (h[0][0] + h[1][1]) / 2 + std::hypot((h[0][0] - h[1][1]) / 2, h[0][1]);
    all.push_back({std::sqrt(at[kFlux] * std::max(channel.share, 0.0) + dark + kDarkestRate),
                   at[kFlux] * std::max(steepest, 0.0),
                   {}});
    for (int k : over_) all.back().gradient.push_back(whole[k]);
  }
  return all;
}

Contrasts::View Contrasts::view(Likelihood& likelihood, const Parameters& at) const {
  View seen{image(likelihood, at), {}, {{}}};
  for (const Vector& slopes : derivatives_) seen.projections.push_back(dot(slopes, seen.image));
  SorterModel sorter(likelihood.model());
  sorter.set(at);
  for (std::size_t k = 1; k < steps_.size(); ++k) {
    Aim aim{steps_[k].axis, time_};
    aim.program = steps_[k].program;
    seen.channels.push_back(rates(likelihood.model(), at, sorter.respond(aim, over_)));
  }
  return seen;
}

std::vector<Contrast> Contrasts::between(const View& first, const View& second) const {
  const int n = over_.size();
  std::vector<Contrast> all(steps_.size(), {Square(n + 1)});
  Square& camera = all[0].gram;
  for (std::size_t i = 0; i < first.image.size(); ++i)
    camera[n][n] += square(first.image[i] - second.image[i]);
  for (int i = 0; i < n; ++i) {
    camera[i][n] = camera[n][i] = first.projections[i] - second.projections[i];
    for (int j = 0; j < n; ++j) camera[i][j] = information_[0][i][j] / 4;
  }
  Parameters row(n + 1), along_flux(n + 1);
  for (std::size_t k = 1; k < steps_.size(); ++k) {
    const std::size_t channels = first.channels[k].size();
    double light = 0;
    along_flux.assign(n + 1);
    for (std::size_t c = 0; c < channels; ++c) {
      const Rate &a = first.channels[k][c], &b = second.channels[k][c];
      const double both = a.amplitude + b.amplitude, gap = row[n] = a.amplitude - b.amplitude;
      for (int i = 0; i < n; ++i) row[i] = (a.gradient[i] + b.gradient[i]) / (2 * both);
      add_outcome(row, 1, all[k].gram);
      all[k].slack += gap * gap * std::abs(gap) / both * (gap < 0 ? a : b).curvature;
      for (int i = 0; i <= n; ++i) along_flux[i] += both * row[i];
      light += both * both;
    }
    all[k].slack /= all[k].gram[n][n] + 1e-300;
    if (channels > 1) add_outcome(along_flux, -1 / light, all[k].gram);
  }
  return all;
}

std::vector<Parameters> Contrasts::aim_rows() const {
  std::vector<Parameters> rows(over_.has(kY) ? 2 : 1);
  for (int a = 0; a < static_cast<int>(rows.size()); ++a) {
    for (int k : over_)
      rows[a].push_back(k == kX + a || k == kPointingX + a ? 1 : k == kDriftX + a ? -time_ : 0);
  }
  return rows;
}

}  // namespace subrayleigh
