#include "planning/detection/contrast_limit.hpp"

#include "numerics/roots.hpp"
#include "planning/detection/companion_counts.hpp"
#include "planning/detection/quantum_pair.hpp"

namespace subrayleigh {
namespace {

constexpr double kEqualShare = 0.5, kLeastShare = 1e-15;
/// Of the logarithm of a share.
constexpr double kShareTolerance = 2e-3;
/// The mean over so many directions is exact for harmonics up to the fourth.
constexpr int kTrueAngles = 5;
/// The directions at which matched sums are compared, and their largest distance in PSF widths.
constexpr int kTemplateAngles = 24;
constexpr double kTemplateArc = 0.5;

/// The least share at which `excess` is positive, from a first guess. It must rise with the share.
template <class F>
double least_share(F&& excess, double guess, double factor) {
  const auto at = [&](double x) { return excess(std::exp(x)); };
  const double lowest = std::log(kLeastShare), highest = std::log(kEqualShare);
  double a = std::clamp(std::log(guess), lowest, highest), fa = at(a);
  for (double step = std::log(factor) * (fa > 0 ? -1 : 1);; step *= 1.5) {
    if (a == (step > 0 ? highest : lowest)) return step > 0 ? kInfinity : kLeastShare;
    const double b = std::clamp(a + step, lowest, highest), fb = at(b);
    if ((fb > 0) != (fa > 0)) return std::exp(find_root(at, a, b, fa, fb, kShareTolerance));
    a = b;
    fa = fb;
  }
}

class CompanionTest {
 public:
  CompanionTest(const Model& model, const Detection& detection, double alpha)
      : detection_(detection),
        counts_(model, alpha, detection.photons, detection.separation),
        deviations_(normal_quantile(detection.false_alarm)),
        steps_(alpha == 0) {
    const Instrument& instrument = model.instrument();
    turns_ = instrument.dimensions() == 2 && (alpha > 0 || !instrument.round_modes());
    arc_ = std::min(
        2 * kPi, kTemplateAngles * kTemplateArc / (detection.separation * instrument.sharpness()));
    angles_ = {detection.angle.value_or(0)};
    const bool round = instrument.round_modes() && instrument.round_psf() &&
                       instrument.camera().ideal() && !instrument.departures();
    if (!turns_ || round || detection.angle) return;
    angles_.clear();
    for (int i = 0; i < kTrueAngles; ++i) angles_.push_back(2 * kPi * (i + 0.1) / kTrueAngles);
  }

  double limit() {
    // Where the signal is as many normal deviations as the false alarm asks for.
    const auto deflection = [&](double share) {
      const Vector signal = counts_.signal(share, angles_[0]);
      return std::log(std::max(dot(counts_.weights(signal, deviations_), signal), 1e-300) /
                      square(deviations_ + 0.1));
    };
    const double guess = std::min(least_share(deflection, 1e-3, 10), kEqualShare);
    if (turns_) compare_directions(guess);
    return least_share([&](double share) { return power(share) - detection_.power; }, guess, 1.5);
  }

 private:
  /// Finds the mean signal, and how many independent tests the matched sums amount to. For a long
  /// curve of them that is Rice's formula, and mirror images count once.
  void compare_directions(double share) {
    Matrix signals, weights;
    mean_signal_.assign(counts_.means().size(), 0);
    for (int i = 0; i < kTemplateAngles; ++i) {
      signals.push_back(counts_.signal(share, arc_ * (i + 0.5) / kTemplateAngles));
      weights.push_back(counts_.weights(signals[i], deviations_));
      add_multiple(mean_signal_, 1 / (share * kTemplateAngles), signals[i]);
    }
    // The covariance of two sums is the one's weights times the other's signal.
    Square products(kTemplateAngles);
    for (int i = 0; i < kTemplateAngles; ++i) {
      for (int j = 0; j < kTemplateAngles; ++j) products[i][j] = dot(weights[i], signals[j]);
    }
    tests_ = 0;
    for (int i = 0; i < kTemplateAngles; ++i) {
      double alike = 0;
      for (int j = 0; j < kTemplateAngles; ++j) {
        const double scale = std::sqrt(std::abs(products[i][i] * products[j][j])) + 1e-300;
        const double correlation =
            i == j ? 1 : std::min((products[i][j] + products[j][i]) / (2 * scale), 1.0);
        alike += std::exp(-square(deviations_) * (1 - correlation));
      }
      tests_ += 2 * kPi / arc_ / alike;
    }
  }

  /// The chance that the highest of so many `tests` passes, if this one has the signal.
  double power_of(const Vector& weights, const Vector& signal, double tests) const {
    Vector means = counts_.means();
    add_multiple(means, 1, signal);
    const CountSum with(weights, means, counts_.noise(), counts_.disturbances());
    const CountSum alone(weights, counts_.means(), counts_.noise(), counts_.disturbances(),
                         with.smoothing());
    const double threshold = alone.quantile(detection_.false_alarm / tests);
    // Without a camera's data to break ties, a step of the law passes as a whole or not at all.
    if (steps_) return with.tail(threshold + 6 * alone.smoothing());
    // Beside the true direction the noise offers a sum whose square is higher by one variance.
    const double deviation = (threshold - alone.quantile(0.5)) / deviations_;
    return with.tail(threshold - (1 - 1 / tests) * deviation / (2 * deviations_ + 1));
  }

  double power(double share) const {
    const bool whole_turn = turns_ && arc_ == 2 * kPi;
    Vector mean = mean_signal_, common;
    for (double& value : mean) value *= share;
    if (whole_turn) common = counts_.weights(mean, deviations_);
    double matched = 0, plain = 0;
    for (double angle : angles_) {
      const Vector signal = counts_.signal(share, angle);
      matched += power_of(counts_.weights(signal, deviations_), signal, tests_);
      if (whole_turn) plain += power_of(common, signal, 1);
    }
    return std::max(matched, plain) / angles_.size();
  }

  Detection detection_;
  CompanionCounts counts_;
  double deviations_;
  bool steps_, turns_;
  double arc_, tests_ = 1;
  Vector angles_, mean_signal_;
};

}  // namespace

double contrast_limit(const Instrument& instrument, const Detection& detection, double alpha) {
  const Model model(instrument);
  return CompanionTest(model, detection, alpha).limit();
}

double quantum_contrast_limit(const Instrument& instrument, const Detection& detection) {
  const Model model(instrument);
  const auto scene = [&](double share) {
    Parameters at = model.with_size(detection.separation, detection.angle.value_or(0));
    at[kBrightness] = share;
    EmitterLayout layout;
    model.lay_out(at, {}, layout);
    Emitters all;
    for (int j = 0; j < layout.size(); ++j) all.push_back({layout.places[j], 0, layout.weights[j]});
    return all;
  };
  const double found = detection.power, alarm = detection.false_alarm;
  const auto needed = [&](double s) {
    return -std::log(std::pow(found, s) * std::pow(alarm, 1 - s) +
                     std::pow(1 - found, s) * std::pow(1 - alarm, 1 - s));
  };
  const Emitters alone = scene(0);
  const auto excess = [&](double share) {
    const QuantumPair pair(instrument, scene(share), alone);
    double least = pair.infidelity / needed(0.5);
    for (double s : {0.7, 0.9, 1.1, 1.4, 1.7, 2.0})
      least = std::min(least, overlap_deficit(pair.outcomes, s) / needed(s));
    return std::log(std::max(least * detection.photons, 1e-9));
  };
  return least_share(excess, 10 / detection.photons, 3);
}

}  // namespace subrayleigh
