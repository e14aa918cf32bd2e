#include "inference/fast1d/sorter_likelihood.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

using Nodes = std::array<double, kMostNodes>;

/// Once a lone peak has sunk by this much, another may have overtaken it.
constexpr double kRivalMargin = 8;

/// The flux at which rows with these probabilities best fit their counts.
double fitted_flux(const CountRow* rows, const double* probabilities, std::size_t count) {
  double counts = 0, shares = 1e-300;
  for (std::size_t r = 0; r < count; ++r) {
    counts += rows[r].count;
    shares += rows[r].time * probabilities[r];
  }
  double flux = counts / shares;
  // Expectation and maximisation: each count is split between light and dark.
  for (int step = 0; step < 200; ++step) {
    double light = 0;
    for (std::size_t r = 0; r < count; ++r) {
      const double signal = flux * rows[r].time * probabilities[r];
      light += rows[r].dark > 0 ? rows[r].count * signal / (signal + rows[r].dark) : rows[r].count;
    }
    const double before = flux;
    flux = light / shares;
    if (std::abs(flux - before) <= 1e-9 * flux) break;
  }
  return flux;
}

}  // namespace

SorterLikelihood::SorterLikelihood(Evidence& evidence)
    : evidence_(evidence),
      instrument_(evidence.instrument()),
      channels_(instrument_.sorter().channels()) {
  rows_.reserve(evidence.sorter().size() * channels_ + 1);
  for (const SorterExposure& exposure : evidence.sorter()) {
    for (int c = 0; c < channels_; ++c) {
      rows_.push_back({exposure.counts[c], exposure.live[c],
                       exposure.live[c] * instrument_.sorter().dark_counts[c]});
    }
  }
  if (channels_ == 1 && !rows_.empty() && evidence.camera().lit()) {
    const PreEstimate& pre_estimate = evidence.pre_estimate();
    rows_.push_back({pre_estimate.signal, pre_estimate.signal / pre_estimate.flux, 0});
  }
}

void SorterLikelihood::evaluate(const Rule& emitters, const double* apparent, const double* theta,
                                int count, double* out) {
  // A few exposures at a time, so that one's logarithms need not wait for its probabilities.
  const std::vector<SorterExposure>& exposures = evidence_.sorter();
  const bool shared = channels_ == 1;
  const std::size_t batch = shared ? rows_.size() : std::min<std::size_t>(exposures.size(), 8);
  const std::size_t each = static_cast<std::size_t>(channels_) * count;
  if (probabilities_.size() < batch * each) probabilities_.resize(batch * each);
  double* probabilities = probabilities_.data();
  const Kernels& set = kernels();
  for (std::size_t first = 0; first < exposures.size(); first += batch) {
    const std::size_t size = std::min(batch, exposures.size() - first);
    for (std::size_t e = 0; e < size; ++e) {
      if (e % 8 == 0) check_interrupt();
      instrument_.response().evaluate(emitters, apparent, theta, exposures[first + e].axis.x, count,
                                      probabilities + e * each);
    }
    if (shared) {
      std::fill(probabilities + size * each, probabilities + batch * each, 1.0);
      set.count_likelihood(rows_.data(), static_cast<int>(batch), probabilities, count, out);
    }
    for (std::size_t e = 0; e < size && !shared; ++e) {
      set.count_likelihood(&rows_[(first + e) * channels_], channels_, probabilities + e * each,
                           count, out);
    }
  }
}

PeakSum SorterLikelihood::integrate(double theta, const Spread& prior, const Spread* roughly,
                                    bool needs_top) {
  const Rule& emitters = instrument_.emitters(theta);
  Nodes thetas;
  // Offsets from the prior's mean keep their digits however narrow it is.
  const auto integrand = [&](const double* offsets, int count, double* out) {
    Nodes apparent;
    const double curve = prior.variance > 0 ? -0.5 / prior.variance : 0;
    for (int i = 0; i < count; ++i) {
      apparent[i] = prior.mean + offsets[i];
      thetas[i] = theta;
      out[i] = curve * square(offsets[i]);
    }
    for (int i = 0; i < count && !prior.normal(); ++i) out[i] += prior.residual(apparent[i]);
    evaluate(emitters, apparent.data(), thetas.data(), count, out);
  };
  if (prior.variance < 1e-24) {
    const std::array<double, kLanes> offsets{};
    std::array<double, kLanes> values;
    integrand(offsets.data(), kLanes, values.data());
    return {values[0], prior.mean, 0, {prior.mean, 0, values[0]}};
  }
  const double deviation = std::sqrt(prior.variance);
  const double smooth = 0.3 / instrument_.psf().traits().sharpness;
  const auto within = [&](double z) {
    const double half = std::min(z * deviation, std::max(6.5 * deviation, 30.0));
    return integrate_peaks(std::ref(integrand), kernels().exponentiate, -half, half, smooth);
  };
  std::optional<PeakSum> found;
  if (roughly && roughly->variance > 0) {
    found = sketch_peak(std::ref(integrand), kernels().exponentiate, roughly->mean - prior.mean,
                        std::sqrt(roughly->variance));
  }
  if (!found && !needs_top && misses_ < 2 && prior.normal()) {
    const Peak near = lone_peak_.value_or(Peak{prior.mean, deviation, 0});
    // Under a wider bell, the counts could make a needle between two nodes.
    if (near.width < 0.1 * smooth) {
      found = integrate_near_normal(std::ref(integrand), kernels().exponentiate,
                                    near.x - prior.mean, near.width);
      if (found && found->top.value < near.value - kRivalMargin) found.reset();
      misses_ = found ? 0 : misses_ + 1;
    }
  }
  if (!found && lone_peak_) {
    const double middle = lone_peak_->x - prior.mean, half = 8 * lone_peak_->width;
    found = integrate_known_peak(std::ref(integrand), kernels().exponentiate, middle - half,
                                 middle + half, lone_peak_->value - kRivalMargin);
  }
  if (!found) {
    // The counts can only lower the integrand, so the prior alone bounds what lies further out.
    found = within(6.5);
    const double needed = std::sqrt(2 * std::max(kPeakCut - 4 - found->top.value, 0.0));
    if (needed > 6.5) found = within(1.1 * needed);
    // Counts on one or two axes leave a mirror image of the peak, and those on more seldom do.
    if (evidence_.sorter().size() > 2 && found->variance < 0.1 * prior.variance &&
        found->variance < 4 * square(found->top.width) &&
        (!lone_peak_ || found->top.value > lone_peak_->value - kRivalMargin)) {
      lone_peak_ = {prior.mean + found->mean, std::sqrt(found->variance), found->top.value};
      misses_ = 0;
    }
  }
  PeakSum sum = *found;
  sum.log_integral -= std::log(kSqrtTwoPi * deviation);
  sum.mean += prior.mean;
  sum.top.x += prior.mean;
  return sum;
}

PeakSum SorterLikelihood::scan(double apparent, double low, double high, std::vector<Peak>* peaks) {
  const PreEstimate& pre_estimate = evidence_.pre_estimate();
  const auto integrand = [&](const double* thetas, int count, double* out) {
    Nodes places;
    for (int i = 0; i < count; ++i) {
      places[i] = apparent;
      out[i] = pre_estimate.signal > 0 ? pre_estimate.log_likelihood(thetas[i]) : 0;
    }
    evaluate(instrument_.emitters(thetas[count - 1]), places.data(), thetas, count, out);
  };
  const double smooth = 0.6 / (instrument_.source().span() * instrument_.psf().traits().sharpness);
  return integrate_peaks(std::ref(integrand), kernels().exponentiate, low, high, smooth, peaks);
}

Vector SorterLikelihood::expected_counts(double theta, double apparent) {
  const Rule& emitters = instrument_.emitters(theta);
  Vector means(rows_.size(), 1.0);
  std::size_t r = 0;
  for (const SorterExposure& exposure : evidence_.sorter()) {
    for (int c = 0; c < channels_; ++c) {
      means[r++] = std::max(
          instrument_.response().evaluate(emitters, c, apparent - exposure.axis.x, theta), 1e-30);
    }
  }
  const std::size_t group = channels_ == 1 ? rows_.size() : channels_;
  for (std::size_t first = 0; first < rows_.size(); first += group) {
    const double flux = fitted_flux(&rows_[first], &means[first], group);
    for (std::size_t i = first; i < first + group; ++i) {
      means[i] = flux * rows_[i].time * means[i] + rows_[i].dark;
    }
  }
  means.resize(r);
  return means;
}

double SorterLikelihood::pick_informative_count(double theta, double apparent) {
  const Vector here = expected_counts(theta, apparent);
  const Vector larger = expected_counts(1.01 * theta + 1e-6, apparent);
  double most = -1;
  for (std::size_t r = 0; r < here.size(); ++r) {
    const double information = square(larger[r] - here[r]) / (larger[r] + here[r] + 1e-300);
    if (information <= most) continue;
    most = information;
    informative_ = r;
    informative_count_ = rows_[r].count;
    informative_sign_ = larger[r] > here[r] ? 1 : -1;
  }
  return informative_count_;
}

void SorterLikelihood::correct_continuity(double amount) {
  rows_[informative_].count = std::max(informative_count_ + informative_sign_ * amount, 0.0);
}

}  // namespace subrayleigh
