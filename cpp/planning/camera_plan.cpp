#include "planning/camera_plan.hpp"

#include <algorithm>
#include <cmath>

#include "model/camera_model.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// How many of a sensor's `pixels` along one axis lie within `half` of its centre, and the first.
std::array<int, 2> central_pixels(int pixels, double half, double pitch) {
  const int most = 2 * static_cast<int>(half / pitch + 1);
  if (pixels == 0) return {most, 0};
  const int first = std::max(pixels - most, 0) / 2;
  return {pixels - 2 * first, first};
}

}  // namespace

CameraPlan::CameraPlan(const Prospect& prospect)
    : prospect_(prospect),
      noisy_(prospect.instrument.camera().noisy() || prospect.variances[kBackground] > 0) {
  // Below this the derivative in theta loses more digits than the one in t changes.
  const double least = prospect.instrument.dimensions() == 1 ? 1e-4 : 3e-3;
  prospect_.theta = std::max(prospect.theta, least / prospect.instrument.source().span());
  render();
  if (!noisy_) per_photon_ = sum(1, 1, 1);
}

void CameraPlan::render() {
  const Instrument& instrument = prospect_.instrument;
  const Camera& camera = instrument.camera();
  const bool plane = instrument.dimensions() == 2;
  const Imager& imager = instrument.has_moments() ? instrument.points() : instrument.imager();
  const double theta = prospect_.theta, pitch = imager.pitch();

  // Two more emitters keep the far tails of a Gaussian image exact.
  const Resolution resolution{plane ? 0 : 2};
  const Selection layers = (Selection{kFlux, kX, plane ? kY : kX} | prospect_.shared()) &
                           (prospect_.model.seen_by_camera() - Selection{kBackground});
  EmitterLayout layout;
  prospect_.model.lay_out(prospect_.truth(), resolution, layout);
  Point extent;
  for (Point place : layout.places)
    extent = {std::max(extent.x, std::abs(place.x)), std::max(extent.y, std::abs(place.y))};
  // One row of pixels is cheap enough to take whole.
  const double whole = std::max(theta * instrument.source().span(), camera.pixels * pitch);
  const Point half =
      Point{instrument.window(), instrument.window()} + (plane ? extent : Point{whole});
  const auto [columns, left] = central_pixels(camera.pixels, half.x, pitch);
  const auto [rows, top] = plane ? central_pixels(camera.pixels ? camera.rows : 0, half.y, pitch)
                                 : std::array<int, 2>{1, 0};
  unlit_ = std::max(1.0 * camera.pixels * camera.rows - 1.0 * columns * rows, 0.0);
  const Window window{-0.5 * pitch * Point{columns - 1.0, rows - 1.0}, columns, rows};
  const std::size_t size = window.size();
  images_.resize((layers.size() + 1) * size, 1.0);
  CameraModel(prospect_.model)
      .render(imager, nullptr, window, prospect_.truth(), layers.begin(), layers.size(),
              images_.data(), resolution);

  for (int k : layers) layers_.push_back(k);
  if (prospect_.variances[kBackground] > 0) layers_.push_back(kBackground);
  bins_.resize(size);
  for (int row = 0; row < rows; ++row) {
    check_interrupt();
    for (int column = 0, i = row * window.stride(); column < columns; ++column, ++i) {
      const int pixel = (top + row) * camera.pixels + left + column;
      if (!noisy_ && images_[i] < 1e-20) continue;
      bins_[i] = {camera.response(pixel), square(camera.noise(pixel)), camera.background_at(pixel)};
      for (int k = 0; k < layers.size(); ++k) images_[k * size + i] *= bins_[i].response;
    }
  }
}

Information CameraPlan::sum(double photons, double time, double reads) const {
  const Camera& camera = prospect_.instrument.camera();
  const double excess = square(camera.excess_noise), background = camera.background * time;
  const double level = prospect_.variances[kBackground] > 0 ? time / photons : 0;
  Vector weights(bins_.size());
  for (std::size_t i = 0; i < bins_.size(); ++i) {
    const double noise = excess * bins_[i].background * time + reads * bins_[i].read_variance;
    if (bins_[i].response == 0 || (noise == 0 && images_[i] < 1e-20 * camera.efficiency)) continue;
    weights[i] = square(photons) / (excess * photons * std::max(images_[i], 0.0) + noise);
  }
  const int count = layers_.size();
  Vector products(count * count);
  kernels().sum_pairs(weights.data(), images_.data(), count, static_cast<int>(weights.size()),
                      products.data());
  Information fisher(prospect_.model.size());
  const auto unit = [&](int k) { return layers_[k] == kBackground ? level : 1; };
  for (int k = 0; k < count; ++k) {
    for (int l = 0; l <= k; ++l)
      fisher.add(layers_[k], layers_[l], unit(k) * unit(l) * products[k * count + l]);
  }
  if (level > 0 && unlit_ > 0) {
    const double noise = excess * background + reads * square(camera.read_noise);
    fisher.add_prior(kBackground, unlit_ * time * time / std::max(noise, 1e-30));
  }
  return fisher;
}

CameraInformation CameraPlan::at(double photons, double time, double reads) const {
  Information fisher(prospect_.model.size());
  if (noisy_) {
    fisher = sum(photons, time, reads);
  } else {
    fisher.add(per_photon_, photons);
  }
  const double size_known = fisher(kSize, kSize), signal = fisher(kFlux, kFlux);
  Information posterior = fisher;
  prospect_.add_priors(posterior);
  double centroid = posterior.fitted(kX);
  if (prospect_.instrument.dimensions() == 2)
    centroid = 2 / (1 / centroid + 1 / posterior.fitted(kY));
  for (int own : {kY, kX, kFlux}) fisher.fit(own);
  return {size_known, prospect_.size_information(fisher), centroid, signal, fisher};
}

}  // namespace subrayleigh
