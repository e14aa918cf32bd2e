#include "inference/likelihood/sorter_term.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

const std::array<Rule, 6> kMomentRules{gauss_legendre(1), gauss_legendre(2),  gauss_legendre(3),
                                       gauss_legendre(6), gauss_legendre(16), gauss_legendre(48)};

/// A rule that averages an exposure, in which the aim may travel this far, to well within its
/// noise.
const Rule& moment_rule(const SorterExposure& exposure, double travel) {
  double total = 0, least = kInfinity;
  for (double count : exposure.counts) {
    total += count;
    least = std::min(least, count);
  }
  const double tolerance = 0.02 * std::sqrt(1 + least) / (1 + total);
  if (square(travel) / 48 < tolerance) return kMomentRules[0];
  if (std::pow(travel, 4) / 5000 < tolerance) return kMomentRules[1];
  return kMomentRules[travel < 0.6 ? 2 : travel < 3 ? 3 : travel < 12 ? 4 : 5];
}

double along(const Response& r, Point a) { return r.dx * a.x + r.dy * a.y; }
double bent(const Response& r, Point a) {
  return r.dxx * a.x * a.x + 2 * r.dxy * a.x * a.y + r.dyy * a.y * a.y;
}

}  // namespace

SorterTerm::SorterTerm(const Instrument& instrument, const std::vector<SorterExposure>& exposures,
                       double drift_std)
    : instrument_(instrument),
      exposures_(exposures),
      channels_(instrument.sorter().channels()),
      counts_(channels_) {
  for (const SorterExposure& exposure : exposures) {
    moments_.push_back(
        &moment_rule(exposure, 4 * drift_std * exposure.duration * instrument.sharpness()));
  }
}

Point SorterTerm::offset(int index, const Parameters& at) const {
  const SorterExposure& e = exposures_[index];
  const Point pointing{at[kPointingX], at[kPointingY]};
  return centroid_of(at) - e.axis + pointing - (e.start + e.duration / 2) * drift_of(at);
}

void SorterTerm::correct_continuity(int exposure, int channel, double amount) {
  corrected_exposure_ = exposure;
  corrected_channel_ = channel;
  correction_ = amount;
}

void SorterTerm::respond(int index, const Parameters& at, double inwards) {
  const SorterExposure& exposure = exposures_[index];
  const Rule& moments = *moments_[index];
  const bool stretches = !instrument_.sorter().modes->traits().measured;
  const bool paired = !instrument_.priors().brightness.known();
  const double unit = stretches ? 1 / at[kWidth] : 1, theta = unit * layout_.theta;
  const int emitters = static_cast<int>(layout_.emitters.size());
  offsets_.resize(static_cast<std::size_t>(emitters) * moments.size());
  responses_.resize(offsets_.size() * channels_);
  const Point middle = inwards * offset(index, at);
  for (int m = 0; m < moments.size(); ++m) {
    const Point centre = unit * (middle - exposure.duration * moments.nodes[m] * drift_of(at));
    for (int j = 0; j < emitters; ++j) {
      offsets_[m * emitters + j] = centre + theta * layout_.emitters[j].place;
    }
  }
  if (instrument_.long_line(layout_.theta)) {
    for (int m = 0; m < moments.size(); ++m) {
      instrument_.response().respond_line((offsets_[2 * m].x + offsets_[2 * m + 1].x) / 2, theta,
                                          &responses_[2 * m * channels_]);
    }
  } else {
    instrument_.responder().respond(offsets_.data(), static_cast<int>(offsets_.size()),
                                    responses_.data());
  }
  // For so small an object the slopes of its two sides have no digits left to differ in.
  const bool tiny = theta * instrument_.source().span() < 1e-5;
  for (int c = 0; c < channels_; ++c) {
    Count& count = counts_[c] = {};
    Parameters& slopes = count.slopes;
    for (int m = 0; m < moments.size(); ++m) {
      Response mean;
      for (int j = 0; j < emitters; ++j) {
        const Response& r = responses_[(m * emitters + j) * channels_ + c];
        const Point place = layout_.emitters[j].place, turn = across(place);
        const double w = moments.weights[m] * layout_.emitters[j].weight, out = along(r, place);
        mean = {mean.value + w * r.value, mean.dx + w * r.dx,   mean.dy + w * r.dy,
                mean.dxx + w * r.dxx,     mean.dxy + w * r.dxy, mean.dyy + w * r.dyy};
        slopes[kSize] += w * (tiny ? bent(r, place) : out / theta);
        slopes[kAngle] += w * theta * along(r, turn);
        slopes[kWidth] -= stretches * w * unit * along(r, offsets_[m * emitters + j]);
        count.angle_bend += w * theta * (theta * bent(r, turn) - out);
        if (!paired) continue;
        const double gain = j == 0 ? -moments.weights[m] : moments.weights[m];
        const double shift = theta * along(r, layout_.direction);
        slopes[kBrightness] += gain * r.value - w * shift;
        count.brightness_bend += w * theta * theta * bent(r, layout_.direction) - 2 * gain * shift;
      }
      const double time = exposure.start + exposure.duration * (0.5 + moments.nodes[m]);
      const double slope[2] = {unit * mean.dx, unit * mean.dy};
      const double bend[2][2] = {{mean.dxx, mean.dxy}, {mean.dxy, mean.dyy}};
      count.light += mean.value;
      for (int a = 0; a < 2; ++a) {
        slopes[kX + a] = slopes[kPointingX + a] += slope[a];
        slopes[kDriftX + a] -= time * slope[a];
        for (int b = 0; b < 2; ++b) {
          const double term = unit * unit * bend[a][b];
          count.bend[a][b] += term;
          count.bend[2 + b][a] = count.bend[a][2 + b] -= time * term;
          count.bend[2 + a][2 + b] += time * time * term;
        }
      }
    }
    slopes[kSize] *= unit * unit / 2;
  }
}

void SorterTerm::fit_flux(int index, const Parameters& at) {
  const SorterExposure& exposure = exposures_[index];
  const Priors& priors = instrument_.priors();
  if (!priors.crosstalk.known()) {
    // More crosstalk moves each channel towards the mean of them all.
    double mean = 0;
    for (const Count& count : counts_) mean += count.light / channels_;
    const double rate = 1 / ((channels_ - 1.0) / channels_ - priors.crosstalk.mean);
    const double moved = rate * (at[kCrosstalk] - priors.crosstalk.mean);
    Parameters shared{};
    for (const Count& count : counts_) {
      for (int k = 0; k < kCrosstalk; ++k) shared[k] += count.slopes[k] / channels_;
    }
    for (Count& count : counts_) {
      for (int k = 0; k < kCrosstalk; ++k) count.slopes[k] += moved * (shared[k] - count.slopes[k]);
      count.slopes[kCrosstalk] = rate * (mean - count.light);
      count.light += moved * (mean - count.light);
    }
  }
  double counted = 0, dark = 0, shares = 0;
  for (int c = 0; c < channels_; ++c) {
    Count& count = counts_[c];
    const bool corrected = index == corrected_exposure_ && c == corrected_channel_;
    counted += count.observed = std::max(exposure.counts[c] + (corrected ? correction_ : 0), 0.0);
    const double rate =
        priors.dark_counts.known() ? instrument_.sorter().dark_counts[c] : at[kDark];
    dark += count.mean = exposure.live[c] * rate;
    shares += count.light = exposure.live[c] * std::max(count.light, 1e-30);
  }
  double flux = at[kFlux];
  if (channels_ > 1) flux = (std::max(counted - dark, 1e-3 * counted) + 1e-100) / shares;
  for (int step = 0; channels_ > 1 && dark > 0 && step < 30; ++step) {
    double score = 0, information = 1e-200;
    for (const Count& count : counts_) {
      const double mean = flux * count.light + count.mean, u = count.light / mean;
      score += (count.observed - mean) * u;
      information += (count.observed + 1e-3 * mean) * u * u;
    }
    const double move = std::max(score / information, -0.9 * flux);
    flux += move;
    if (move * score < 1e-7) break;
  }
  for (int c = 0; c < channels_; ++c) {
    Count& count = counts_[c];
    const double factor = flux * exposure.live[c];
    for (double& slope : count.slopes) slope *= factor;
    for (auto& row : count.bend) {
      for (double& term : row) term *= factor;
    }
    count.angle_bend *= factor;
    count.brightness_bend *= factor;
    count.slopes[kFlux] = channels_ == 1 ? count.light : 0;
    count.slopes[kDark] = exposure.live[c];
    count.light *= flux;
    count.mean = std::max(count.mean + count.light, 1e-200);
  }
}

const std::vector<Count>& SorterTerm::counts(int index, const Parameters& at, double inwards) {
  layout_.lay_out(instrument_, at);
  std::vector<Count> nearer;
  if (inwards != 1) {
    respond(index, at, inwards);
    nearer = counts_;
  }
  respond(index, at, 1);
  for (std::size_t c = 0; c < nearer.size(); ++c) counts_[c].bend = nearer[c].bend;
  fit_flux(index, at);
  return counts_;
}

void SorterTerm::add(const Parameters& at, const Selection& free, Expansion& sum,
                     const std::vector<bool>* skipped) {
  if (exposures_.empty()) return;
  layout_.lay_out(instrument_, at);
  AimMatrix bend{};
  for (int index = 0; index < size(); ++index) {
    if (skipped && (*skipped)[index]) continue;
    respond(index, at, 1);
    fit_flux(index, at);
    // What a change of the fitted flux could stand in for is taken out of each slope.
    Parameters shared{};
    double own = 1e-200;
    for (const Count& count : counts_) {
      const double share = count.light / count.mean;
      own += share * count.light;
      for (int k : free) shared[k] += share * count.slopes[k];
    }
    for (Count& count : counts_) {
      const double taken = channels_ > 1 ? count.light / own : 0;
      const double excess = (count.observed - count.mean) / count.mean;
      for (int k : free) count.slopes[k] -= taken * shared[k];
      sum.value -= half_deviance(count.observed, count.mean);
      sum.add(count.slopes, free, excess, 1 / count.mean);
      sum.bend[kAngle][kAngle] -= excess * count.angle_bend;
      sum.bend[kBrightness][kBrightness] -= excess * count.brightness_bend;
      for (int a = 0; a < 4; ++a) {
        for (int b = 0; b < 4; ++b) bend[a][b] -= excess * count.bend[a][b];
      }
    }
  }
  add_aim_matrix(bend, sum.bend);
}

}  // namespace subrayleigh
