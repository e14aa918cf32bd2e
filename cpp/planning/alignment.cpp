#include "planning/alignment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/even_response.hpp"

namespace subrayleigh {

namespace {

/// What a run on a steady stage learns of an object of one size.
class Yield {
 public:
  /// The `full` rates are needed only if the instrument is not plain.
  Yield(const Prospect& prospect, const Rates& rates, const FullRates* full, double photons)
      : rates(rates), prospect_(prospect), full_(full), photons_(photons) {}

  /// A promise that no variance will exceed this, which allows a shorter way.
  void limit(double variance) {
    const Instrument& instrument = prospect_.instrument;
    if (!(variance > 0 && variance < EvenResponse::kFineVariance)) return;
    if (EvenResponse::serves(instrument)) even_.emplace(instrument, rates.theta, variance);
    most_variance_ = variance;
  }

  double information(double camera_time, double dither_time, double aimed_time,
                     double variance) const {
    if (full_) {
      return full_->information(prospect_, camera_time, dither_time, aimed_time,
                                {variance, variance, variance});
    }
    const double others = camera_time * rates.camera_size + dither_time * rates.dither_size;
    if (aimed_time <= 1e-12) return others;
    const SorterBudget budget{photons_ * aimed_time, aimed_time, photons_ * camera_time};
    return others + (even_ ? even_->information(budget, variance / most_variance_)
                           : aimed_information(prospect_, budget, variance));
  }

  Rates rates;

 private:
  Prospect prospect_;
  const FullRates* full_;
  double photons_, most_variance_ = 0;
  std::optional<EvenResponse> even_;
};

}  // namespace

double aligned_information(const Prospect& prospect, double photons, bool may_dither) {
  const FullRates rate(prospect, photons);
  const Yield yield(prospect, rate, plain(prospect.instrument) ? nullptr : &rate, photons);
  const double least = first_look(prospect.instrument, photons);
  double most = rate.camera_size;
  for (double camera = least; camera < 1; camera *= 1.3) {
    check_interrupt();
    for (double dither = 0; camera + dither < 1; dither = std::max(1.3 * dither, least / 2)) {
      const double precision =
          1 / (1 / (camera * rate.camera_centroid) + prospect.pointing_variance()) +
          dither * rate.dither_centroid;
      most = std::max(most, yield.information(camera, dither, 1 - camera - dither,
                                              std::min(1 / precision, 100.0)));
      if (!may_dither) break;
    }
  }
  return most;
}

Alignment best_alignment(const Model& model, const RateTable& table,
                         const std::vector<Candidate>& sizes, const Progress& now,
                         bool may_dither) {
  const Instrument& instrument = model.instrument();
  std::vector<Yield> yields;
  yields.reserve(sizes.size());
  double mean_size = 0;
  for (const Candidate& size : sizes) {
    const FullRates* full = plain(instrument) ? nullptr : &table.nearest(model, size.theta);
    const Rates rates = full ? Rates(*full) : table.interpolated(model, size.theta);
    yields.emplace_back(Prospect(model, rates.theta, kAnyAngle), rates, full, table.photons());
    yields.back().limit(now.apparent_variance);
    mean_size += size.weight * size.theta;
  }
  const double pointing = square(instrument.sorter().pointing_std);
  // Precisions so far: of the centroid, of the aim by the camera alone, and of the aim by all data.
  const double centroid = 1 / now.centroid_variance,
               by_camera = 1 / (now.centroid_variance + pointing),
               apparent = 1 / now.apparent_variance;
  Vector least(sizes.size(), kInfinity);
  const auto risk = [&](bool dither, double time) {
    const double camera_time = now.camera_time + (dither ? 0 : time);
    const double dither_time = now.dither_time + (dither ? time : 0);
    const double aimed_time = now.aimed_time + now.left - time;
    double sum = 0;
    for (std::size_t j = 0; j < sizes.size(); ++j) {
      const Rates& rate = yields[j].rates;
      // The camera sharpens the centroid, but not the pointing error that is added to it.
      const double gain =
          dither ? time * rate.dither_centroid
                 : 1 / (1 / (centroid + time * rate.camera_centroid) + pointing) - by_camera;
      const double information =
          yields[j].information(camera_time, dither_time, aimed_time, 1 / (apparent + gain));
      const double term = sizes[j].weight / rate.least_mse * clipped_mse(rate.theta, information);
      least[j] = std::min(least[j], term);
      sum += term;
    }
    return sum;
  };

  const double offset =
      std::max(table.nearest(model, mean_size).offset, std::sqrt(now.apparent_variance));
  Alignment plan{false, now.left, offset, 0};
  double lowest = risk(false, now.left);
  const auto consider = [&](bool dither, double time) {
    const double value = risk(dither, time);
    if (value < lowest) {
      lowest = value;
      plan = {dither, time, offset, 0};
    }
    return value;
  };
  consider(false, 0);
  // Each device's risk has one minimum in the time, and a walk in steps of 1.5 finds it.
  const double spent = now.camera_time + now.dither_time;
  for (bool dither : {false, true}) {
    if (dither && (!may_dither || pointing == 0)) continue;
    // The camera is then no help in aiming, though it may still settle a nuisance parameter.
    const bool idle = may_dither && pointing > 4 * now.centroid_variance;
    if (!dither && idle && !instrument.uncertain()) continue;
    const double start = std::min(spent, now.left / 3), first = consider(dither, start);
    for (double factor : {1.5, 1 / 1.5}) {
      double before = first, time = start * factor;
      for (; time < now.left && time > start / 6; time *= factor) {
        const double value = consider(dither, time);
        if (!(value < before)) break;
        before = value;
      }
      if (before < first) break;
    }
  }
  plan.regret = 1 - std::accumulate(least.begin(), least.end(), 0.0) / lowest;
  return plan;
}

}  // namespace subrayleigh
