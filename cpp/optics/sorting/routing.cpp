#include "optics/sorting/routing.hpp"

#include <algorithm>

namespace subrayleigh {
namespace {

void add_wave(Wave& sum, std::complex<double> factor, const Wave& wave) {
  if (factor == 0.0) return;
  sum = {sum.value + factor * wave.value, sum.dx + factor * wave.dx, sum.dy + factor * wave.dy};
}

}  // namespace

int Routing::channels() const {
  return parity() ? 2 : *std::max_element(channel.begin(), channel.end()) + 1 + remainder;
}

bool Routing::binary() const { return remainder && rows.size() == 1 && std::norm(rows[0][0]) == 1; }

void Routing::route(Wave* overlaps, int count, const Response& beyond, Response* out) const {
  const int last = channels() - 1, fields = span();
  std::fill_n(out, last + 1, Response{});
  for (std::size_t r = 0; r < rows.size(); ++r) {
    Wave caught;
    for (int q = 0; q < fields; ++q) add_wave(caught, std::conj(rows[r][q]), overlaps[q]);
    add_power(out[channel[r]], 1, caught);
    // What is left is summed, since one less the channels has no digits near a null.
    for (int q = 0; remainder && q < fields; ++q) add_wave(overlaps[q], -rows[r][q], caught);
  }
  if (!remainder) return;
  if (beyond.value > 1e-13) out[last] = beyond;
  for (int q = 0; q < count; ++q) add_power(out[last], 1, overlaps[q]);
}

}  // namespace subrayleigh
