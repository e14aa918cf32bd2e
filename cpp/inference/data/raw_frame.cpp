#include "inference/data/raw_frame.hpp"

#include "numerics/interrupt.hpp"

namespace subrayleigh {

void Electrons::convert(const Camera& camera, const RawFrame& frame) {
  const std::vector<char> full = full_pixels(camera, frame);
  const std::size_t pixels = frame.pixels();
  saturated = static_cast<int>(std::count(full.begin(), full.end(), true));
  reads.assign(frame.masked || saturated ? pixels : 0, 0.0);
  counts = frame.values;
  if (reads.empty() && frame.read_outs == 1 && camera.gives_electrons()) return;
  sums_.assign(pixels, 0.0);
  for (std::size_t first = 0; first < frame.read_outs * pixels; first += pixels) {
    check_interrupt();
    for (std::size_t i = 0; i < pixels; ++i) {
      // Keeping the read-outs in which a pixel stayed below full would keep only its low values.
      if (!frame.valid(first + i) || (saturated && full[i])) continue;
      sums_[i] += frame.values[first + i] - camera.offset[i];
      if (!reads.empty()) ++reads[i];
    }
  }
  for (std::size_t i = 0; i < pixels; ++i) sums_[i] *= camera.gain[i];
  if (frame.masked && frame.read_outs > 1) weigh_rows(camera, frame, full, sums_, reads);
  counts = sums_.data();
}

}  // namespace subrayleigh
