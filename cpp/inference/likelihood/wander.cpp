#include "inference/likelihood/wander.hpp"

#include <algorithm>
#include <numeric>

#include "model/sorter_model.hpp"
#include "numerics/information.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The smoother is linearised afresh so many times.
constexpr int kSmootherPasses = 4;
/// A count's curvature in the aim is taken as this many times the noise that it is. Counts in a
/// null then say nothing of the path, as they must not: they are needed for the size.
constexpr double kCurvatureCaution = 5;
/// An exposure that is nearer than this to the object, in PSF widths, is no dither.
constexpr double kLeastDither = 0.3;

const Rule kAimRule = gauss_hermite(3);

/// A symmetric matrix in x and y.
struct Spread2 {
  double xx = 0, xy = 0, yy = 0;

  Spread2 operator+(const Spread2& b) const { return {xx + b.xx, xy + b.xy, yy + b.yy}; }
  Point operator*(Point p) const { return {xx * p.x + xy * p.y, xy * p.x + yy * p.y}; }
  Spread2 inverse() const {
    const double determinant = xx * yy - xy * xy;
    return {yy / determinant, -xy / determinant, xx / determinant};
  }
};

Spread2 round_spread(double variance) { return {variance, 0, variance}; }

/// A normal likelihood of the aim: its precision, and that times its mean.
struct AimLikelihood {
  Spread2 precision;
  Point pull;

  AimLikelihood operator+(const AimLikelihood& b) const {
    return {precision + b.precision, pull + b.pull};
  }
  /// After a normal step of this variance on each axis.
  AimLikelihood stepped(double variance) const {
    const Spread2& p = precision;
    const Spread2 keep =
        Spread2{1 + variance * p.xx, variance * p.xy, 1 + variance * p.yy}.inverse();
    const Point first = keep * Point{p.xx, p.xy};
    return {{first.x, first.y, (keep * Point{p.xy, p.yy}).y}, keep * pull};
  }
};

double curvature_product(const Channel& a, const Channel& b) {
  const AimMatrix &p = a.aim_hessian, &q = b.aim_hessian;
  return p[0][0] * q[0][0] + 2 * p[0][1] * q[0][1] + p[1][1] * q[1][1];
}

class Wander {
 public:
  Wander(const Model& model, const RoughFit& fit, std::vector<SorterExposure>& exposures)
      : sorter_(model.instrument().sorter()),
        plane_(model.instrument().dimensions() == 2),
        fit_(fit),
        view_(model) {
    view_.set(fit.at);
    if (model.object().sized()) size_ = {kSize};
    for (SorterExposure& exposure : exposures) stops_.push_back({&exposure});
    std::stable_sort(stops_.begin(), stops_.end(),
                     [](auto& a, auto& b) { return a.exposure->start < b.exposure->start; });
    share_out();
    for (int pass = 0; pass < kSmootherPasses; ++pass) smooth(pass == 0);
    find_own_errors();
    for (Stop& stop : stops_) allow(stop);
  }

 private:
  /// One exposure. Its variances are on each axis.
  struct Stop {
    SorterExposure* exposure;
    double move = 0;      ///< The variance of its move's error, unless all exposures share that.
    double repeats = 1;   ///< The time for which the stage stayed there, over its own.
    double step = 0;      ///< The variance of the walk since the one before.
    Point place = {};     ///< The apparent centroid.
    double variance = 0;  ///< Of that.
    AimLikelihood own = {}, so_far = {};
    double walk = 0;   ///< The part of that variance which the pointing error does not carry.
    double alike = 1;  ///< The time of the exposures that share that part, over its own.
  };

  double mean_variance(const Spread2& s) const { return plane_ ? (s.xx + s.yy) / 2 : s.xx; }

  void share_out() {
    const SorterExposure& first = *stops_[0].exposure;
    const double walk = square(sorter_.walk_std);
    shared_ = walk * (first.start + first.duration / 3);
    for (auto begin = stops_.begin(), end = begin; begin != stops_.end(); begin = end) {
      double time = 0;
      for (; end != stops_.end() && end->exposure->axis == begin->exposure->axis; ++end)
        time += end->exposure->duration;
      const bool all = begin == stops_.begin() && end == stops_.end();
      if (all) shared_ += square(sorter_.move_std);
      for (auto stop = begin; stop != end; ++stop) {
        stop->move = all ? 0 : square(sorter_.move_std);
        stop->repeats = time / stop->exposure->duration;
      }
    }
    // A drift is followed as one more walk would be.
    const double rate = walk + square(sorter_.drift_std);
    for (std::size_t e = 1; e < stops_.size(); ++e) {
      const SorterExposure &a = *stops_[e - 1].exposure, &b = *stops_[e].exposure;
      stops_[e].step = rate * std::max(b.time(0) - a.time(0) - (a.duration + b.duration) / 6, 0.0);
    }
    prior_variance_ = fit_.centroid_variance + square(sorter_.pointing_std) + shared_ + 1e-16;
  }

  /// The photons that an exposure saw in unit time.
  double flux(const SorterExposure& exposure, const std::vector<Channel>& channels) const {
    double counts = 0, shares = 1e-100;
    for (std::size_t c = 0; c < channels.size(); ++c) {
      counts += exposure.counts[c] - exposure.live[c] * sorter_.dark_counts[c];
      shares += exposure.live[c] * std::max(channels[c].share, 0.0);
    }
    return channels.size() == 1 && fit_.at[kFlux] > 1 ? fit_.at[kFlux]
                                                      : std::max(counts, 1.0) / shares;
  }

  AimLikelihood linearised(const Stop& stop) {
    enum : int { kAimX, kAimY, kResidual, kOwnFlux, kMoveX, kMoveY, kOwnSize, kUnknowns };
    const SorterExposure& exposure = *stop.exposure;
    const std::vector<Channel>& channels =
        view_.respond(stop.place - exposure.axis, size_, exposure);
    const double rate = flux(exposure, channels), move = std::sqrt(stop.move * stop.repeats);
    const double unknown = stop.variance + stop.move;
    Information fisher(kUnknowns);
    for (std::size_t c = 0; c < channels.size(); ++c) {
      const Channel& one = channels[c];
      const double light = rate * exposure.live[c];
      const double blur = unknown * (one.aim_hessian[0][0] + one.aim_hessian[1][1]) / 2;
      const double mean =
          light * std::max(one.share + blur, 0.0) + exposure.live[c] * sorter_.dark_counts[c];
      Parameters row(kUnknowns);
      row[kMoveX] = move * (row[kAimX] = light * one.jacobian[kX]);
      row[kMoveY] = move * (row[kAimY] = light * one.jacobian[kY]);
      row[kResidual] = exposure.counts[c] - mean;
      row[kOwnFlux] = channels.size() > 1 ? light * one.share : 0;
      if (size_.size()) row[kOwnSize] = light * one.jacobian[kSize] * std::sqrt(fit_.t_variance);
      const double curved =
          square(kCurvatureCaution * light * unknown) * curvature_product(one, one);
      fisher.add(row, 1 / ((mean + std::max(exposure.counts[c], 0.0) + 1) / 2 + curved / 2 +
                           exposure.read_variance(sorter_, c)));
    }
    for (int k : {kMoveX, kMoveY, kOwnSize}) fisher.add_prior(k, 1);
    fisher.shrink(kOwnFlux);
    const Spread2 precision{fisher(kAimX, kAimX), fisher(kAimX, kAimY), fisher(kAimY, kAimY)};
    return {precision,
            precision * stop.place + Point{fisher(kAimX, kResidual), fisher(kAimY, kResidual)}};
  }

  void locate(Stop& stop, const AimLikelihood& known) const {
    const Spread2 covariance = known.precision.inverse();
    stop.place = covariance * known.pull;
    stop.variance = mean_variance(covariance);
  }

  /// A filter forwards, and one backwards. The first pass linearises where the filter stands.
  void smooth(bool first) {
    const Point start = centroid_of(fit_.at) + pointing_of(fit_.at);
    AimLikelihood known{round_spread(1 / prior_variance_), (1 / prior_variance_) * start};
    for (Stop& stop : stops_) {
      check_interrupt();
      known = known.stepped(stop.step);
      if (first) locate(stop, known);
      stop.so_far = known = known + (stop.own = linearised(stop));
    }
    known = {};
    for (auto stop = stops_.rbegin(); stop != stops_.rend(); ++stop) {
      locate(*stop, stop->so_far + known);
      known = (known + stop->own).stepped(stop->step);
    }
  }

  bool dither(const Stop& stop) const {
    return norm(stop.place - stop.exposure->axis) > square(kLeastDither);
  }

  void find_own_errors() {
    Spread2 all = round_spread(1 / prior_variance_);
    for (const Stop& stop : stops_) all = all + stop.own.precision;
    pinned_ = mean_variance(all.inverse());
    if (sorter_.walk_std == 0) return;
    const std::size_t count = stops_.size();
    for (Stop& stop : stops_) {
      stop.walk = std::max(stop.variance - pinned_, 0.0) +
                  square(sorter_.walk_std) * stop.exposure->duration / 6;
    }
    // Neighbours' errors are correlated, and those further apart by the product of all between.
    Vector links(count + 1);
    for (std::size_t e = 1; e < count; ++e) {
      const Stop &a = stops_[e - 1], &b = stops_[e];
      const double filtered = mean_variance(a.so_far.precision.inverse());
      const double covariance = b.variance * filtered / (filtered + b.step) - pinned_;
      links[e] = std::clamp(covariance / (std::sqrt(a.walk * b.walk) + 1e-300), 0.0, 1.0);
    }
    for (bool backwards : {false, true}) {
      double times[2] = {};
      for (std::size_t i = 0; i < count; ++i) {
        const std::size_t e = backwards ? count - 1 - i : i;
        for (double& time : times) time *= links[e + backwards];
        double& same_kind = times[dither(stops_[e])];
        stops_[e].alike += same_kind / stops_[e].exposure->duration;
        same_kind += stops_[e].exposure->duration;
      }
    }
  }

  void allow(Stop& stop) {
    check_interrupt();
    SorterExposure& exposure = *stop.exposure;
    const int count = sorter_.channels();
    exposure.shared_variance = shared_;
    exposure.slip = sorter_.walk_std > 0 ? stop.place - stops_[0].place : Point{};
    exposure.blur.assign(count, 0);
    exposure.noise.resize(count);
    for (int c = 0; c < count; ++c) exposure.noise[c] = exposure.read_variance(sorter_, c);
    const double variance = stop.move + stop.walk;
    if (variance == 0) return;

    const Point offset = stop.place - exposure.axis;
    const std::vector<Channel> centre = view_.respond(offset, {}, exposure);
    const double rate = flux(exposure, centre);
    double total = 1e-100;
    for (const Channel& channel : centre) total += channel.share;
    const auto part = [&](int c) { return count > 1 ? centre[c].share / total : 0; };
    // The moments of each share's change, less what a change of the flux would undo.
    Vector mean(count), change(count);
    Matrix covariance(count, Vector(count));
    for (int node = 0; node < (plane_ ? 9 : 3); ++node) {
      const Point error{kAimRule.nodes[node % 3], plane_ ? kAimRule.nodes[node / 3] : 0};
      const double weight = kAimRule.weights[node % 3] * (plane_ ? kAimRule.weights[node / 3] : 1);
      const auto& moved = view_.respond(offset + std::sqrt(variance) * error, {}, exposure);
      for (int c = 0; c < count; ++c) change[c] = moved[c].share - centre[c].share;
      add_multiple(exposure.blur, weight, change);
      const double sum = std::accumulate(change.begin(), change.end(), 0.0);
      for (int c = 0; c < count; ++c) change[c] -= part(c) * sum;
      add_multiple(mean, weight, change);
      for (int c = 0; c < count; ++c) add_multiple(covariance[c], weight * change[c], change);
    }
    const double inflation = (stop.move * stop.repeats + stop.walk * stop.alike) / variance;
    for (int c = 0; c < count; ++c) {
      for (int d = 0; d < count; ++d) {
        // The aim that all share is not known either, and tilts the response.
        const double tilted = variance * pinned_ * curvature_product(centre[c], centre[d]);
        covariance[c][d] = inflation * rate * rate * exposure.live[c] * exposure.live[d] *
                           (covariance[c][d] - mean[c] * mean[d] + tilted);
      }
    }
    int brightest = 0;
    for (int c = 0; c < count; ++c) brightest = part(c) > part(brightest) ? c : brightest;
    for (int c = 0; c < count; ++c) {
      // The counts are taken as independent, so channels that err together share their weight. The
      // brightest one only stands for the flux.
      double weight = 1;
      for (int d = 0; d < count; ++d) {
        if (d == c || d == brightest || c == brightest) continue;
        const double shot = rate * exposure.live[d] * std::abs(centre[d].share) + exposure.noise[d];
        weight +=
            square(covariance[c][d]) / (covariance[c][c] * (covariance[d][d] + shot) + 1e-300);
      }
      exposure.noise[c] += weight * std::max(covariance[c][c], 0.0) / std::max(1 - part(c), 0.01);
    }
  }

  const Sorter& sorter_;
  bool plane_;
  const RoughFit& fit_;
  SorterModel view_;
  Selection size_;
  std::vector<Stop> stops_;
  double shared_ = 0, prior_variance_ = 0;
  double pinned_ = 0;  ///< The variance of the aim, had it stood still.
};

}  // namespace

void allow_for_wander(const Model& model, const RoughFit& fit,
                      std::vector<SorterExposure>& exposures) {
  if (!exposures.empty()) Wander(model, fit, exposures);
}

}  // namespace subrayleigh
