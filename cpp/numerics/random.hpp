// Random streams, and the scalar distributions drawn from them.
#pragma once

#include <array>
#include <cstdint>

namespace subrayleigh {

using Seed = std::array<std::uint64_t, 2>;

/// xoshiro256++, keyed by a seed, a trial and a purpose, so that no stream depends on another.
class Random {
 public:
  Random() = default;
  Random(const Seed& seed, std::uint64_t trial, std::uint64_t purpose);

  std::uint64_t bits() {
    const std::uint64_t result = rotate(s_[0] + s_[3], 23) + s_[0], shifted = s_[1] << 17;
    s_[2] ^= s_[0];
    s_[3] ^= s_[1];
    s_[1] ^= s_[2];
    s_[0] ^= s_[3];
    s_[2] ^= shifted;
    s_[3] = rotate(s_[3], 45);
    return result;
  }

  /// Uniform on (0, 1), without either end.
  double uniform() {
    return (static_cast<double>(static_cast<std::int64_t>(bits() >> 12)) + 0.5) * 0x1p-52;
  }

  double normal();

  /// An exact Poisson variate, for any mean up to 1e15.
  double poisson(double mean);

  /// A well-mixed word for seeding another generator.
  std::uint64_t spawn();

 private:
  static std::uint64_t rotate(std::uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }

  std::array<std::uint64_t, 4> s_{};
};

}  // namespace subrayleigh
