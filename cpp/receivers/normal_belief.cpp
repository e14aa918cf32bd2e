#include "receivers/normal_belief.hpp"

#include <algorithm>
#include <cmath>

#include "inference/fast1d/starts.hpp"
#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

constexpr int kSizeGrid = 16;

/// A posterior on an even grid, which has closed in on it until it is resolved.
struct SizeGrid {
  template <class LogDensity>
  SizeGrid(const LogDensity& log_density, double from, double to) {
    for (int zoom = 0;; ++zoom) {
      low = from;
      step = (to - from) / kSizeGrid;
      for (int i = 0; i < kSizeGrid; ++i) weights[i] = log_density(low + step * (i + 0.5));
      const double top = *std::max_element(weights.begin(), weights.end());
      int first = 0, last = kSizeGrid - 1;
      while (weights[first] < top - 5) ++first;
      while (weights[last] < top - 5) --last;
      if (last - first >= 6 || zoom == 12 || step < 0.01 * low) {
        for (double& weight : weights) total += weight = std::exp(weight - top);
        return;
      }
      from = low + step * std::max(first - 0.5, 0.0);
      to = low + step * std::min<double>(last + 1.5, kSizeGrid);
    }
  }

  double quantile(double share) const {
    double left = share * total;
    int i = 0;
    for (; i < kSizeGrid - 1 && left > weights[i]; ++i) left -= weights[i];
    return low + step * (i + std::fmin(left / weights[i], 1.0));
  }

  double low, step, total = 0;
  std::array<double, kSizeGrid> weights;
};

}  // namespace

LeakCurve::LeakCurve(const Instrument& instrument) {
  const Model model(instrument);
  const double unit = 0.1 / std::sqrt(instrument.source().moment(2));
  for (int i = 0; i <= 40 && (i < 2 || i * unit <= instrument.max_theta()); ++i) {
    check_interrupt();
    const Prospect prospect(model, i * unit);
    const std::vector<Channel> views = SorterView(prospect, true)({});
    for (int c = 0; i == 0 && c < static_cast<int>(views.size()); ++c) {
      if (views[c].jacobian[kSize] > -1e-6 * instrument.source().moment(2)) {
        channels.push_back(c);
      }
    }
    if (channels.empty()) channels = {0};
    t.push_back(square(prospect.theta));
    share.push_back(0);
    for (int c : channels) share.back() += views[c].share;
  }
}

void NormalBelief::locate(Evidence& evidence) {
  const bool dithered = seen_ < evidence.sorter().size();
  // The dither itself takes the walk on to its own time.
  if (!dithered || evidence.instrument().sorter().walk_std == 0) path_.look(evidence);
  if (!dithered) return;
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  const bool turned = evidence.instrument().dimensions() == 2 && pre_estimate.angle_deviation < 0.3;
  Prospect prospect(evidence.model(), theta_, turned ? pre_estimate.angle : 0);
  prospect.variances[kSize] = 4 * t_variance_;
  if (turned) prospect.variances[kAngle] *= square(pre_estimate.angle_deviation);
  SorterView view(prospect, !turned);
  path_.absorb(evidence, std::exchange(seen_, evidence.sorter().size()), prospect, view);
}

NormalBelief::Leak NormalBelief::pooled_leak(Evidence& evidence) const {
  if (aimed_.empty()) return {};
  const Sorter& sorter = evidence.instrument().sorter();
  const Prospect prospect(evidence.model(), theta_);
  SorterView view(prospect, true);
  const auto& channels = view({});
  Response r;
  double dark = 0, read = 0;
  const double seen = evidence.pre_estimate().flux;
  Parameters calibration(prospect.model.size());
  for (int c : curve_.channels) {
    r += response_of(channels[c]);
    dark += sorter.dark_counts[c];
    read += sorter.read_variance(c);
    const Parameters gradient = count_gradient(prospect, {seen, 1}, channels[c]);
    for (int k = kBrightness + 1; k < gradient.size(); ++k) calibration[k] += gradient[k];
  }
  const auto bent = [&](Point e) {
    return Point{r.dxx * e.x + r.dxy * e.y, r.dxy * e.x + r.dyy * e.y};
  };
  const double bends = r.dxx * r.dxx + 2 * r.dxy * r.dxy + r.dyy * r.dyy;
  const Point rate = path_.rate();
  const double smear = dot(rate, bent(rate)) + path_.spread().rate * (r.dxx + r.dyy);

  double total = 0, excess = 0, inverse_scale = 0, noise = 0, aim_error = 0;
  const bool walks = sorter.walk_std > 0;
  const double move = square(sorter.move_std);
  for (std::size_t i = 0; i < aimed_.size(); ++i) {
    const SorterExposure& exposure = evidence.sorter()[aimed_[i]];
    // The filter does not look back along a walk.
    const double time = exposure.start + exposure.duration / 2;
    const double shared = walks ? 0 : path_.spread().at(time),
                 own = walks ? strayed_[i] + move : move;
    const double unknown = shared + own;
    const Point off = walks ? Point{} : path_.at(time) - exposure.axis, tilt{r.dx, r.dy};
    const double flux = counted_flux(evidence, exposure, channels),
                 light = flux * exposure.duration;
    const double stray = dot(tilt + 0.5 * bent(off), off) + unknown * (r.dxx + r.dyy) / 2 +
                         smear * square(exposure.duration) / 24 + dark / flux;
    const auto scatter = [&](double aim) {
      return aim * norm(tilt + bent(off)) + aim * aim * bends / 2;
    };
    const double variance = scatter(shared);
    const double alone = scatter(unknown) - variance + exposure.read_outs * read / square(light);
    double share = 0;
    for (int c : curve_.channels) {
      share += exposure.counts[c] / (flux * std::max(exposure.live[c], 1e-3 * exposure.duration));
    }
    const double w = 1 / ((std::max(r.value + stray, 0.0) + 1 / light) / light + variance + alone);
    total += w;
    excess += w * (share - stray);
    inverse_scale += w * w / light;
    noise += w * w * (std::max(stray, 0.0) / light + alone);
    aim_error += w * std::sqrt(variance);
  }
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  double nuisance = sorter.channels() == 1 ? square(r.value) / pre_estimate.signal : 0;
  for (int k = kBrightness + 1; k < calibration.size(); ++k)
    nuisance += prospect.variances[k] * square(calibration[k]);
  const double scale = total * total / inverse_scale;
  const double shift = (noise + square(aim_error)) / inverse_scale + scale * nuisance;
  return {scale * std::max(excess / total + shift, 0.0), scale, shift};
}

std::vector<Candidate> NormalBelief::weigh(Evidence& evidence) {
  path_.look(evidence);
  const PreEstimate& pre_estimate = evidence.pre_estimate();
  if (aimed_.empty()) theta_ = pre_estimate.theta();
  for (; seen_ < evidence.sorter().size(); ++seen_) {
    aimed_.push_back(seen_);
    const double since = evidence.clock() - evidence.sorter()[seen_].time(0);
    const double walked = square(evidence.instrument().sorter().walk_std) * since;
    strayed_.push_back(std::max(path_.spread().at(evidence.clock()) - walked, 0.0));
  }
  const Leak leak = pooled_leak(evidence);
  const auto log_density = [&](double theta) {
    const double share = interpolate(curve_.t, curve_.share, theta * theta);
    const double mean = leak.scale * std::max(share + leak.shift, 1e-30);
    return pre_estimate.log_likelihood(theta) -
           (leak.scale > 0 ? half_deviance(leak.count, mean) : 0);
  };
  const auto [least, most] = plausible_sizes(evidence);
  const SizeGrid grid(log_density, least, most);
  theta_ = grid.quantile(0.5);
  const double low = grid.quantile(0.003), high = grid.quantile(0.9);
  t_variance_ = square((high * high - low * low) / 4);
  // The smallest size that is still possible loses most by a plan that was made for others, so it
  // has more than its weight. Any more, and objects that send a few photons are aligned too long.
  return {{theta_, 0.4}, {low, 0.12}, {high, 0.48}};
}

}  // namespace subrayleigh
