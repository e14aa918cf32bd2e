#include "planning/sorter_plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interpolation.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

constexpr int kMostChannels = 65;

double size_step(double theta) { return 1e-4 * theta * theta + 1e-7; }

/// The mean count, kept above what the response table can tell from zero.
double mean_count(const Sorter& sorter, const SorterBudget& budget, int channel, double share) {
  return budget.photons * (std::max(share, 0.0) + 1e-19) +
         budget.time * sorter.dark_counts[channel];
}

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

}  // namespace

double aimed_information(const Instrument& instrument, double theta, const SorterBudget& budget,
                         double misalignment_variance) {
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
  // The counts' dependence on the misalignment is a sum of Hermite terms of unit variance, and
  // each is one more parameter with a unit prior.
  const Sorter& sorter = instrument.sorter();
  Information<6> information;
  for (int c = 0; c < sorter.channels(); ++c) {
    const double* p = &shares[c * kNodes];
    std::array<double, 6> gradient{};
    for (int i = 0; i < 5; ++i) {
      gradient[0] += kHermite.weights[i] * (p[kLanes + i] - p[i]) / step;
      for (int q = 0; q < 5; ++q) {
        gradient[1 + q] += kHermiteTerms.values[0][i] * kHermiteTerms.values[q][i] * p[i];
      }
    }
    information.add(gradient, square(budget.photons) / mean_count(sorter, budget, c, gradient[1]));
  }
  if (sorter.channels() == 1) information.add_prior(1, budget.flux_photons);
  for (std::size_t i = 2; i < 6; ++i) information.add_prior(i, 1);
  return information.fitted(0);
}

DitherInformation dither_information(const Instrument& instrument, double theta,
                                     const SorterBudget& budget, double offset) {
  const double step = size_step(theta), larger = std::sqrt(theta * theta + step), nudge = 1e-4;
  const Sorter& sorter = instrument.sorter();
  const Rule& emitters = instrument.emitters(larger);
  const SorterBudget half{budget.photons / 2, budget.time / 2};
  Information<4> information;
  for (int side : {-1, 1}) {
    for (int c = 0; c < sorter.channels(); ++c) {
      const auto share = [&](double x, double size) {
        return instrument.response().evaluate(emitters, c, side * offset + x, size);
      };
      const double p = share(0, theta);
      std::array<double, 4> gradient{(share(0, larger) - p) / step,
                                     (share(nudge, theta) - share(-nudge, theta)) / (2 * nudge)};
      gradient[side > 0 && sorter.channels() > 1 ? 3 : 2] = p;
      information.add(gradient, square(half.photons) / mean_count(sorter, half, c, p));
    }
  }
  if (sorter.channels() == 1) information.add_prior(2, budget.flux_photons);
  return {information.fitted(0), information.fitted(1)};
}

double clipped_mse(double theta, double information) {
  if (!(information > 0)) return kInfinity;
  const double deviation = 1 / std::sqrt(information), ratio = theta * theta / deviation;
  if (ratio < square(kClipped.end())) return deviation * kClipped(std::sqrt(ratio));
  return deviation / (4 * ratio) * (1 + 15 / (16 * ratio * ratio));
}

}  // namespace subrayleigh
