#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

using MovingEmitters = std::vector<MovingEmitter>;

/// How far the rings of a hard aperture are followed: a whole number of pairs of them.
constexpr double kRingReach = 16 * kPi;

/// Calls visit(row, column, share, slopes) for each lit bin of a grid that is centred on zero.
template <class Visit>
void visit_bins(const Instrument& instrument, const Imager& imager, const MovingEmitters& emitters,
                int rows, int columns, Visit&& visit) {
  constexpr int kLayers = FisherMatrix::kSize + 1;
  std::vector<Point> places;
  std::vector<Mix> mixes;
  for (const MovingEmitter& e : emitters) {
    places.push_back(e.place);
    mixes.push_back({e.weight});
    for (int i = 0; i < FisherMatrix::kSize; ++i) {
      mixes.push_back({e.gain[i], e.weight * e.motion[i].x, e.weight * e.motion[i].y});
    }
  }
  const double pitch = imager.pitch();
  const bool tabulated =
      instrument.dimensions() == 2 && instrument.plane_psf().traits().sigma.x == 0;
  const double darkest = tabulated ? 1e-12 * pitch * pitch : 1e-20;
  const int band = std::max(1, 65536 / columns);
  Vector layers, scratch;
  for (int first = 0; first < rows; first += band) {
    check_interrupt();
    const Window window{pitch * Point{(1 - columns) / 2.0, first + (1 - rows) / 2.0}, columns,
                        std::min(band, rows - first)};
    layers.resize(kLayers * static_cast<std::size_t>(window.size()));
    imager.render(window, places.data(), static_cast<int>(places.size()), 1, mixes.data(), kLayers,
                  layers.data(), scratch);
    for (int row = 0; row < window.rows; ++row) {
      for (int column = 0; column < columns; ++column) {
        const double* bin = &layers[row * window.stride() + column];
        if (*bin < darkest) continue;
        FisherMatrix::Slopes slopes;
        for (int i = 0; i < FisherMatrix::kSize; ++i) slopes[i] = bin[(i + 1) * window.size()];
        visit(first + row, column, *bin, slopes);
      }
    }
  }
}

FisherMatrix pixel_matrix(const Instrument& instrument, const MovingEmitters& emitters,
                          double extent, double photons) {
  const Camera& camera = instrument.camera();
  const int unbounded = 2 * static_cast<int>((instrument.window() + extent) / camera.pitch + 1);
  const int columns = camera.pixels ? camera.pixels : unbounded;
  const int rows = camera.pixels || instrument.dimensions() == 1 ? camera.rows : unbounded;
  FisherMatrix information;
  visit_bins(instrument, instrument.imager(), emitters, rows, columns,
             [&](int row, int column, double share, const FisherMatrix::Slopes& slopes) {
               const int pixel = camera.pixels ? row * columns + column : 0;
               const double response = camera.response(pixel);
               const double mean = response * share + camera.background / photons;
               const double variance =
                   square(camera.excess_noise) * mean + square(camera.noise(pixel)) / photons;
               if (response > 0) information.add(slopes, square(response) / variance);
             });
  return information;
}

/// For exact positions in the plane, where the image has no deep zeros. What bins lose falls as
/// the square of their pitch.
FisherMatrix fine_bin_matrix(const Instrument& instrument, const MovingEmitters& emitters,
                             double extent) {
  const PlanePsf::Traits& psf = instrument.plane_psf().traits();
  const bool tails = std::isinf(psf.reach);
  const double reach = tails ? std::max(kRingReach + extent / 2, 2 * extent) : psf.reach + extent;
  const double coarse = !tails ? 0.125 : emitters.size() <= 12 ? 0.25 : 0.5;
  FisherMatrix information;
  for (int halves : {1, 2}) {
    const double pitch = coarse / (halves * psf.sharpness);
    const int quarter = halves * static_cast<int>(reach / (2 * pitch * halves) + 1);
    const auto outer = [&](int i) { return i < quarter || i >= 3 * quarter; };
    visit_bins(instrument, *instrument.plane_psf().imager(pitch), emitters, 4 * quarter,
               4 * quarter,
               [&](int row, int column, double share, const FisherMatrix::Slopes& slopes) {
                 // A hard aperture's tail holds as much beyond L as between L/2 and L.
                 const double copies = tails && (outer(row) || outer(column)) ? 2 : 1;
                 information.add(slopes, (halves == 1 ? -1 : 4) * copies / (3 * share));
               });
  }
  return information;
}

/// For exact positions, along rays from the centroid. Near each zero of the PSF the integrand has
/// a spike as narrow as the object, which halved panels follow.
class RayIntegral {
 public:
  RayIntegral(const Instrument& instrument, const MovingEmitters& emitters)
      : instrument_(instrument), emitters_(emitters), plane_(instrument.dimensions() == 2) {}

  FisherMatrix total(double extent) const {
    double panel = 1 / instrument_.sharpness(), reach;
    bool tails;
    if (plane_) {
      reach = instrument_.plane_psf().traits().reach * std::sqrt(2.0) + extent;
      if ((tails = std::isinf(reach))) reach = kRingReach;
    } else {
      const Psf::Traits& psf = instrument_.psf().traits();
      tails = psf.period > 0;
      reach = tails ? 2 * psf.period * std::floor(100 + 4 * extent) : psf.core + extent;
    }
    const int panels = 2 * static_cast<int>(reach / (2 * panel) + 1);
    const int rays = !plane_ ? 2 : instrument_.round_psf() ? 48 : 128;
    panel = reach / panels;
    FisherMatrix sum;
    for (int ray = 0; ray < rays; ++ray) {
      const double angle = 2 * kPi * (ray + 0.25) / rays;
      const Point way = plane_ ? Point{std::cos(angle), std::sin(angle)} : Point{1 - 2.0 * ray};
      FisherMatrix line;
      for (int i = 0; i < panels; ++i) {
        check_interrupt();
        const double low = i * panel, high = low + panel;
        line.add(refined(way, low, high, rule(way, low, high), line, 0),
                 tails && 2 * i >= panels ? 2 : 1);
      }
      sum.add(line, plane_ ? 2 * kPi / rays : 1);
    }
    return sum;
  }

 private:
  /// The intensity at x from an emitter, with its slopes in the emitter's place.
  Response intensity(Point x) const {
    if (!plane_) {
      const Amplitude a = instrument_.psf().amplitude(x.x);
      return {square(a.value), -2 * a.value * a.slope};
    }
    const Wave w = instrument_.plane_psf().field(x);
    const auto slope = [&](std::complex<double> d) { return -2 * (std::conj(w.value) * d).real(); };
    return {std::norm(w.value), slope(w.dx), slope(w.dy)};
  }

  FisherMatrix rule(Point way, double low, double high) const {
    static const Rule gauss = gauss_legendre(5);
    FisherMatrix sum;
    for (int i = 0; i < gauss.size(); ++i) {
      const double r = low + (high - low) * (0.5 + gauss.nodes[i]);
      double density = 1e-250;
      FisherMatrix::Slopes slopes{};
      for (const MovingEmitter& emitter : emitters_) {
        const Response light = intensity(r * way - emitter.place);
        density += emitter.weight * light.value;
        emitter.add_slopes(light, slopes);
      }
      sum.add(slopes, (high - low) * gauss.weights[i] * (plane_ ? r : 1) / density);
    }
    return sum;
  }

  FisherMatrix refined(Point way, double low, double high, const FisherMatrix& whole,
                       const FisherMatrix& so_far, int depth) const {
    const double middle = (low + high) / 2, tolerance = plane_ ? 1e-4 : 1e-8;
    const FisherMatrix left = rule(way, low, middle), right = rule(way, middle, high);
    FisherMatrix sum = left;
    sum.add(right, 1);
    bool settled = true;
    // The size and the centroid between them show every spike, and are clear of rounding.
    for (int i : {0, 2, 3}) {
      const double size = sum.entries[i][i] + 1e-3 * so_far.entries[i][i];
      settled =
          settled && std::abs(sum.entries[i][i] - whole.entries[i][i]) <= tolerance * size + 1e-22;
    }
    if (settled || depth >= 26) return sum;
    sum = refined(way, low, middle, left, so_far, depth + 1);
    sum.add(refined(way, middle, high, right, so_far, depth + 1), 1);
    return sum;
  }

  const Instrument& instrument_;
  const MovingEmitters& emitters_;
  bool plane_;
};

}  // namespace

FisherMatrix direct_matrix(const Instrument& instrument, double theta, double angle,
                           double photons) {
  // Below this the slope in theta is a difference that has lost its digits.
  const double size = std::max(theta, 1e-5 / instrument.source().span());
  const double extent = size * instrument.source().span();
  const auto emitters =
      moving_emitters(instrument, size, angle, instrument.source().collinear() ? 2 : 0);
  const Camera& camera = instrument.camera();
  const bool plane = instrument.dimensions() == 2;
  const bool zeros = !plane || instrument.plane_psf().traits().sigma.x == 0;
  FisherMatrix information;
  if (!camera.ideal()) {
    information = pixel_matrix(instrument, emitters, extent, photons);
  } else if (!plane || (zeros && extent < (emitters.size() <= 12 ? 6 : 1.5))) {
    information.add(RayIntegral(instrument, emitters).total(extent), camera.efficiency);
  } else {
    information.add(fine_bin_matrix(instrument, emitters, extent), camera.efficiency);
  }
  // What was raised to that size is taken back by its leading power of theta: one less for exact
  // positions, where the zeros hold nearly all of it.
  const double ratio = theta / size,
               spike = camera.ideal() && zeros && !instrument.compact() ? 0.5 : 0;
  const FisherMatrix::Slopes powers{1 - spike, 2 - spike, 0, 0, 2 - spike};
  for (int i = 0; i < FisherMatrix::kSize; ++i) {
    for (int j = 0; j < FisherMatrix::kSize; ++j) {
      information.entries[i][j] *= std::pow(ratio, powers[i] + powers[j]);
    }
  }
  return information;
}

}  // namespace subrayleigh
