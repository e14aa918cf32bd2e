#include "receivers/path_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The precision that stands for an exact value.
constexpr double kExact = 1e40;

/// A distance over which a sorter's response is about straight.
constexpr double kStraight = 0.4;

}  // namespace

double counted_flux(Evidence& evidence, const SorterExposure& exposure,
                    const std::vector<Channel>& channels) {
  const double seen = evidence.pre_estimate().flux;
  if (channels.size() == 1) return seen;
  double counts = 0, shares = 0;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    counts += exposure.counts[c] - exposure.live[c] * evidence.instrument().sorter().dark_counts[c];
    shares += exposure.live[c] * std::max(channels[c].share, 0.0);
  }
  return (std::max(counts, 0.0) + 3) / (shares + 3 / seen);
}

void PathFilter::look(Evidence& evidence) {
  const Sorter& sorter = evidence.instrument().sorter();
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  if (seen_ < 0) origin_ = pre_estimate.centroid;
  const long revision = evidence.camera().revision();
  if (std::exchange(seen_, revision) == revision && sorter.walk_std == 0) return;
  plane_ = evidence.instrument().dimensions() == 2;
  if (sorter.walk_std > 0 && dithered_) {
    // What the camera adds is then about a place that the stage has left.
    walk(sorter, evidence.clock());
    return solve({});
  }
  walked_ = evidence.clock();
  const double stage = square(sorter.pointing_std) + square(sorter.walk_std) * walked_;
  const Point centroid = pre_estimate.centroid - origin_;
  const double start = std::min(1 / (pre_estimate.variance + stage), kExact);
  const double rate = std::min(1 / square(sorter.drift_std), kExact);
  prior_ = {};
  const double precisions[] = {start, plane_ ? start : kExact, rate, plane_ ? rate : kExact};
  for (int i = 0; i < 4; ++i) prior_.matrix[i][i] = std::max(precisions[i], 1e-6);
  prior_.pull[0] = precisions[0] * centroid.x;
  prior_.pull[1] = precisions[1] * centroid.y;
  solve({});
}

void PathFilter::walk(const Sorter& sorter, double time) {
  const double variance = square(sorter.walk_std) * (time - walked_);
  if (!(variance > 0)) return;
  walked_ = time;
  for (int i = 0; i < 4; ++i) {
    prior_.pull[i] += dithers_.pull[i];
    for (int j = 0; j < 4; ++j) prior_.matrix[i][j] += dithers_.matrix[i][j];
  }
  dithers_ = {};
  for (int axis = 0; axis <= plane_; ++axis) {
    const Parameters row = prior_.matrix.row(axis);
    const double lost = variance / (1 + variance * row[axis]), pull = prior_.pull[axis];
    for (int i = 0; i < 4; ++i) {
      prior_.pull[i] -= lost * row[i] * pull;
      for (int j = 0; j < 4; ++j) prior_.matrix[i][j] -= lost * row[i] * row[j];
    }
  }
}

void PathFilter::solve(const PathInformation& more) {
  PathInformation sum;
  for (int i = 0; i < 4; ++i) {
    sum.pull[i] = prior_.pull[i] + dithers_.pull[i] + more.pull[i];
    for (int j = 0; j < 4; ++j)
      sum.matrix[i][j] = prior_.matrix[i][j] + dithers_.matrix[i][j] + more.matrix[i][j];
  }
  // On a line y and its drift are known.
  const Selection unknown = plane_ ? Selection{0, 1, 2, 3} : Selection{0, 2};
  const auto factors = Cholesky::regularised(sum.matrix, unknown, Parameters(4, 1e-100));
  std::copy_n(factors.solve(sum.pull).begin(), 4, mean_.begin());
  const Square m = factors.inverse();
  const auto both = [&](int i, int j) {
    return plane_ ? (m[i][j] + m[i + 1][j + 1]) / 2 : m[i][j];
  };
  spread_ = {both(0, 0), both(0, 2), both(2, 2)};
}

PathFilter::PathInformation PathFilter::linearised(Evidence& evidence, std::size_t first,
                                                   const Prospect& prospect,
                                                   SorterView& view) const {
  // The path has the places of the pointing and the drift, and the residual that of x.
  constexpr int kResidual = kX;
  // Each move's own error comes after the model's parameters.
  const int moves = prospect.model.size();
  const Sorter& sorter = evidence.instrument().sorter();
  const Point v = rate();
  Information fisher(moves + 2);
  for (std::size_t e = first; e < evidence.sorter().size(); ++e) {
    const SorterExposure& exposure = evidence.sorter()[e];
    const double time = exposure.start + exposure.duration / 2;
    const auto& channels = view(at(time) - exposure.axis);
    const double flux = counted_flux(evidence, exposure, channels);
    for (int c = 0; c < sorter.channels(); ++c) {
      const Response r = response_of(channels[c]);
      const double bend = v.x * v.x * r.dxx + 2 * v.x * v.y * r.dxy + v.y * v.y * r.dyy;
      const double share = std::max(r.value + bend * square(exposure.duration) / 24, 0.0);
      const double light = flux * exposure.live[c];
      if (!(light > 0)) continue;
      const double mean = light * share + exposure.live[c] * sorter.dark_counts[c];
      Parameters row = count_gradient(prospect, {flux, 1}, channels[c]);
      row[kFlux] = share;
      row[kResidual] = (exposure.counts[c] - mean) / light;
      row[kDriftX] = time * (row[kPointingX] = r.dx);
      row[kDriftY] = time * (row[kPointingY] = r.dy);
      for (double slope : {r.dx, r.dy}) row.push_back(sorter.move_std * slope);
      // Half of the variance is the count's own, lest a model near a null be trusted too far.
      fisher.add(row, 2 * light * light /
                          (mean + std::max(exposure.counts[c], 0.0) +
                           2 * exposure.read_variance(sorter, c) + 0.5));
    }
    for (int k = moves; sorter.move_std > 0 && k < moves + 2; ++k) {
      fisher.add_prior(k, 1);
      fisher.fit(k);
    }
    if (sorter.channels() > 1) fisher.fit(kFlux);
  }
  if (sorter.channels() == 1) fisher.add_prior(kFlux, evidence.pre_estimate().signal);
  for (int k = kBackground; k < moves; ++k) {
    if (fisher(k, k) > 0) fisher.add_prior(k, std::min(1 / prospect.variances[k], kExact));
  }
  fisher.shrink(kBackground);
  fisher.fit(kFlux);
  PathInformation local;
  local.squares = fisher(kResidual, kResidual);
  for (int i = 0; i < 4; ++i) {
    local.pull[i] = fisher(kPointingX + i, kResidual);
    for (int j = 0; j < 4; ++j) local.matrix[i][j] = fisher(kPointingX + i, kPointingX + j);
  }
  return local;
}

void PathFilter::search(Evidence& evidence, std::size_t first, SorterView& view) {
  const auto& exposures = evidence.sorter();
  const Vector& dark = evidence.instrument().sorter().dark_counts;
  const double time = exposures[first].start, variance = spread_.at(time);
  if (variance < square(kStraight)) return;
  const double reach = 3.5 * std::sqrt(variance), step = std::max(kStraight, reach / 40);
  const int across = static_cast<int>(reach / step), down = plane_ ? across : 0;
  double least = kInfinity;
  Point best;
  for (int i = -across; i <= across; ++i) {
    check_interrupt();
    for (int j = -down; j <= down; ++j) {
      const Point move{step * i, step * j};
      double misfit = norm(move) / (2 * variance);
      for (std::size_t e = first; e < exposures.size() && misfit < least; ++e) {
        const SorterExposure& exposure = exposures[e];
        const auto& channels = view(at(exposure.start) + move - exposure.axis);
        const double flux = counted_flux(evidence, exposure, channels);
        for (std::size_t c = 0; c < channels.size(); ++c) {
          const double rate = flux * std::max(channels[c].share, 0.0) + dark[c];
          const double noise = exposure.read_variance(evidence.instrument().sorter(), c);
          misfit += 2 * square(std::sqrt(std::max(exposure.counts[c] + noise, 0.0)) -
                               std::sqrt(exposure.live[c] * rate + noise));
        }
      }
      if (misfit < least) {
        least = misfit;
        best = move;
      }
    }
  }
  mean_[0] += best.x;
  mean_[1] += best.y;
}

void PathFilter::absorb(Evidence& evidence, std::size_t first, const Prospect& prospect,
                        SorterView& view) {
  const double now = evidence.clock();
  walk(evidence.instrument().sorter(), (evidence.sorter()[first].start + now) / 2);
  solve({});
  dithered_ = true;
  search(evidence, first, view);
  for (int step = 0; step < 12; ++step) {
    check_interrupt();
    const State from = mean_;
    const Point before = at(now);
    const PathInformation local = linearised(evidence, first, prospect, view);
    PathInformation update = local;
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) update.pull[i] += local.matrix[i][j] * from[j];
    }
    solve(update);
    const double distance = std::sqrt(norm(at(now) - before));
    if (step < 11 && square(distance) > 0.1 * std::sqrt(spread_.at(now))) {
      // The response is straight over less than a width.
      const double share = std::min(0.6 / distance, 1.0);
      for (int i = 0; i < 4; ++i) mean_[i] = from[i] + share * (mean_[i] - from[i]);
      continue;
    }
    // A dither that nothing explains is believed the less, so that another follows.
    Parameters moved(4);
    for (int i = 0; i < 4; ++i) moved[i] = mean_[i] - from[i];
    const Selection all = Selection::range(0, 4);
    const double misfit =
        local.squares - 2 * dot(local.pull, moved, all) + quadratic_form(local.matrix, moved, all);
    const double rows =
        1.0 * (evidence.sorter().size() - first) * evidence.sorter()[0].counts.size();
    const double weight = 1 / std::max(misfit / (10 + 2 * rows), 1.0);
    for (int i : all) {
      dithers_.pull[i] += weight * update.pull[i];
      for (int j : all) dithers_.matrix[i][j] += weight * update.matrix[i][j];
    }
    break;
  }
  solve({});
}

}  // namespace subrayleigh
