#include "planning/camera_plan.hpp"

#include <algorithm>
#include <cmath>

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
      noisy_(prospect.instrument.camera().noisy() || prospect.variances[shared::kBackground] > 0) {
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

  // Two more keep the far tails of a Gaussian image exact.
  const std::vector<Emitter> emitters = prospect_.emitters(plane ? 0 : 2);
  std::vector<int> layers{kFlux, shared::kSize, kX};
  if (plane) layers.push_back(kY);
  for (int k : {shared::kAngle, shared::kWidth, shared::kBrightness}) {
    if (prospect_.variances[k] > 0) layers.push_back(k);
  }
  const Point along{std::cos(prospect_.angle), std::sin(prospect_.angle)};
  std::vector<Point> places;
  std::vector<Mix> mixes;
  Point extent;
  for (const auto& [place, w] : emitters) {
    places.push_back(theta * place);
    extent = {std::max(extent.x, std::abs(place.x)), std::max(extent.y, std::abs(place.y))};
    std::array<Mix, kAll> mix{};
    mix[kFlux] = {w};
    mix[shared::kSize] = {0, w * place.x / (2 * theta), w * place.y / (2 * theta)};
    mix[kX] = {0, w};
    mix[kY] = {0, 0, w};
    mix[shared::kAngle] = {0, -w * theta * place.y, w * theta * place.x};
    mix[shared::kWidth] = {0, 0, 0, w};
    mix[shared::kBrightness] = {dot(place, along) > 0 ? 1.0 : -1.0, -w * theta * along.x,
                                -w * theta * along.y};
    for (int k : layers) mixes.push_back(mix[k]);
  }

  // One row of pixels is cheap enough to take whole.
  const double whole = std::max(theta * instrument.source().span(), camera.pixels * pitch);
  const Point half =
      Point{instrument.window(), instrument.window()} + (plane ? theta * extent : Point{whole});
  const auto [columns, left] = central_pixels(camera.pixels, half.x, pitch);
  const auto [rows, top] = plane ? central_pixels(camera.pixels ? camera.rows : 0, half.y, pitch)
                                 : std::array<int, 2>{1, 0};
  unlit_ = std::max(1.0 * camera.pixels * camera.rows - 1.0 * columns * rows, 0.0);
  const Window window{-0.5 * pitch * Point{columns - 1.0, rows - 1.0}, columns, rows};
  const std::size_t size = window.size();
  Vector images(layers.size() * size), scratch;
  imager.render(window, places.data(), static_cast<int>(places.size()), 1, mixes.data(),
                static_cast<int>(layers.size()), images.data(), scratch);

  bins_.reserve(noisy_ ? size : 0);
  for (int row = 0; row < rows; ++row) {
    check_interrupt();
    for (int column = 0; column < columns; ++column) {
      const int pixel = (top + row) * camera.pixels + left + column;
      const double* image = &images[static_cast<std::size_t>(row) * window.stride() + column];
      const double response = camera.response(pixel);
      if (response == 0 || (!noisy_ && image[0] < 1e-20)) continue;
      Bin bin{{}, square(camera.noise(pixel))};
      for (std::size_t k = 0; k < layers.size(); ++k) {
        bin.slopes[layers[k]] = response * image[k * size];
      }
      bins_.push_back(bin);
    }
  }
}

FisherSum<CameraPlan::kAll> CameraPlan::sum(double photons, double time, double reads) const {
  const Camera& camera = prospect_.instrument.camera();
  const double excess = square(camera.excess_noise), background = camera.background * time;
  const double level = prospect_.variances[shared::kBackground] > 0 ? time / photons : 0;
  FisherSum<kAll> fisher;
  for (Bin bin : bins_) {
    const double noise = excess * background + reads * bin.read_variance;
    if (noise == 0 && bin.slopes[kFlux] < 1e-20 * camera.efficiency) continue;
    bin.slopes[shared::kBackground] = level;
    fisher.add(bin.slopes,
               square(photons) / (excess * photons * std::max(bin.slopes[kFlux], 0.0) + noise));
  }
  if (level > 0 && unlit_ > 0) {
    const double noise = excess * background + reads * square(camera.read_noise);
    fisher.add_prior(shared::kBackground, unlit_ * time * time / std::max(noise, 1e-30));
  }
  return fisher;
}

CameraInformation CameraPlan::at(double photons, double time, double reads) const {
  FisherSum<kAll> fisher;
  if (noisy_) {
    fisher = sum(photons, time, reads);
  } else {
    fisher.add(per_photon_, photons);
  }
  const double size_known = fisher(shared::kSize, shared::kSize), signal = fisher(kFlux, kFlux);
  FisherSum<kAll> posterior = fisher;
  prospect_.add_priors(posterior);
  double centroid = posterior.fitted(kX);
  if (prospect_.instrument.dimensions() == 2)
    centroid = 2 / (1 / centroid + 1 / posterior.fitted(kY));
  const SharedInformation matrix = fisher.leading<kShared>();
  return {size_known, prospect_.size_information(matrix), centroid, signal, matrix};
}

}  // namespace subrayleigh
