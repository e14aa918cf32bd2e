#include "planning/detection/companion_counts.hpp"

#include "planning/sorter_view.hpp"

namespace subrayleigh {
namespace {

/// A nuisance's parabola passes through the means at so many standard deviations to each side.
constexpr double kProbedDeviations = 2;
/// No count is weighted as if it expected less than this.
constexpr double kLeastMean = 1e-14;

/// From the means at two values of a nuisance, in its standard deviations, and at zero.
Disturbance parabola(const Vector& middle, double a, const Vector& at_a, double b,
                     const Vector& at_b) {
  Disturbance found{middle, middle};
  for (std::size_t i = 0; i < middle.size(); ++i) {
    const double left = (at_a[i] - middle[i]) / a, right = (at_b[i] - middle[i]) / b;
    found.curvature[i] = 2 * (right - left) / (b - a);
    found.slope[i] = left - found.curvature[i] * a / 2;
  }
  return found;
}

}  // namespace

CompanionCounts::CompanionCounts(const Model& model, double alpha, double photons,
                                 double separation)
    : model_(model),
      alpha_(alpha),
      photons_(photons),
      separation_(separation),
      alone_(model.with_size(separation)) {
  const Instrument& instrument = model.instrument();
  const Sorter& sorter = instrument.sorter();
  if (alpha > 0) pixels_ = bins_.emplace(instrument, Point{}, separation).size();
  if (alpha < 1) channels_ = sorter.channels();
  alone_[kFlux] = photons;
  alone_[kBrightness] = 0;
  const Vector seen = camera_means(alone_), counted = sorter_means(alone_);
  exact_ = means_ = joined(seen, counted);
  for (int i = 0; i < pixels_; ++i)
    noise_.push_back(bins_->read_variance(i) / square(bins_->excess()));
  Parameters dark = alone_;
  dark[kFlux] = 0;
  Vector camera_light = seen, sorter_light = counted;
  add_multiple(camera_light, -1, camera_means(dark));
  add_multiple(sorter_light, -1, sorter_means(dark));
  for (int c = 0; c < channels_; ++c) {
    const SorterBudget budget{photons * (1 - alpha), 1 - alpha};
    const double variance = count_variance(sorter, budget, c, sorter_light[c] / budget.photons);
    noise_.push_back(std::max(variance - counted[c], 0.0));
  }
  add_fitted(camera_light, sorter_light);
  if (channels_ > 0) add_aim(seen, counted);
  for (int k : model.unknown()) {
    if (k == kBackground || k > kBrightness) add_calibration(k);
  }
}

Vector CompanionCounts::camera_means(const Parameters& at) const {
  if (!bins_) return {};
  Vector means = bins_->shares(model_, at);
  for (int i = 0; i < pixels_; ++i) {
    const double background = bins_->background(i) + at[kBackground] - alone_[kBackground];
    means[i] = alpha_ * (at[kFlux] * means[i] + background) / bins_->excess();
  }
  return means;
}

Vector CompanionCounts::sorter_means(const Parameters& at, Point offset) const {
  if (channels_ == 0) return {};
  SorterModel sorter(model_, true);
  sorter.set(at, {model_.instrument().extra_for_modes(offset)});
  Vector means;
  for (const Channel& channel : sorter.respond(offset, {})) {
    const double dark = model_.detectors().dark_rate(at, channel.index);
    means.push_back((1 - alpha_) * (at[kFlux] * std::max(channel.share, 0.0) + dark));
  }
  return means;
}

Vector CompanionCounts::joined(Vector camera, const Vector& sorter) const {
  camera.resize(pixels_);
  camera.insert(camera.end(), sorter.begin(), sorter.end());
  camera.resize(pixels_ + channels_);
  return camera;
}

void CompanionCounts::add_fitted(const Vector& camera_light, const Vector& sorter_light) {
  for (int a = 0; bins_ && a < model_.instrument().dimensions(); ++a) {
    Vector slopes = bins_->shares(model_, alone_, kX + a);
    for (double& slope : slopes) slope *= alpha_ * photons_ / bins_->excess();
    fitted_.push_back(joined(slopes, {}));
  }
  // As in the likelihood, a sorter of several channels has a flux of its own.
  if (bins_) fitted_.push_back(joined(camera_light, channels_ == 1 ? sorter_light : Vector{}));
  if (channels_ > 1) fitted_.push_back(joined({}, sorter_light));
}

void CompanionCounts::add_aim(const Vector& seen, const Vector& counted) {
  const Prospect prospect(model_, separation_);
  const int axes = model_.instrument().dimensions();
  // A moving aim is taken at its mean square over the exposure.
  const double known = prospect.pointing_variance() + prospect.change_variance(alpha_);
  Point corner;
  Vector sum = counted;
  for (int a = 0; a < axes; ++a) {
    double information = bins_ ? 1e-2 : kInfinity;
    for (int i = 0; i < pixels_; ++i)
      information += square(fitted_[a][i]) / (seen[i] + noise_[i] + 1e-200);
    const double deviation = std::sqrt(known + 1 / information);
    if (deviation == 0) return;
    const Point way = deviation * (a ? Point{0, 1} : Point{1, 0});
    const double far = std::min(kProbedDeviations, 1 / deviation);
    const Disturbance own = parabola(counted, -far, sorter_means(alone_, -far * way), far,
                                     sorter_means(alone_, far * way));
    disturbances_.push_back({joined({}, own.slope), joined({}, own.curvature)});
    corner = corner + way;
    add_multiple(sum, 1, sorter_means(alone_, way));
    add_multiple(sum, -1, counted);
  }
  // A mode such as HG11 lights up only if both axes are off.
  const Vector both = sorter_means(alone_, corner);
  for (int c = 0; c < channels_; ++c) means_[pixels_ + c] += std::max(both[c] - sum[c], 0.0);
}

void CompanionCounts::add_calibration(int k) {
  const Parameter& one = model_[k];
  if (model_.background().has(k)) {
    if (bins_) fitted_.push_back(joined(bins_->background_term(model_, k), {}));
    return;
  }
  const double unit = one.prior.flat() ? 1e-3 * one.reach : one.prior.deviation;
  const auto means_at = [&](double deviations) {
    Parameters at = alone_;
    at[k] += deviations * unit;
    return joined(camera_means(at), sorter_means(at));
  };
  // Beside a bound both probes lie on the other side.
  const double below = std::min((alone_[k] - one.least) / unit, kProbedDeviations);
  const double above = std::min((one.most - alone_[k]) / unit, kProbedDeviations);
  const double a = below > above / 4 ? -below : above / 2,
               b = above > below / 4 ? above : -below / 2;
  const Disturbance found = parabola(exact_, a, means_at(a), b, means_at(b));
  if (one.prior.flat()) {
    fitted_.push_back(found.slope);
  } else {
    disturbances_.push_back(found);
  }
}

Vector CompanionCounts::signal(double share, double angle) const {
  Parameters at = alone_;
  at[kBrightness] = share;
  at[kAngle] = angle;
  Vector change = joined(camera_means(at), sorter_means(at));
  add_multiple(change, -1, exact_);
  return change;
}

Vector CompanionCounts::weights(const Vector& signal, double deviations) const {
  // Generalised least squares. A squared nuisance has an exponential tail, which at so many
  // deviations weighs as a normal one of a larger variance does.
  std::vector<const Vector*> columns;
  Parameters precisions;
  for (const Vector& column : fitted_) {
    columns.push_back(&column);
    precisions.push_back(1e-100);
  }
  Vector inverse = means_;
  for (const Disturbance& one : disturbances_) {
    add_multiple(inverse, 0.5, one.curvature);
    columns.insert(columns.end(), {&one.slope, &one.curvature});
    precisions.push_back(1);
    precisions.push_back(2 / std::max(square(deviations) / 4, 1.0));
  }
  for (std::size_t i = 0; i < inverse.size(); ++i) {
    const double variance = std::max(inverse[i] + noise_[i], kLeastMean);
    const double rise = std::max(signal[i] / variance, -0.99);
    inverse[i] = (std::abs(rise) > 1e-8 ? std::log1p(rise) / rise : 1) / variance;
  }
  const int n = precisions.size();
  Square matrix(n);
  Parameters pull(n);
  Vector scaled(inverse.size());
  for (int a = 0; a < n; ++a) {
    for (std::size_t i = 0; i < scaled.size(); ++i) scaled[i] = inverse[i] * (*columns[a])[i];
    pull[a] = dot(scaled, signal);
    for (int b = 0; b <= a; ++b) matrix[a][b] = dot(scaled, *columns[b]);
  }
  const Parameters taken =
      Cholesky::regularised(matrix, Selection::range(0, n), precisions).solve(pull);
  Vector found = signal;
  for (int a = 0; a < n; ++a) add_multiple(found, -taken[a], *columns[a]);
  for (std::size_t i = 0; i < found.size(); ++i) found[i] *= inverse[i];
  return found;
}

}  // namespace subrayleigh
