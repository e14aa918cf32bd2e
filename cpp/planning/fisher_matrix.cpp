#include "planning/fisher_matrix.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {

void FisherMatrix::add(const Slopes& slopes, double weight) {
  for (int i = 0; i < kSize; ++i) {
    for (int j = 0; j < kSize; ++j) entries[i][j] += weight * (slopes[i] * slopes[j]);
  }
}

void FisherMatrix::add(const FisherMatrix& other, double factor) {
  for (int i = 0; i < kSize; ++i) {
    for (int j = 0; j < kSize; ++j) entries[i][j] += factor * other.entries[i][j];
  }
}

void MovingEmitter::add_slopes(const Response& response, FisherMatrix::Slopes& slopes) const {
  for (int i = 0; i < FisherMatrix::kSize; ++i) {
    slopes[i] += gain[i] * response.value + weight * dot(motion[i], {response.dx, response.dy});
  }
}

std::vector<MovingEmitter> moving_emitters(const Instrument& instrument, double theta, double angle,
                                           int extra) {
  std::vector<Emitter> emitters;
  instrument.lay_out(theta, emitters, extra);
  const Point along{std::cos(angle), std::sin(angle)};
  const double plane = instrument.dimensions() - 1;
  const double turning = instrument.source().round() ? 0 : plane * theta;
  const double pair = instrument.source().segments().size() == 2;
  std::vector<MovingEmitter> moving;
  for (const Emitter& emitter : emitters) {
    const Point out = turned(emitter.place, along);
    const Point shift = -pair * theta * instrument.source().span() * along;
    moving.push_back({theta * out,
                      emitter.weight,
                      {out, turned(out, {0, turning}), Point{1, 0}, Point{0, plane}, shift},
                      {0, 0, 0, 0, emitter.place.x > 0 ? pair : -pair}});
  }
  return moving;
}

FisherMatrix sorter_matrix(const Instrument& instrument, double theta, double angle,
                           Point misalignment, double photons) {
  const Sorter& sorter = instrument.sorter();
  const int channels = sorter.channels();
  std::vector<Response> responses(channels);
  std::vector<FisherMatrix::Slopes> slopes(channels);
  Vector shares(channels);
  // An object along a mode's nodal line leaves it dark, but the limit of its information is not.
  if (instrument.dimensions() == 2) angle += 1e-8;
  const int extra = instrument.extra_for_modes(misalignment);
  for (const auto& emitter : moving_emitters(instrument, std::max(theta, 1e-30), angle, extra)) {
    check_interrupt();
    instrument.respond_exactly(misalignment + emitter.place, responses.data());
    for (int c = 0; c < channels; ++c) {
      shares[c] += emitter.weight * responses[c].value;
      emitter.add_slopes(responses[c], slopes[c]);
    }
  }
  FisherMatrix information;
  for (int c = 0; c < channels; ++c) {
    FisherMatrix::Slopes mixed{};
    for (int from = 0; from < channels; ++from) {
      for (int i = 0; i < FisherMatrix::kSize; ++i) {
        mixed[i] += sorter.efficiency * sorter.crosstalk[c][from] * slopes[from][i];
      }
    }
    const double mean =
        sorter.efficiency * dot(sorter.crosstalk[c], shares) + sorter.dark_counts[c] / photons;
    // A count that is corrected for dead time has this much more than Poisson's variance.
    const double excess = 1 + photons * mean * sorter.dead_time;
    if (mean > 1e-290) information.add(mixed, 1 / (mean * excess));
  }
  return information;
}

}  // namespace subrayleigh
