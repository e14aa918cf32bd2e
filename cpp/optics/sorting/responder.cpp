#include "optics/sorting/responder.hpp"

#include <utility>

#include "optics/nuisances.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {
namespace {

class StretchedResponder final : public Responder {
 public:
  StretchedResponder(const FixedResponse& response, int channels, bool stretch)
      : response_(response), channels_(channels), stretch_(stretch) {}

  void respond(const Light& light, Response* out, Workspace&) const override {
    if (!stretch_ || light.psf[kPsfWidth] == 1)
      return response_.respond(light.places, light.count, out);
    const double unit = 1 / light.psf[kPsfWidth], area = unit * unit;
    for (int i = 0; i < light.count; ++i) {
      const Point offset = unit * light.places[i];
      response_.respond(&offset, 1, out);
      for (const Response* end = out + channels_; out < end; ++out) {
        *out = {out->value,      unit * out->dx,  unit * out->dy,
                area * out->dxx, area * out->dxy, area * out->dyy};
      }
    }
  }

  void vary(const Light& light, int, const Response* r, double* out, Workspace&) const override {
    const double rate = stretch_ ? -1 / light.psf[kPsfWidth] : 0;
    for (int i = 0; i < light.count * channels_; ++i) {
      out[i] = rate * dot(light.places[i / channels_], {r[i].dx, r[i].dy});
    }
  }

 private:
  const FixedResponse& response_;
  int channels_;
  bool stretch_;
};

class ExactResponse final : public FixedResponse {
 public:
  ExactResponse(const Modes& modes, const Matrix& mixing) : modes_(modes), mixing_(mixing) {
    for (std::size_t i = 0; i < mixing.size(); ++i) {
      for (std::size_t j = 0; j < mixing.size(); ++j) mixes_ = mixes_ || mixing[i][j] != (i == j);
    }
  }

  void respond(const Point* offsets, int count, Response* out) const override {
    const int channels = modes_.traits().channels;
    for (int i = 0; i < count; ++i, out += channels) {
      modes_.respond(offsets[i], out);
      if (!mixes_) continue;
      SmallVector<Response, 8> pure;
      for (int c = 0; c < channels; ++c) pure.push_back(std::exchange(out[c], {}));
      for (int to = 0; to < channels; ++to) {
        for (int c = 0; c < channels; ++c) out[to] += mixing_[to][c] * pure[c];
      }
    }
  }

 private:
  const Modes& modes_;
  Matrix mixing_;
  bool mixes_ = false;
};

}  // namespace

bool loses_evenly(const Matrix& mixing) {
  Vector sums(mixing.size());
  for (const Vector& row : mixing) add_multiple(sums, 1, row);
  const auto [least, most] = std::minmax_element(sums.begin(), sums.end());
  return *most - *least <= 1e-12 * *most;
}

std::unique_ptr<FixedResponse> exact_response(const Modes& modes, const Matrix& mixing) {
  return std::make_unique<ExactResponse>(modes, mixing);
}

std::unique_ptr<Responder> stretched_responder(const FixedResponse& response, int channels,
                                               bool stretch) {
  return std::make_unique<StretchedResponder>(response, channels, stretch);
}

}  // namespace subrayleigh
