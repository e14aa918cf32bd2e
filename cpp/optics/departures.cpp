#include "optics/departures.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

namespace subrayleigh {
namespace {

/// Of an uncertain value's deviations, for sizing grids.
constexpr double kLikelyDeviations = 3;
/// No grid is made finer than a PSF of this share of its stated width needs.
constexpr double kLeastLikelyWidth = 0.6;
constexpr int kMostColours = 48;
constexpr double kJitterError = 1e-7;
/// The widest flat band, as a share of its centre.
constexpr double kWidestBand = 1.5;
/// The most jitter and blur in PSF widths, and the most radians of an aberration.
constexpr double kMostSmoothing = 8, kMostAberration = 10;
/// The image is about linear over so many radians, and over so much jitter, blur or bandwidth.
constexpr double kPhaseReach = 0.3, kSmoothingReach = 0.3;

}  // namespace

std::pair<int, int> noll_orders(int noll) {
  int n = 0;
  while ((n + 1) * (n + 2) / 2 < noll) ++n;
  const int place = noll - n * (n + 1) / 2;
  return {n, n % 2 ? (place - 1) / 2 * 2 + 1 : place / 2 * 2};
}

Rule jitter_rule(double deviation, double sharpness) {
  if (deviation == 0) return {{0}, {1}};
  // With n nodes, the mean of a Gaussian image errs by about the nth power of this ratio.
  const double ratio = square(deviation * sharpness) / (1 + square(deviation * sharpness));
  Rule rule = gauss_hermite(
      static_cast<int>(std::clamp(std::ceil(std::log(kJitterError) / std::log(ratio)), 2.0, 60.0)));
  for (double& node : rule.nodes) node *= deviation;
  return rule;
}

double zernike(int noll, Point rho) {
  const auto [n, m] = noll_orders(noll);
  // The radial part is a Jacobi polynomial in 2 r^2 - 1.
  const double x = 2 * norm(rho) - 1;
  double below = 0, radial = 1;
  for (int q = 1; 2 * q <= n - m; ++q) {
    const double c = 2 * q + m;
    const double next = q == 1 ? ((m + 2) * x - m) / 2
                               : ((c - 1) * (c * (c - 2) * x - m * m) * radial -
                                  2 * (q - 1) * (q + m - 1) * c * below) /
                                     (2 * q * (q + m) * (c - 2));
    below = std::exchange(radial, next);
  }
  Point power{1, 0};
  for (int i = 0; i < m; ++i) power = turned(power, rho);
  return std::sqrt((n + 1) * (m ? 2 : 1)) * radial * (m == 0 || noll % 2 == 0 ? power.x : power.y);
}

Departures::Departures(const std::vector<NormalPrior>& priors, Rule colours, double kappa,
                       std::vector<int> indices, Point middle, double edge)
    : parameters(Priors().psf),
      spectrum(std::move(colours)),
      wavenumber(kappa),
      noll(std::move(indices)),
      centre(middle),
      radius(edge) {
  // A radian at the edge of the ideal aperture takes about this depth.
  const double radian = 2 * wavenumber, deepest = kFurthestSpread * wavenumber / 2;
  parameters.push_back({"depth", {}, -deepest, deepest, radian});
  parameters.push_back({"jitter", {}, 0, kMostSmoothing, kSmoothingReach});
  parameters.push_back({"blur", {}, 0, kMostSmoothing, kSmoothingReach});
  parameters.push_back({"bandwidth", {}, 0, kWidestBand, kSmoothingReach});
  for (int k : {kPsfDepth, kPsfJitter, kPsfBlur}) parameters[k].length = true;
  for (int k : {kPsfJitter, kPsfBlur, kPsfBandwidth}) parameters[k].parity = Parity::square;
  parameters[kPsfDepth].parity = Parity::phase;
  parameters[kPsfBlur].camera_only = true;
  for (int index : noll) {
    parameters.push_back(
        {"Z" + std::to_string(index), {}, -kMostAberration, kMostAberration, kPhaseReach});
    if (noll_orders(index).first % 2 == 0) parameters.back().parity = Parity::phase;
    parameters.back().cause = "aberrations";
  }
  for (std::size_t k = 0; k < parameters.size(); ++k) parameters[k].prior = priors[k];
}

Parameters Departures::stated() const {
  Parameters means;
  for (const PsfParameter& one : parameters) means.push_back(one.prior.mean);
  return means;
}

double Departures::likely(int k) const {
  const PsfParameter& one = parameters[k];
  const double deviation = one.prior.flat() ? one.reach / 2 : one.prior.deviation;
  return std::min(std::abs(one.prior.mean) + kLikelyDeviations * deviation, one.most);
}

Point Departures::displaced(Point place, const double* psf, int dimensions, Random& random) const {
  double left = random.uniform(), colour = 1 + psf[kPsfBandwidth] * (left - 0.5);
  for (int i = 0; i < spectrum.size() && left >= 0; left -= spectrum.weights[i++])
    colour = spectrum.nodes[i];
  const double x = random.normal(), y = dimensions == 2 ? random.normal() : 0;
  return colour * place + std::sqrt(smoothing(psf)) * Point{x, y};
}

bool Departures::round() const {
  for (std::size_t j = 0; j < noll.size(); ++j) {
    if (likely(kPsfAberrations + static_cast<int>(j)) > 0 && noll_orders(noll[j]).second > 0)
      return false;
  }
  return true;
}

bool Departures::as_stated(const double* psf) const {
  for (std::size_t k = kPsfDepth; k < parameters.size(); ++k) {
    if (psf[k] != parameters[k].prior.mean) return false;
  }
  return true;
}

Rule Departures::colours(const double* psf, double radians) const {
  const auto order = [&](double shortest, double longest) {
    // A Gauss rule needs a node for each two radians of half the range, and a few more.
    const double half = radians * (1 / shortest - 1 / longest) / 2;
    return std::min(static_cast<int>(0.5 * half + 2 * std::cbrt(half)) + 2, kMostColours);
  };
  if (spectrum.size() > 0) {
    const int count = order(spectrum.nodes.front(), spectrum.nodes.back());
    return count < spectrum.size() ? gauss_rule(spectrum, count) : spectrum;
  }
  if (psf[kPsfBandwidth] == 0) return {{1}, {1}};
  const double widest = likely(kPsfBandwidth);
  Rule rule = gauss_legendre(order(1 - widest / 2, 1 + widest / 2));
  for (double& node : rule.nodes) node = 1 + psf[kPsfBandwidth] * node;
  return rule;
}

double Departures::least_stretch() const {
  const double width =
      std::max(2 * parameters[kPsfWidth].prior.mean - likely(kPsfWidth), kLeastLikelyWidth);
  return width * (spectrum.size() ? spectrum.nodes.front() : 1 - likely(kPsfBandwidth) / 2);
}

double Departures::most_stretch() const {
  return likely(kPsfWidth) *
         (spectrum.size() ? spectrum.nodes.back() : 1 + likely(kPsfBandwidth) / 2);
}

double Departures::spread(const double* psf, double depth) const {
  double squares = 0;
  for (std::size_t j = 0; j < noll.size(); ++j) {
    // The steepest slope of a polynomial is at the edge.
    const auto [n, m] = noll_orders(noll[j]);
    squares += square(psf[kPsfAberrations + j] * (n * (n + 2) - m * m) / 2) * (n + 1) * (m ? 2 : 1);
  }
  double sum = psf[kPsfWidth] * std::sqrt(squares) / radius;
  if (wavenumber > 0) {
    const double sine = std::min(square(radius / (wavenumber * psf[kPsfWidth])), kGrazing);
    sum += std::abs(psf[kPsfDepth] + depth) * std::sqrt(sine / (1 - sine));
  }
  return std::min(sum, kFurthestSpread);
}

double Departures::whole_spread(const double* psf) const {
  // A normal law has fallen to 1e-8 of its peak at six deviations.
  return spread(psf, 0) + 6 * std::sqrt(smoothing(psf));
}

}  // namespace subrayleigh
