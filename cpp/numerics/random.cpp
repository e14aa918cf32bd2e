#include "numerics/random.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The SplitMix64 step: a bijection in which every input bit moves every output bit.
std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31);
}

}  // namespace

Random::Random(const Seed& seed, std::uint64_t trial, std::uint64_t purpose)
    : s_{seed[0], seed[1], trial, purpose} {
  // Each step can be undone, so different keys give different states.
  for (int i = 0; i < 8; ++i) s_[i % 4] = mix(s_[i % 4] + s_[(i + 3) % 4]);
}

std::uint64_t Random::spawn() { return mix(bits()); }

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * kPi * uniform());
}

double Random::poisson(double mean) {
  if (mean < 10) {
    double u = uniform();
    if (u < 1 - mean) return 0;
    double k = 0;
    for (double mass = std::exp(-mean); u > mass && mass > 0; mass *= mean / ++k) u -= mass;
    return k;
  }
  // Hormann's transformed rejection (PTRS). Its test is written as a deviance, because
  // k log(mean) - log k! has no digits left at a mean of 1e12.
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = -0.059 + 0.02483 * b;
  const double whole = static_cast<double>(static_cast<std::int64_t>(mean));
  for (;;) {
    const double u = uniform() - 0.5, v = uniform(), edge = 0.5 - std::abs(u);
    const double k = whole + std::floor((2 * a / edge + b) * u + (mean - whole) + 0.43);
    if (edge >= 0.07 && (0.9277 - v) * (b - 2) >= 3.6224) return k;
    if (k < 0 || (edge < 0.013 && v > edge)) continue;
    const double height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / square(edge) + b);
    if (std::log(height) <= -half_deviance(k, mean) - stirling_rest(k)) return k;
  }
}

}  // namespace subrayleigh
