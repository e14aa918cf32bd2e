#include <algorithm>
#include <cmath>

#include "model/camera_model.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/once.hpp"
#include "numerics/special.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// Below this extent the derivative in theta is a difference that has lost its digits.
constexpr double kLeastExtent = 1e-5;

int extra_emitters(const FisherProblem& problem) {
  return problem.model.instrument().source().collinear() ? 2 : 0;
}

/// How far the rings of a hard aperture are followed: a whole number of pairs of them.
constexpr double kRingReach = 16 * kPi;

/// Calls visit(row, column, share, gradient) for each lit bin of a grid that is centred on zero.
template <class Visit>
void visit_bins(const FisherProblem& problem, const Imager& imager, int rows, int columns,
                Visit&& visit) {
  const Instrument& instrument = problem.model.instrument();
  std::vector<int> wanted{kFlux};
  wanted.insert(wanted.end(), problem.columns.begin(), problem.columns.end());
  CameraModel images(problem.model);
  const double pitch = imager.pitch();
  const bool tabulated = instrument.dimensions() == 2 &&
                         (instrument.plane_psf().traits().sigma.x == 0 || instrument.departures());
  const double darkest = tabulated ? 1e-12 * pitch * pitch : 1e-20;
  const int band = std::max(1, 65536 / columns);
  Vector layers;
  Parameters gradient(problem.size());
  for (int first = 0; first < rows; first += band) {
    check_interrupt();
    const Window window{pitch * Point{(1 - columns) / 2.0, first + (1 - rows) / 2.0}, columns,
                        std::min(band, rows - first)};
    layers.resize(wanted.size() * window.size());
    images.render(imager, nullptr, window, problem.at, wanted.data(), problem.size() + 1,
                  layers.data(), FisherProblem::resolution(extra_emitters(problem), kLeastExtent));
    for (int row = 0; row < window.rows; ++row) {
      for (int column = 0; column < columns; ++column) {
        const double* bin = &layers[row * window.stride() + column];
        if (*bin < darkest) continue;
        for (int i = 0; i < problem.size(); ++i) gradient[i] = bin[(i + 1) * window.size()];
        visit(first + row, column, *bin, gradient);
      }
    }
  }
}

Square pixel_matrix(const FisherProblem& problem, double extent, double photons) {
  const Instrument& instrument = problem.model.instrument();
  const Camera& camera = instrument.camera();
  const int unbounded = 2 * static_cast<int>((instrument.window() + extent) / camera.pitch + 1);
  const int columns = camera.pixels ? camera.pixels : unbounded;
  const int rows = camera.pixels || instrument.dimensions() == 1 ? camera.rows : unbounded;
  Square information(problem.size());
  visit_bins(problem, instrument.imager(), rows, columns,
             [&](int row, int column, double share, const Parameters& gradient) {
               const int pixel = camera.pixels ? row * columns + column : 0;
               const double response = camera.response(pixel);
               const double mean = response * share + camera.background_at(pixel) / photons;
               const double variance =
                   square(camera.excess_noise) * mean + square(camera.noise(pixel)) / photons;
               if (response > 0) add_outcome(gradient, square(response) / variance, information);
             });
  return information;
}

/// For exact positions in the plane, where the image has no deep zeros. What bins lose falls as
/// the square of their pitch.
Square fine_bin_matrix(const FisherProblem& problem, int emitters, double extent) {
  const Instrument& instrument = problem.model.instrument();
  const PlanePsf::Traits& psf = instrument.plane_psf().traits();
  const bool tails = std::isinf(psf.reach);
  const double reach = tails ? std::max(kRingReach + extent / 2, 2 * extent) : psf.reach + extent;
  const double coarse = !tails ? 0.125 : emitters <= 12 ? 0.25 : 0.5;
  Square information(problem.size());
  for (int halves : {1, 2}) {
    const double pitch = coarse / (halves * psf.sharpness);
    const int quarter = halves * static_cast<int>(reach / (2 * pitch * halves) + 1);
    const auto outer = [&](int i) { return i < quarter || i >= 3 * quarter; };
    visit_bins(problem, *instrument.imager(pitch), 4 * quarter, 4 * quarter,
               [&](int row, int column, double share, const Parameters& gradient) {
                 // A hard aperture's tail holds as much beyond L as between L/2 and L.
                 const double copies = tails && (outer(row) || outer(column)) ? 2 : 1;
                 add_outcome(gradient, (halves == 1 ? -1 : 4) * copies / (3 * share), information);
               });
  }
  return information;
}

/// For exact positions, along rays from the centroid. Near each zero of the PSF the integrand has
/// a spike as narrow as the object, which halved panels follow.
class RayIntegral {
 public:
  RayIntegral(const FisherProblem& problem, const EmitterLayout& layout)
      : problem_(problem),
        instrument_(problem.model.instrument()),
        layout_(layout),
        plane_(instrument_.dimensions() == 2) {}

  Square total(double extent) const {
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
    Square sum(problem_.size());
    for (int ray = 0; ray < rays; ++ray) {
      const double angle = 2 * kPi * (ray + 0.25) / rays;
      const Point way = plane_ ? Point{std::cos(angle), std::sin(angle)} : Point{1 - 2.0 * ray};
      Square line(problem_.size());
      for (int i = 0; i < panels; ++i) {
        check_interrupt();
        const double low = i * panel, high = low + panel;
        add_multiple(line, tails && 2 * i >= panels ? 2 : 1,
                     refined(way, low, high, rule(way, low, high), line, 0));
      }
      add_multiple(sum, plane_ ? 2 * kPi / rays : 1, line);
    }
    return sum;
  }

 private:
  Square rule(Point way, double low, double high) const {
    const Rule& gauss = once([] { return gauss_legendre(5); });
    Square sum(problem_.size());
    for (int i = 0; i < gauss.size(); ++i) {
      const double r = low + (high - low) * (0.5 + gauss.nodes[i]);
      double density = 1e-250;
      Parameters gradient(problem_.size());
      for (int j = 0; j < layout_.size(); ++j) {
        const Response light = instrument_.intensity(r * way - layout_.places[j]);
        density += layout_.weights[j] * light.value;
        for (int k = 0; k < problem_.size(); ++k)
          gradient[k] += dot(layout_.first_derivative(problem_.columns[k], j), light);
      }
      add_outcome(gradient, (high - low) * gauss.weights[i] * (plane_ ? r : 1) / density, sum);
    }
    return sum;
  }

  Square refined(Point way, double low, double high, const Square& whole, const Square& so_far,
                 int depth) const {
    const double middle = (low + high) / 2, tolerance = plane_ ? 1e-4 : 1e-8;
    const Square left = rule(way, low, middle), right = rule(way, middle, high);
    Square sum = left;
    add_multiple(sum, 1, right);
    bool settled = true;
    // The size and the centroid between them show every spike, and are clear of rounding.
    for (int i = 0; i < problem_.size(); ++i) {
      if (problem_.model.object().stationary().has(problem_.columns[i])) continue;
      const double size = sum[i][i] + 1e-3 * so_far[i][i];
      settled = settled && std::abs(sum[i][i] - whole[i][i]) <= tolerance * size + 1e-22;
    }
    if (settled || depth >= 26) return sum;
    sum = refined(way, low, middle, left, so_far, depth + 1);
    add_multiple(sum, 1, refined(way, middle, high, right, so_far, depth + 1));
    return sum;
  }

  const FisherProblem& problem_;
  const Instrument& instrument_;
  const EmitterLayout& layout_;
  bool plane_;
};

}  // namespace

Square direct_matrix(const FisherProblem& problem, double photons) {
  const Instrument& instrument = problem.model.instrument();
  const EmitterLayout layout = problem.lay_out(extra_emitters(problem), kLeastExtent);
  const bool sized = problem.model.object().sized();
  const double given = sized ? theta_of(problem.at) * instrument.source().span() : 0;
  double extent = std::max(given, kLeastExtent);
  for (Point place : layout.places) extent = std::max(extent, std::sqrt(norm(place)));
  const Camera& camera = instrument.camera();
  const bool plane = instrument.dimensions() == 2;
  const bool zeros =
      !plane || (instrument.plane_psf().traits().sigma.x == 0 && !instrument.departures());
  Square information(problem.size());
  if (!camera.ideal()) {
    information = pixel_matrix(problem, extent, photons);
  } else if (!plane || (zeros && extent < (layout.size() <= 12 ? 6 : 1.5))) {
    add_multiple(information, camera.efficiency, RayIntegral(problem, layout).total(extent));
  } else {
    add_multiple(information, camera.efficiency, fine_bin_matrix(problem, layout.size(), extent));
  }
  if (!sized || given >= kLeastExtent) return information;
  // What was raised to that size is taken back by its leading power of theta: one less for exact
  // positions, where the zeros hold nearly all of it.
  const double spike = camera.ideal() && zeros && !instrument.compact() ? 0.5 : 0;
  const auto power = [&](int i) {
    const int k = problem.columns[i];
    return k == kSize ? 1 - spike : k > kSize ? 2 - spike : 0;
  };
  for (int i = 0; i < problem.size(); ++i) {
    for (int j = 0; j < problem.size(); ++j)
      information[i][j] *= std::pow(given / kLeastExtent, power(i) + power(j));
  }
  return information;
}

}  // namespace subrayleigh
