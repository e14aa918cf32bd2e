#include "optics/imaging/transfer_function.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// Half the places of each level's grid.
constexpr int kHalves[] = {8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 256, 320};
/// The pupils' reaches rise from the first by this factor, in PSF widths.
constexpr double kFirstPupilReach = 14, kPupilRatio = 1.25;
/// A Gaussian image's spectrum is 1e-8 at this frequency.
constexpr double kGaussianBand = 6;

/// The fade is so many radians of the highest frequency wide. It widens the spectrum, which the
/// samples allow for by this factor. The pupil is right to so many times the image's reach.
struct Fidelity {
  double fade, oversampling, pupil_margin;
};
constexpr Fidelity kFine{40, 1.75, 1.5}, kQuick{16, 1.2, 1};

}  // namespace

TransferGrid::TransferGrid(int half, double step, double fade)
    : half_(half), step_(step), fade_(fade), analysis_(size() * size()), transposed_(analysis_) {
  for (int q = 0; q < half; ++q) frequencies_.push_back((q + 0.5) * kPi / extent());
  for (int i = 0; i < size(); ++i) {
    // The fade is the tail of a normal law, with as many deviations as its width resolves.
    const double past = (std::abs(place(i)) - reach()) / fade - 0.5;
    const double weight = step * normal_tail(past * std::sqrt(std::min(8 * fade / step, 120.0)));
    for (int q = 0; q < size(); ++q) {
      const double phase = frequencies_[q % half] * place(i);
      analysis_[q * size() + i] = transposed_[i * size() + q] =
          weight * (q < half ? std::cos(phase) : std::sin(phase));
    }
  }
}

Transfer TransferGrid::analyse(const Vector& samples, bool plane, double smoothing) const {
  const int n = size();
  Transfer across(samples.size()), both(plane ? n * n : 0);
  kernels().multiply(samples.data(), transposed_.data(), plane ? n : 1, n, n, across.data());
  if (plane) kernels().multiply(analysis_.data(), across.data(), n, n, n, both.data());
  Transfer& result = plane ? both : across;
  if (smoothing > 0) {
    Vector kept(n);
    for (int q = 0; q < half_; ++q)
      kept[q] = kept[half_ + q] = std::exp(-smoothing * square(frequencies_[q]) / 2);
    for (int j = 0; j < (plane ? n : 1); ++j) {
      for (int i = 0; i < n; ++i) result[j * n + i] *= kept[i] * (plane ? kept[j] : 1);
    }
  }
  return std::move(result);
}

void TransferGrid::synthesis(double first, double pitch, double width, int count, int pixel_stride,
                             int wave_stride, double* values, double* slopes) const {
  Vector work(3 * half_);
  double *cosines = work.data(), *sines = cosines + half_, *gains = sines + half_;
  kernels().phasors(frequencies_.data(), width / 2, half_, cosines, sines);
  for (int q = 0; q < half_; ++q)
    gains[q] = (width > 0 ? 2 * sines[q] / frequencies_[q] : 1) / extent();
  for (int i = 0; i < count; ++i) {
    kernels().phasors(frequencies_.data(), first + i * pitch, half_, cosines, sines);
    for (int q = 0; q < half_; ++q) {
      const int even = i * pixel_stride + q * wave_stride, odd = even + half_ * wave_stride;
      values[even] = gains[q] * cosines[q];
      values[odd] = gains[q] * sines[q];
      if (!slopes) continue;
      slopes[even] = frequencies_[q] * values[odd];
      slopes[odd] = -frequencies_[q] * values[even];
    }
  }
}

TransferFunction::TransferFunction(std::shared_ptr<const Psf> line,
                                   std::shared_ptr<const PlanePsf> plane, Departures departures,
                                   bool fine)
    : line_(std::move(line)), plane_(std::move(plane)), departures_(std::move(departures)) {
  const Fidelity fidelity = fine ? kFine : kQuick;
  band_ = plane_ ? std::min(plane_->traits().band, kGaussianBand * plane_->traits().sharpness)
                 : kGaussianBand * line_->traits().sharpness;
  const double top = band_ / departures_.least_stretch();
  step_ = kPi / (fidelity.oversampling * top);
  fade_ = fidelity.fade / top;
  pupil_margin_ = fidelity.pupil_margin;
}

double TransferFunction::dark_beyond() const {
  if (!plane_) return line_->traits().period > 0 ? kInfinity : line_->traits().core;
  return plane_->traits().compact ? plane_->traits().window : plane_->traits().reach;
}

int TransferFunction::level(double reach) const {
  static_assert(std::size(kHalves) == kLevels);
  return static_cast<int>(
      std::lower_bound(kHalves, kHalves + kLevels - 1, (reach + fade_) / step_) - kHalves);
}

const TransferGrid& TransferFunction::grid(int level) const {
  return grids_[level].get([&] { return TransferGrid(kHalves[level], step_, fade_); });
}

const TransferFunction::Pupil& TransferFunction::pupil(double reach) const {
  int level = 0;
  double held = kFirstPupilReach;
  for (; held < reach && level < kLevels - 1; ++level) held *= kPupilRatio;
  return pupils_[level].get([&] {
    const PupilGrid grid = plane_->pupil(held);
    const int n = grid.nodes.size();
    const Vector blank(padded(n * n));
    Pupil made{grid.nodes, blank, blank, Vector(departures_.noll.size() * blank.size())};
    for (int i = 0; i < n * n; ++i) {
      made.real[i] = grid.real[i / n][i % n];
      made.imaginary[i] = grid.imaginary[i / n][i % n];
      if (made.real[i] == 0 && made.imaginary[i] == 0) continue;
      for (std::size_t j = 0; j < departures_.noll.size(); ++j) {
        made.aberrations[j * blank.size() + i] = departures_.aberration_phase(
            static_cast<int>(j), {grid.nodes[i % n], grid.nodes[i / n]});
      }
    }
    return made;
  });
}

Transfer TransferFunction::operator()(int level, const double* psf, double depth,
                                      double spread) const {
  const TransferGrid& places = grid(level);
  const double width = psf[kPsfWidth], reach = places.extent() - fade_ / 2;
  const Rule colours = departures_.colours(psf, band_ * std::min(reach, dark_beyond() + spread));
  Vector image(places.size() * (plane_ ? places.size() : 1));
  if (!plane_) {
    for (int c = 0; c < colours.size(); ++c) {
      const double stretch = colours.nodes[c] * width;
      for (int i = 0; i < places.size(); ++i) {
        image[i] += colours.weights[c] / stretch * line_->intensity(places.place(i) / stretch);
      }
    }
    return places.analyse(image, false, Departures::smoothing(psf));
  }
  const Pupil& waves = pupil(pupil_margin_ * (reach + spread) / departures_.least_stretch());
  Vector phase(waves.real.size());
  kernels().multiply(psf + kPsfAberrations, waves.aberrations.data(), 1,
                     static_cast<int>(departures_.noll.size()), static_cast<int>(phase.size()),
                     phase.data());
  if (const double z = psf[kPsfDepth] + depth; z != 0) {
    const int n = waves.nodes.size();
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i)
        phase[j * n + i] += z * departures_.depth_phase({waves.nodes[i], waves.nodes[j]}, width);
    }
  }
  for (int c = 0; c < colours.size(); ++c) {
    check_interrupt();
    const double lit = plane_->traits().reach * departures_.most_stretch() + spread;
    add_colour(places, waves, phase, colours.nodes[c], width, colours.weights[c], lit, image);
  }
  return places.analyse(image, true, Departures::smoothing(psf));
}

void TransferFunction::add_colour(const TransferGrid& places, const Pupil& waves,
                                  const Vector& phase, double colour, double width, double weight,
                                  double lit, Vector& image) const {
  const Kernels& set = kernels();
  const int n = waves.nodes.half, h = places.half(), count = static_cast<int>(phase.size());
  const std::unique_ptr<double[]> work(new double[2 * count + 8 * n * n + 6 * n * h + 8 * h * h]);
  double *real = work.get(), *imaginary = real + count, *parts = imaginary + count;
  double *down = parts + 8 * n * n, *across = down + 2 * n * h, *angles = across + 2 * n * h;
  double *product = angles + n * h, *fields = product + n * h;
  set.phasors(phase.data(), 1 / colour, count, real, imaginary);
  for (int i = 0; i < count; ++i) {
    const double c = real[i], s = imaginary[i];
    real[i] = waves.real[i] * c - waves.imaginary[i] * s;
    imaginary[i] = waves.real[i] * s + waves.imaginary[i] * c;
  }
  // The parts that are even and odd along each axis need only cosines or sines, which is a quarter
  // of the work. Part 4 imaginary + 2 (odd in y) + (odd in x).
  for (int part = 0; part < 2; ++part) {
    for (int j = 0; j < n; ++j) {
      const double *above = real + part * count + (n + j) * 2 * n + n,
                   *below = above - (2 * j + 1) * 2 * n;
      double* out = parts + 4 * part * n * n + j * n;
      for (int i = 0; i < n; ++i) {
        const double a = above[i] + above[-1 - i], b = above[i] - above[-1 - i];
        const double c = below[i] + below[-1 - i], d = below[i] - below[-1 - i];
        out[i] = a + c;
        out[n * n + i] = b + d;
        out[2 * n * n + i] = a - c;
        out[3 * n * n + i] = b - d;
      }
    }
  }
  const double stretch = colour * width;
  for (int i = 0; i < n; ++i) {
    for (int m = 0; m < h; ++m) {
      angles[i * h + m] = product[m * n + i] = waves.nodes[n + i] * places.place(h + m);
    }
  }
  set.phasors(angles, 1 / stretch, n * h, across, across + n * h);
  set.phasors(product, 1 / stretch, n * h, down, down + n * h);
  for (int part = 0; part < 8; ++part) {
    set.multiply(parts + part * n * n, across + part % 2 * n * h, n, n, h, product);
    set.multiply(down + part / 2 % 2 * n * h, product, h, n, h, fields + part * h * h);
  }
  int rows = h;
  while (rows > 0 && places.place(h + rows - 1) > lit) --rows;
  const double height = weight / square(stretch);
  for (int j = 0; j < rows; ++j) {
    const auto part = [&](int index) { return fields + index * h * h + j * h; };
    for (int y : {1, -1}) {
      double* out = &image[(y > 0 ? h + j : h - 1 - j) * 2 * h + h];
      for (int i = 0; i < rows; ++i) {
        const double even_real = part(0)[i] - y * part(6)[i],
                     even_imaginary = part(4)[i] + y * part(2)[i];
        const double odd_real = -part(5)[i] - y * part(3)[i],
                     odd_imaginary = part(1)[i] - y * part(7)[i];
        out[i] += height * (square(even_real + odd_real) + square(even_imaginary + odd_imaginary));
        out[-1 - i] +=
            height * (square(even_real - odd_real) + square(even_imaginary - odd_imaginary));
      }
    }
  }
}

}  // namespace subrayleigh
