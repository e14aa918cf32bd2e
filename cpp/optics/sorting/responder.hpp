// What a sorter's counters see of single emitters, in one dimension or two.
#pragma once

#include "optics/light.hpp"

namespace subrayleigh {

/// The chance of a count in one channel, and its derivatives in the emitter's offset.
struct Response {
  double value = 0, dx = 0, dy = 0, dxx = 0, dxy = 0, dyy = 0;
};

constexpr Response operator*(double factor, const Response& r) {
  return {factor * r.value, factor * r.dx,  factor * r.dy,
          factor * r.dxx,   factor * r.dxy, factor * r.dyy};
}
constexpr Response& operator+=(Response& a, const Response& b) {
  return a = {a.value + b.value, a.dx + b.dx,   a.dy + b.dy,
              a.dxx + b.dxx,     a.dxy + b.dxy, a.dyy + b.dyy};
}
constexpr double dot(const Response& a, const Response& b) {
  return a.value * b.value + a.dx * b.dx + a.dy * b.dy + a.dxx * b.dxx + a.dxy * b.dxy +
         a.dyy * b.dyy;
}

/// A response at the stated PSF. It includes the crosstalk and the efficiency.
class FixedResponse {
 public:
  virtual ~FixedResponse() = default;

  /// For emitter i, at offsets[i] from the axis, channel c goes to out[i * channels + c]. Values
  /// and gradients keep their relative accuracy near a null on the axis. Any offset is allowed.
  virtual void respond(const Point* offsets, int count, Response* out) const = 0;
};

/// The same for any values of the PSF's parameters. Immutable, and shared between threads.
class Responder {
 public:
  virtual ~Responder() = default;

  virtual void respond(const Light& light, Response* out, Workspace& workspace) const = 0;
  /// The derivatives of those `responses`' values in one of the PSF's parameters.
  virtual void vary(const Light& light, int parameter, const Response* responses, double* out,
                    Workspace& workspace) const = 0;
};

/// Whether the light of every channel has the same chance of a count. Channel i takes mixing[i][j]
/// of channel j.
bool loses_evenly(const Matrix& mixing);

/// For a PSF of which only the width varies. If the modes do not `stretch` with it, as measured
/// ones do not, nothing changes. The response must outlive it.
std::unique_ptr<Responder> stretched_responder(const FixedResponse& response, int channels,
                                               bool stretch);

}  // namespace subrayleigh
