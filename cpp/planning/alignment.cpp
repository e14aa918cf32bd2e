#include "planning/alignment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/camera_plan.hpp"

namespace subrayleigh {

double first_look(double photons) { return std::min(0.25, 3 / std::sqrt(photons)); }

AlignmentPlanner::AlignmentPlanner(const Instrument& instrument, double photons)
    : photons_(photons) {
  const double most = instrument.max_theta() / 4;
  const double least = std::min(0.3 / std::sqrt(instrument.source().moment(2) * photons), most / 2);
  for (double theta = 0; theta < most; theta = std::max(1.2 * theta, least)) {
    check_interrupt();
    sizes_.push_back(theta);
    rates_.push_back(compute(instrument, theta, photons));
  }
}

AlignmentPlanner::Rates AlignmentPlanner::compute(const Instrument& instrument, double theta,
                                                  double photons) {
  const CameraInformation camera = CameraPlan(instrument, theta).at(photons, 1, 3);
  const SorterBudget whole{photons, 1, photons};
  // Of the offsets that locate the object nearly best, the widest: it leans least on the size.
  const double widest = 4 + theta * instrument.source().span();
  double most = 0, offset = 0;
  DitherInformation dither{0, 0};
  for (double d = widest; d > 0.05; d /= 1.1) {
    const DitherInformation here = dither_information(instrument, theta, whole, d);
    most = std::max(most, here.centroid);
  }
  for (offset = widest; offset > 0.05; offset /= 1.1) {
    dither = dither_information(instrument, theta, whole, offset);
    if (dither.centroid >= 0.97 * most) break;
  }
  const double aimed = aimed_information(instrument, theta, whole, 1 / photons);
  return {camera.size, camera.centroid,
          dither.size, dither.centroid,
          offset,      clipped_mse(theta, std::max({camera.size, aimed, 1e-100}))};
}

AlignmentPlanner::Rates AlignmentPlanner::look_up(double theta) const {
  const auto i = std::upper_bound(sizes_.begin() + 1, sizes_.end() - 1, theta) - sizes_.begin();
  const Rates &a = rates_[i - 1], &b = rates_[i];
  const double f = std::min((theta - sizes_[i - 1]) / (sizes_[i] - sizes_[i - 1]), 1.0);
  const auto mix = [&](double Rates::* rate) { return a.*rate + f * (b.*rate - a.*rate); };
  return {mix(&Rates::camera_size),     mix(&Rates::camera_centroid), mix(&Rates::dither_size),
          mix(&Rates::dither_centroid), (f < 0.5 ? a : b).offset,     mix(&Rates::least_mse)};
}

double AlignmentPlanner::most_information(const Instrument& instrument, double theta,
                                          double photons, bool may_dither) {
  const Rates rate = compute(instrument, theta, photons);
  const double pointing = square(instrument.sorter().pointing_std);
  const double least = first_look(photons);
  double most = rate.camera_size;
  for (double camera = least; camera < 1; camera *= 1.3) {
    for (double dither = 0; camera + dither < 1; dither = std::max(1.3 * dither, least / 2)) {
      const double aimed = 1 - camera - dither;
      const double precision =
          1 / (1 / (camera * rate.camera_centroid) + pointing) + dither * rate.dither_centroid;
      most = std::max(
          most, camera * rate.camera_size + dither * rate.dither_size +
                    aimed_information(instrument, theta, {photons * aimed, aimed, photons * camera},
                                      std::min(1 / precision, 100.0)));
      if (!may_dither) break;
    }
  }
  return most;
}

Alignment AlignmentPlanner::best(const Instrument& instrument, const std::vector<Candidate>& sizes,
                                 const Progress& now, bool may_dither) const {
  std::vector<Rates> rates;
  double mean_size = 0;
  for (const Candidate& size : sizes) {
    rates.push_back(look_up(size.theta));
    mean_size += size.weight * size.theta;
  }
  const double pointing = square(instrument.sorter().pointing_std);
  Vector least(sizes.size(), kInfinity);
  const auto risk = [&](bool dither, double time) {
    const double camera_time = now.camera_time + (dither ? 0 : time);
    const double dither_time = now.dither_time + (dither ? time : 0);
    const double aimed_time = now.aimed_time + now.left - time;
    double sum = 0;
    for (std::size_t j = 0; j < sizes.size(); ++j) {
      const Rates& rate = rates[j];
      // The camera sharpens the centroid, but not the pointing error that is added to it.
      const double sharper = 1 / (1 / now.centroid_variance + time * rate.camera_centroid);
      const double gain = dither
                              ? time * rate.dither_centroid
                              : 1 / (sharper + pointing) - 1 / (now.centroid_variance + pointing);
      double information = camera_time * rate.camera_size + dither_time * rate.dither_size;
      if (aimed_time > 1e-12) {
        information += aimed_information(
            instrument, sizes[j].theta, {photons_ * aimed_time, aimed_time, photons_ * camera_time},
            1 / (1 / now.apparent_variance + gain));
      }
      const double term =
          sizes[j].weight * clipped_mse(sizes[j].theta, information) / rate.least_mse;
      least[j] = std::min(least[j], term);
      sum += term;
    }
    return sum;
  };

  const double offset = std::max(look_up(mean_size).offset, std::sqrt(now.apparent_variance));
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
    if (!dither && may_dither && pointing > 4 * now.centroid_variance) continue;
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
