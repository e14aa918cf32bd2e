#include "inference/likelihood/sorter_term.hpp"

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

const std::array<Rule, 5> kMomentRules{gauss_legendre(2), gauss_legendre(3), gauss_legendre(6),
                                       gauss_legendre(16), gauss_legendre(48)};
/// The average over an exposure may err by this share of the noise of its least count.
constexpr double kMomentTolerance = 0.02;
/// A drift is followed up to so many of its deviations.
constexpr double kDriftDeviations = 4;

/// A rule that averages an exposure in which the aim may travel this far. Null if its middle does.
const Rule* moment_rule(const SorterExposure& exposure, double travel) {
  double total = 0, least = kInfinity;
  for (double count : exposure.counts) {
    total += count;
    least = std::min(least, count);
  }
  // The remainders of the rules of one node and of two.
  const double tolerance = kMomentTolerance * std::sqrt(1 + least) / (1 + total);
  if (square(travel) / 48 < tolerance) return nullptr;
  if (std::pow(travel, 4) / 5000 < tolerance) return &kMomentRules[0];
  return &kMomentRules[travel < 0.6 ? 1 : travel < 3 ? 2 : travel < 12 ? 3 : 4];
}

/// The flux that fits best, where each count holds its dark mean, and its light at unit flux.
double fitted_flux(const std::vector<Count>& counts) {
  double counted = 0, dark = 0, shares = 0;
  for (const Count& count : counts) {
    counted += count.observed;
    dark += count.mean;
    shares += count.light;
  }
  double flux = (std::max(counted - dark, 1e-3 * counted) + 1e-100) / shares;
  for (int step = 0; dark > 0 && step < 30; ++step) {
    double score = 0, information = 1e-200;
    for (const Count& count : counts) {
      const double mean = flux * count.light + count.mean, u = count.light / mean;
      score += (count.observed - mean) * u;
      information += (count.observed + 1e-3 * mean) * u * u;
    }
    const double move = std::max(score / information, -0.9 * flux);
    flux += move;
    if (move * score < 1e-7) break;
  }
  return flux;
}

}  // namespace

SorterTerm::SorterTerm(const Model& model, const std::vector<SorterExposure>& exposures,
                       double drift_std)
    : model_(model), exposures_(exposures), responses_(model) {
  const double speed = kDriftDeviations * drift_std * model.instrument().sharpness();
  for (const SorterExposure& exposure : exposures) {
    moments_.push_back(moment_rule(exposure, speed * exposure.duration));
  }
}

void SorterTerm::correct_continuity(int exposure, int channel, double amount) {
  corrected_exposure_ = exposure;
  corrected_channel_ = channel;
  correction_ = amount;
}

void SorterTerm::fit_counts(int index, const Parameters& at, const Selection& over) {
  const SorterExposure& exposure = exposures_[index];
  const std::vector<Channel>& channels = responses_.respond(exposure, over, moments_[index]);
  const int size = static_cast<int>(channels.size());
  counts_.resize(size);
  for (int c = 0; c < size; ++c) {
    const bool corrected = index == corrected_exposure_ && c == corrected_channel_;
    counts_[c].observed = std::max(exposure.counts[c] + (corrected ? correction_ : 0), 0.0);
    counts_[c].mean = exposure.live[c] * model_.detectors().dark_rate(at, c);
    counts_[c].light = exposure.live[c] * std::max(channels[c].share, 1e-30);
  }
  const double flux = flux_ = size > 1 ? fitted_flux(counts_) : at[kFlux];
  for (int c = 0; c < size; ++c) {
    Count& count = counts_[c];
    const double factor = flux * exposure.live[c];
    count.jacobian = channels[c].jacobian;
    count.second = channels[c].second;
    for (double& term : count.jacobian) term *= factor;
    for (int k : model_.object().stationary()) count.second[k] *= factor;
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) count.aim_hessian[a][b] = factor * channels[c].aim_hessian[a][b];
    }
    count.jacobian[kFlux] = size == 1 ? count.light : 0;
    model_.detectors().add_dark_jacobian(exposure.live[c], count.jacobian);
    count.light *= flux;
    count.mean = std::max(count.mean + count.light, 1e-200);
  }
}

const std::vector<Count>& SorterTerm::counts(int index, const Parameters& at, double inwards) {
  responses_.set(at);
  fit_counts(index, at, model_.unknown());
  if (inwards == 1) return counts_;
  const std::vector<Channel> there = responses_.respond(exposures_[index], {}, moments_[index]);
  const auto& nearer = responses_.respond(exposures_[index], {}, moments_[index], inwards);
  for (std::size_t c = 0; c < counts_.size(); ++c) {
    const double factor = counts_[c].light / std::max(there[c].share, 1e-30);
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b)
        counts_[c].aim_hessian[a][b] = factor * nearer[c].aim_hessian[a][b];
    }
  }
  return counts_;
}

void SorterTerm::add(const Parameters& at, const Selection& over, Expansion& sum,
                     const std::vector<bool>* skipped) {
  if (exposures_.empty()) return;
  responses_.set(at);
  AimMatrix curvature{};
  for (int index = 0; index < size(); ++index) {
    if (skipped && (*skipped)[index]) continue;
    if (index % 256 == 255) check_interrupt();
    fit_counts(index, at, over);
    // What a change of the fitted flux could stand in for is taken out of each derivative.
    Parameters shared(at.size());
    double own = 1e-200;
    for (const Count& count : counts_) {
      const double share = count.light / count.mean;
      own += share * count.light;
      for (int k : over) shared[k] += share * count.jacobian[k];
    }
    for (Count& count : counts_) {
      const double taken = counts_.size() > 1 ? count.light / own : 0;
      const double excess = (count.observed - count.mean) / count.mean;
      for (int k : over) count.jacobian[k] -= taken * shared[k];
      sum.value -= half_deviance(count.observed, count.mean);
      sum.add(count.jacobian, over, excess, 1 / count.mean);
      for (int k : model_.object().stationary())
        sum.residual_curvature[k][k] -= excess * count.second[k];
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b < 4; ++b) curvature[a][b] -= excess * count.aim_hessian[a][b];
      }
    }
  }
  add_aim_matrix(curvature, sum.residual_curvature);
}

}  // namespace subrayleigh
