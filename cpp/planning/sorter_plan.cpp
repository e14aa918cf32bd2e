#include "planning/sorter_plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "planning/even_response.hpp"

namespace subrayleigh {
namespace {

/// clipped_mse at unit deviation, against sqrt(t).
EvenTable tabulate_clipped() {
  EvenTable table{0, 0.05, {}};
  for (int i = 0; i <= 100; ++i) {
    const double theta = 0.05 * i, t = theta * theta, step = 0.01;
    double sum = t * normal_tail(t);
    for (double root = step / 2; root < 6.5; root += step) {
      sum += square(root - theta) * std::exp(-square(root * root - t) / 2) * 2 * root * step /
             kSqrtTwoPi;
    }
    table.values.push_back(sum);
  }
  return table;
}

const EvenTable kClipped = tabulate_clipped();
const Rule kHermite = gauss_hermite(5);

const Polynomials kHermiteTerms = orthonormal_polynomials(kHermite, 5);

/// `aimed_information` for any plain instrument, on the vector kernels.
double plain_aimed_information(const Instrument& instrument, double theta,
                               const SorterBudget& budget, double misalignment_variance) {
  constexpr int kNodes = 2 * kLanes;
  const double step = size_step(theta), larger = std::sqrt(theta * theta + step);
  std::array<double, kNodes> offsets{}, sizes{};
  for (int i = 0; i < 5; ++i) {
    offsets[i] = offsets[kLanes + i] = std::sqrt(misalignment_variance) * kHermite.nodes[i];
    sizes[i] = theta;
    sizes[kLanes + i] = larger;
  }
  std::array<double, kMostChannels * kNodes> shares;
  instrument.response().evaluate(instrument.emitters(larger), offsets.data(), sizes.data(), 0,
                                 kNodes, shares.data());
  const Sorter& sorter = instrument.sorter();
  Information information(6);
  for (int c = 0; c < sorter.channels(); ++c) {
    const double* p = &shares[c * kNodes];
    Parameters gradient(6);
    for (int i = 0; i < 5; ++i) {
      gradient[0] += kHermite.weights[i] * (p[kLanes + i] - p[i]) / step;
      for (int q = 0; q < 5; ++q) {
        gradient[1 + q] += kHermiteTerms.values[0][i] * kHermiteTerms.values[q][i] * p[i];
      }
    }
    information.add(gradient,
                    square(budget.photons) / count_variance(sorter, budget, c, gradient[1]));
  }
  if (sorter.channels() == 1) information.add_prior(1, budget.flux_photons);
  for (int i = 2; i < 6; ++i) information.add_prior(i, 1);
  return information.fitted(0);
}

/// The terms that stand for the misalignment follow the model's parameters. Each has unit variance.
void fit_aim_and_flux(Information& fisher, const Prospect& prospect, const SorterBudget& budget) {
  if (prospect.instrument.sorter().channels() == 1) fisher.add_prior(kFlux, budget.flux_photons);
  for (int i = prospect.model.size(); i < fisher.size(); ++i) {
    if (fisher(i, i) > 0) fisher.add_prior(i, 1);
  }
  fisher.shrink(prospect.model.size());
  fisher.fit(kFlux);
}

}  // namespace

Information aimed_matrix(const Prospect& prospect, const SorterBudget& budget,
                         double misalignment_variance, Point mean) {
  // The counts' dependence on the misalignment is a sum of Hermite terms, up to the fourth order,
  // and each is one more parameter.
  const int own = prospect.model.size(), all = own + 14;
  const Sorter& sorter = prospect.instrument.sorter();
  const double deviation = std::sqrt(misalignment_variance);
  const int across = deviation > 0 ? 5 : 1,
            down = prospect.instrument.dimensions() == 2 ? across : 1;
  const auto node = [](int count, int i) { return count > 1 ? kHermite.nodes[i] : 0; };
  const auto term = [](int count, int order, int i) {
    return count > 1 ? kHermiteTerms.values[0][i] * kHermiteTerms.values[order][i] : 1;
  };
  SorterView view(prospect);
  std::vector<Parameters> gradients(sorter.channels(), Parameters(all));
  for (int i = 0; i < across; ++i) {
    check_interrupt();
    for (int j = 0; j < down; ++j) {
      const auto& channels = view(mean + deviation * Point{node(across, i), node(down, j)});
      for (int c = 0; c < sorter.channels(); ++c) {
        const Parameters here = count_gradient(prospect, budget, channels[c]);
        Parameters& sum = gradients[c];
        for (int k = 0; k < own; ++k) sum[k] += term(across, 0, i) * term(down, 0, j) * here[k];
        for (int p = 0, next = own; p < across; ++p) {
          for (int q = 0; q < std::min(down, 5 - p); ++q) {
            sum[p + q == 0 ? kFlux : next++] +=
                term(across, p, i) * term(down, q, j) * channels[c].share;
          }
        }
      }
    }
  }
  Information fisher(all);
  for (int c = 0; c < sorter.channels(); ++c) {
    fisher.add(gradients[c],
               square(budget.photons) / count_variance(sorter, budget, c, gradients[c][kFlux]));
  }
  fit_aim_and_flux(fisher, prospect, budget);
  return fisher;
}

double aimed_information(const Prospect& prospect, const SorterBudget& budget,
                         double misalignment_variance) {
  if (!plain(prospect.instrument)) {
    return prospect.size_information(aimed_matrix(prospect, budget, misalignment_variance));
  }
  const Instrument& instrument = prospect.instrument;
  if (!EvenResponse::serves(instrument)) {
    return plain_aimed_information(instrument, prospect.theta, budget, misalignment_variance);
  }
  return EvenResponse(instrument, prospect.theta, misalignment_variance).information(budget, 1);
}

Information aimed_matrix(const Prospect& prospect, const SorterBudget& budget,
                         const std::vector<Channel>& on_axis, const Misalignment& aim) {
  const Sorter& sorter = prospect.instrument.sorter();
  // The series would let a poor aim leak more light than there is.
  const double spread = aim.variance / (2 + aim.variance), tilt = std::sqrt(aim.unknown);
  const double bend = aim.unknown_leak / std::sqrt(2.0);
  Information fisher(prospect.model.size() + 5);
  for (int c = 0; c < sorter.channels(); ++c) {
    const Response r = response_of(on_axis[c]);
    Parameters gradient = count_gradient(prospect, budget, on_axis[c]);
    const double share = std::max(r.value + spread * (r.dxx + r.dyy), r.value / 4);
    gradient[kFlux] = share;
    for (double term :
         {tilt * r.dx, tilt * r.dy, bend * r.dxx, bend * r.dyy, aim.unknown_leak * r.dxy})
      gradient.push_back(term);
    fisher.add(gradient, square(budget.photons) / count_variance(sorter, budget, c, share));
  }
  fit_aim_and_flux(fisher, prospect, budget);
  return fisher;
}

Point dither_corner(const Instrument& instrument, int corner) {
  if (instrument.dimensions() == 1) return {corner == 0 ? 1.0 : -1.0};
  // No corner lies on an axis, where the mode of the other axis would be dark and say nothing.
  const double angle = kPi / 12 + 2 * kPi / 3 * corner;
  return {std::cos(angle), std::sin(angle)};
}

DitherInformation dither_information(const Prospect& prospect, const SorterBudget& budget,
                                     double offset) {
  const Instrument& instrument = prospect.instrument;
  const Sorter& sorter = instrument.sorter();
  const int corners = dither_corners(instrument);
  const SorterBudget part{budget.photons / corners, budget.time / corners};
  SorterView view(prospect);
  Information fisher(prospect.model.size());
  for (int corner = 0; corner < corners; ++corner) {
    const auto& channels = view(-offset * dither_corner(instrument, corner));
    for (int c = 0; c < sorter.channels(); ++c) {
      const Response r = response_of(channels[c]);
      Parameters gradient = count_gradient(prospect, part, channels[c]);
      gradient[kX] = r.dx;
      gradient[kY] = r.dy;
      gradient[kFlux] = r.value;
      fisher.add(gradient, square(part.photons) / count_variance(sorter, part, c, r.value));
    }
    if (sorter.channels() > 1) fisher.fit(kFlux);
  }
  if (sorter.channels() == 1) fisher.add_prior(kFlux, budget.flux_photons);
  Information place = fisher;
  for (int k = kBackground; k < place.size(); ++k) {
    if (k != kSize) place.fix(k);
  }
  double centroid = place.fitted(kX);
  if (instrument.dimensions() == 2) centroid = 2 / (1 / centroid + 1 / place.fitted(kY));
  for (int own : {kY, kX, kFlux}) fisher.fit(own);
  return {centroid, fisher};
}

double clipped_mse(double theta, double information) {
  if (!(information > 0)) return kInfinity;
  const double root = std::sqrt(information), ratio = theta * theta * root;
  if (ratio < square(kClipped.end())) return kClipped(theta * std::sqrt(root)) / root;
  return (1 + 15 / (16 * ratio * ratio)) / (4 * ratio * root);
}

}  // namespace subrayleigh
