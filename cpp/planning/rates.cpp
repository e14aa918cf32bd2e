#include "planning/rates.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/camera_plan.hpp"
#include "planning/read_outs.hpp"

namespace subrayleigh {
namespace {

Vector rate_sizes(const Instrument& instrument, double photons) {
  const double most = instrument.max_theta() / 4;
  const double least = std::min(0.3 / std::sqrt(instrument.source().moment(2) * photons), most / 2);
  Vector sizes;
  for (double theta = 0; theta < most; theta = std::max(1.2 * theta, least)) sizes.push_back(theta);
  return sizes;
}

/// Of the offsets that locate the object nearly best, the widest: it leans least on the size.
std::pair<double, DitherInformation> best_dither(const Prospect& prospect,
                                                 const SorterBudget& budget) {
  const double extent = prospect.theta * prospect.instrument.source().span();
  // A dither cannot enclose an object that is far wider than the modes. It would sit on one part of
  // it, and take that for the whole.
  if (extent > 8) return {1, {0, Information(prospect.model.size())}};
  std::vector<std::pair<double, DitherInformation>> tried;
  double most = 0;
  // In the plane a corner beyond the object's parts sees them only at some angles.
  for (double offset = prospect.instrument.dimensions() == 1 ? 4 + extent : 3; offset > 0.05;
       offset /= 1.1) {
    check_interrupt();
    tried.emplace_back(offset, dither_information(prospect, budget, offset));
    most = std::max(most, tried.back().second.centroid);
  }
  return *std::find_if(tried.begin(), tried.end() - 1,
                       [&](const auto& one) { return one.second.centroid >= 0.97 * most; });
}

/// The value at which a falling function of a variance has halved.
template <class F>
double halving_variance(const F& information, double least) {
  const double half = information(least) / 2;
  double low = least, high = 1;
  for (int i = 0; i < 10; ++i) {
    const double middle = std::sqrt(low * high);
    (information(middle) > half ? low : high) = middle;
  }
  return high;
}

}  // namespace

double first_look(const Instrument& instrument, double photons) {
  return locating_time(instrument, photons, std::min(0.25, 3 / std::sqrt(photons)));
}

FullRates::FullRates(const Prospect& prospect, double photons) : Rates{}, photons(photons) {
  const CameraInformation image = CameraPlan(prospect).at(photons, 1, 3);
  const SorterBudget whole{photons, 1, photons};
  const auto [widest, corners] = best_dither(prospect, whole);
  theta = prospect.theta;
  camera = image.matrix;
  camera_size = image.size;
  camera_centroid = image.centroid;
  dither = corners.matrix;
  dither_size = prospect.size_information(dither);
  dither_centroid = corners.centroid;
  offset = widest;
  double most = std::max(camera_size, aimed_information(prospect, whole, 1 / photons));
  tolerance = unknown_tolerance = 1;
  if (!plain(prospect.instrument)) {
    on_axis = SorterView(prospect)({});
    const auto alone = [&](const Misalignment& aim) {
      return aimed_matrix(prospect, whole, on_axis, aim).known(kSize);
    };
    const double least = std::min(0.1 / photons, 0.1);
    tolerance = halving_variance([&](double v) { return alone({v, 0, 0}); }, least);
    unknown_tolerance = halving_variance([&](double v) { return alone({least, v, v}); }, least);
    most = std::max(most, information(prospect, 0.5, 0, 0.5, {least, least, least}));
  }
  least_mse = clipped_mse(theta, std::max(most, 1e-100));
}

double FullRates::information(const Prospect& prospect, double camera_time, double dither_time,
                              double aimed_time, const Misalignment& aim) const {
  const SorterBudget budget{photons * aimed_time, aimed_time, photons * camera_time};
  Information all = aimed_time > 1e-12 ? aimed_matrix(prospect, budget, on_axis, aim)
                                       : Information(prospect.model.size());
  all.add(camera, camera_time);
  all.add(dither, dither_time);
  return prospect.size_information(all);
}

RateTable::RateTable(const Instrument& instrument, double photons)
    : photons_(photons), sizes_(rate_sizes(instrument, photons)), entries_(sizes_.size()) {}

const FullRates& RateTable::entry(const Model& model, std::size_t index) const {
  return entries_[index].get(
      [&] { return FullRates({model, sizes_[index], kAnyAngle}, photons_); });
}

std::pair<std::size_t, double> RateTable::place(double theta) const {
  const auto i = std::upper_bound(sizes_.begin() + 1, sizes_.end() - 1, theta) - sizes_.begin();
  return {i, std::min((theta - sizes_[i - 1]) / (sizes_[i] - sizes_[i - 1]), 1.0)};
}

const FullRates& RateTable::nearest(const Model& model, double theta) const {
  const auto [above, f] = place(theta);
  return entry(model, f < 0.5 ? above - 1 : above);
}

Rates RateTable::interpolated(const Model& model, double theta) const {
  const auto [above, share] = place(theta);
  const Rates &a = entry(model, above - 1), &b = entry(model, above);
  const auto mix = [&, f = share](double Rates::* rate) {
    return a.*rate + f * (b.*rate - a.*rate);
  };
  return {theta,
          mix(&Rates::camera_size),
          mix(&Rates::camera_centroid),
          mix(&Rates::dither_size),
          mix(&Rates::dither_centroid),
          (share < 0.5 ? a : b).offset,
          mix(&Rates::least_mse)};
}

}  // namespace subrayleigh
