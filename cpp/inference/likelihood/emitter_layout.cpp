#include "inference/likelihood/emitter_layout.hpp"

#include <cmath>

namespace subrayleigh {

void EmitterLayout::lay_out(const Instrument& instrument, const Parameters& at) {
  theta = std::sqrt(at[kSize]);
  direction = at[kAngle] == 0 ? Point{1, 0} : Point{std::cos(at[kAngle]), std::sin(at[kAngle])};
  if (instrument.long_line(theta)) {
    emitters = {{{-0.5}, 0.5}, {{0.5}, 0.5}};
  } else if (instrument.priors().brightness.known()) {
    instrument.lay_out(theta / at[kWidth], emitters);
  } else {
    const double share = at[kBrightness];
    emitters = {{{-share}, 1 - share}, {{1 - share}, share}};
  }
  for (Emitter& emitter : emitters) emitter.place = turned(emitter.place, direction);
}

}  // namespace subrayleigh
