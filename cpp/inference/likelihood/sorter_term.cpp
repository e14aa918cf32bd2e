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
    total += std::max(count, 0.0);
    least = std::min(least, std::max(count, 0.0));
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
  // A calibration's error may take a dark rate below zero, and the start must leave no mean there.
  for (const Count& count : counts) {
    if (count.mean < 0 && flux * count.light <= -count.mean) return flux;
  }
  for (int step = 0; dark != 0 && step < 30; ++step) {
    double score = 0, information = 1e-200;
    for (const Count& count : counts) {
      const double mean = std::max(flux * count.light + count.mean, 1e-30), u = count.light / mean;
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
                       double drift_std, ScanOptions options)
    : model_(model),
      exposures_(exposures),
      responses_(model, options.exact),
      own_flux_(!options.steady && model.instrument().sorter().channels() > 1) {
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

std::vector<Channel>& SorterTerm::fit_counts(int index, const Parameters& at,
                                             const Selection& over) {
  const SorterExposure& exposure = exposures_[index];
  std::vector<Channel>& channels = responses_.respond(exposure, over, moments_[index]);
  const int size = static_cast<int>(channels.size());
  counts_.resize(size);
  for (int c = 0; c < size; ++c) {
    const bool corrected = index == corrected_exposure_ && c == corrected_channel_;
    const double noise = exposure.added_noise(c),
                 blur = exposure.blur.empty() ? 0 : exposure.blur[c];
    counts_[c].observed = std::max(exposure.counts[c] + noise + (corrected ? correction_ : 0), 0.0);
    counts_[c].mean = noise + exposure.live[c] * model_.detectors().dark_rate(at, c);
    counts_[c].light = exposure.live[c] * std::max(channels[c].share + blur, 1e-30);
  }
  flux_ = own_flux_ ? fitted_flux(counts_) : at[kFlux];
  for (Count& count : counts_) count.mean = std::max(count.mean + (count.light *= flux_), 1e-200);
  return channels;
}

void SorterTerm::scale(int index, int channel, Parameters& jacobian) const {
  const double live = exposures_[index].live[channel], share = jacobian[kFlux];
  for (double& term : jacobian) term *= flux_ * live;
  jacobian[kFlux] = own_flux_ ? 0 : live * share;
  model_.detectors().add_dark_jacobian(channel, live, jacobian);
}

const std::vector<Count>& SorterTerm::counts(int index, const Parameters& at, double inwards) {
  responses_.set(at);
  const std::vector<Channel>& channels = fit_counts(index, at, model_.unknown());
  for (std::size_t c = 0; c < counts_.size(); ++c) static_cast<Channel&>(counts_[c]) = channels[c];
  if (inwards != 1) responses_.respond(exposures_[index], {}, moments_[index], inwards);
  for (int c = 0; c < static_cast<int>(counts_.size()); ++c) {
    const double factor = flux_ * exposures_[index].live[c];
    scale(index, c, counts_[c].jacobian);
    for (double& term : counts_[c].second) term *= factor;
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b)
        counts_[c].aim_hessian[a][b] = factor * channels[c].aim_hessian[a][b];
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
    std::vector<Channel>& channels = fit_counts(index, at, over);
    const int count = static_cast<int>(channels.size());
    for (const Count& one : counts_) sum.value -= half_deviance(one.observed, one.mean);
    if (over.size() == 0) continue;
    // What a change of the fitted flux could stand in for is taken out of each derivative.
    Parameters shared(at.size());
    double own = 1e-200;
    for (int c = 0; c < count; ++c) {
      scale(index, c, channels[c].jacobian);
      const double share = counts_[c].light / counts_[c].mean;
      own += share * counts_[c].light;
      for (int k : over) shared[k] += share * channels[c].jacobian[k];
    }
    for (int c = 0; c < count; ++c) {
      Channel& channel = channels[c];
      const double taken = own_flux_ ? counts_[c].light / own : 0, weight = 1 / counts_[c].mean;
      const double excess = (counts_[c].observed - counts_[c].mean) * weight;
      const double pull = excess * flux_ * exposures_[index].live[c];
      for (int k : over) channel.jacobian[k] -= taken * shared[k];

      sum.add(channel.jacobian, over, excess, weight);
      for (int k : model_.object().stationary())
        sum.residual_curvature[k][k] -= pull * channel.second[k];
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b < 4; ++b) curvature[a][b] -= pull * channel.aim_hessian[a][b];
      }
    }
  }
  sum.mirror(over);
  add_aim_matrix(curvature, sum.residual_curvature);
}

}  // namespace subrayleigh
