#include "receivers/path_filter.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The place of the residual in a Fisher matrix.
constexpr int kResidual = 4;

/// The precision that stands for an exact value.
constexpr double kExact = 1e40;

/// A distance over which a sorter's response is about straight.
constexpr double kStraight = 0.4;

}  // namespace

double counted_flux(Evidence& evidence, const SorterExposure& exposure,
                    const std::vector<ChannelView>& channels) {
  const double seen = evidence.pre_estimate().flux;
  if (channels.size() == 1) return seen;
  double counts = 0, shares = 0;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    counts += exposure.counts[c] - exposure.live[c] * evidence.instrument().sorter().dark_counts[c];
    shares += exposure.live[c] * std::max(channels[c].response.value, 0.0);
  }
  return (std::max(counts, 0.0) + 3) / (shares + 3 / seen);
}

void PathFilter::look(Evidence& evidence) {
  const Sorter& sorter = evidence.instrument().sorter();
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  if (!started_) origin_ = pre_estimate.centroid;
  started_ = true;
  plane_ = evidence.instrument().dimensions() == 2;
  const Point centroid = pre_estimate.centroid - origin_;
  const double start = std::min(1 / (pre_estimate.variance + square(sorter.pointing_std)), kExact);
  const double rate = std::min(1 / square(sorter.drift_std), kExact);
  prior_ = {};
  prior_.add({1, 0, 0, 0, centroid.x}, start);
  prior_.add({0, 1, 0, 0, centroid.y}, plane_ ? start : kExact);
  prior_.add_prior(2, rate);
  prior_.add_prior(3, plane_ ? rate : kExact);
  solve({});
}

void PathFilter::solve(const PathInformation& more) {
  // Gauss-Jordan in place leaves the covariance, and the mean in the last column.
  double m[4][5];
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 5; ++j) m[i][j] = prior_(i, j) + dithers_(i, j) + more(i, j);
  }
  for (int k = 0; k < 4; ++k) {
    const double inverse = 1 / std::max({m[k][k], prior_(k, k), 1e-6});
    m[k][k] = 1;
    for (double& entry : m[k]) entry *= inverse;
    for (int i = 0; i < 4; ++i) {
      if (i == k) continue;
      const double factor = std::exchange(m[i][k], 0.0);
      for (int j = 0; j < 5; ++j) m[i][j] -= factor * m[k][j];
    }
  }
  for (int i = 0; i < 4; ++i) mean_[i] = m[i][kResidual];
  const auto both = [&](int i, int j) {
    return plane_ ? (m[i][j] + m[i + 1][j + 1]) / 2 : m[i][j];
  };
  spread_ = {both(0, 0), both(0, 2), both(2, 2)};
}

PathFilter::PathInformation PathFilter::linearised(Evidence& evidence, std::size_t first,
                                                   const Prospect& prospect,
                                                   SorterView& view) const {
  constexpr int kOthers = kResidual + 1, kOwnFlux = kOthers + kShared, kAll = kOwnFlux + 1;
  const Sorter& sorter = evidence.instrument().sorter();
  const Point v = rate();
  FisherSum<kAll> fisher;
  for (std::size_t e = first; e < evidence.sorter().size(); ++e) {
    const SorterExposure& exposure = evidence.sorter()[e];
    const double time = exposure.start + exposure.duration / 2;
    const auto& channels = view(at(time) - exposure.axis);
    const double flux = counted_flux(evidence, exposure, channels);
    for (int c = 0; c < sorter.channels(); ++c) {
      const Response& r = channels[c].response;
      const double bend = v.x * v.x * r.dxx + 2 * v.x * v.y * r.dxy + v.y * v.y * r.dyy;
      const double share = std::max(r.value + bend * square(exposure.duration) / 24, 0.0);
      const double light = flux * exposure.live[c];
      if (!(light > 0)) continue;
      const double mean = light * share + exposure.live[c] * sorter.dark_counts[c];
      std::array<double, kAll> row{r.dx, r.dy, time * r.dx, time * r.dy,
                                   (exposure.counts[c] - mean) / light};
      const auto others = count_gradient<kShared>(prospect, {flux, 1}, channels[c]);
      std::copy(others.begin(), others.end(), &row[kOthers]);
      row[kOwnFlux] = share;
      // Half of the variance is the count's own, lest a model near a null be trusted too far.
      fisher.add(row, 2 * light * light / (mean + exposure.counts[c] + 0.5));
    }
    if (sorter.channels() > 1) fisher.fit(kOwnFlux);
  }
  if (sorter.channels() == 1) fisher.add_prior(kOwnFlux, evidence.pre_estimate().signal);
  for (int k = 0; k < kShared; ++k) {
    if (fisher(kOthers + k, kOthers + k) > 0) {
      fisher.add_prior(kOthers + k, std::min(1 / prospect.variances[k], kExact));
    }
  }
  return fisher.leading<kOthers>();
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
          const double rate = flux * std::max(channels[c].response.value, 0.0) + dark[c];
          misfit += 2 * square(std::sqrt(exposure.counts[c]) - std::sqrt(exposure.live[c] * rate));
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
  search(evidence, first, view);
  PathInformation update;
  for (int step = 0; step < 12; ++step) {
    check_interrupt();
    const State from = mean_;
    const Point before = at(now);
    const PathInformation local = linearised(evidence, first, prospect, view);
    update = local;
    update.shift(kResidual, from);
    solve(update);
    const double distance = std::sqrt(norm(at(now) - before));
    if (step < 11 && square(distance) > 0.1 * std::sqrt(spread_.at(now))) {
      // The response is straight over less than a width.
      const double share = std::min(0.6 / distance, 1.0);
      for (int i = 0; i < 4; ++i) mean_[i] = from[i] + share * (mean_[i] - from[i]);
      continue;
    }
    // A dither that nothing explains is believed the less, so that another follows.
    PathInformation rest = local;
    rest.shift(kResidual, State{from[0] - mean_[0], from[1] - mean_[1], from[2] - mean_[2],
                                from[3] - mean_[3]});
    const double rows =
        1.0 * (evidence.sorter().size() - first) * evidence.sorter()[0].counts.size();
    dithers_.add(update, 1 / std::max(rest(kResidual, kResidual) / (10 + 2 * rows), 1.0));
    break;
  }
  solve({});
}

}  // namespace subrayleigh
