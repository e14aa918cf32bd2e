// Which mixtures of a sorter's fields go to which channel. It knows neither fields nor light.
#pragma once

#include "optics/psfs/plane_psf.hpp"
#include "optics/sorting/mode_fields.hpp"
#include "optics/sorting/responder.hpp"

namespace subrayleigh {

/// The most channels of a sorter.
inline constexpr int kMostChannels = 65;

/// The powers of x and y that lead a mode of the Hermite-Gauss order.
struct ModeIndex {
  int x, y;
  int order() const { return x + y; }
};

inline ModeIndex mode_index(int dimensions, int index) {
  if (dimensions == 1) return {index, 0};
  int order = 0;
  while (modes_below(order + 1) <= index) ++order;
  return {order - index + modes_below(order), index - modes_below(order)};
}

struct Routing {
  /// Each output is the sum of the fields with the coefficients of a row. They are orthonormal.
  std::vector<ComplexVector> rows;
  std::vector<int> channel;  ///< In which each output's power is counted.
  bool remainder = false;    ///< The last channel takes all other light.

  /// Without rows it sorts all light by its parity about the axis: even, then odd.
  bool parity() const { return rows.empty(); }
  /// How many fields it involves.
  int span() const { return parity() ? 1 : static_cast<int>(rows[0].size()); }
  int channels() const;
  /// The first field against all the rest.
  bool binary() const;

  /// Each channel's probability and gradient, from the light's overlaps with `count` fields, which
  /// are at least `span` and are used up. `beyond` is the light in none of them.
  void route(Wave* overlaps, int count, const Response& beyond, Response* out) const;
};

/// Adds the power of an amplitude, with its gradient.
inline void add_power(Response& sum, double sign, const Wave& wave) {
  const double re = sign * wave.value.real(), im = sign * wave.value.imag();
  sum.value += re * wave.value.real() + im * wave.value.imag();
  sum.dx += 2 * (re * wave.dx.real() + im * wave.dx.imag());
  sum.dy += 2 * (re * wave.dy.real() + im * wave.dy.imag());
}

}  // namespace subrayleigh
