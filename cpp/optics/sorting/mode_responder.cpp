#include "optics/sorting/mode_responder.hpp"

#include <cmath>

#include "numerics/lazy.hpp"
#include "optics/sorting/mode_design.hpp"
#include "optics/sorting/sorter.hpp"

namespace subrayleigh {
namespace {

/// Modes that are fixed see a PSF of another width as the stated PSF sees modes of another waist.
/// The response is interpolated between such waists, each of which, the stated one too, is made
/// when it is first needed.
class ModeResponder final : public Responder {
 public:
  ModeResponder(std::shared_ptr<Modes> modes, const Matrix& mixing, int dimensions,
                double sharpness, bool exact)
      : mixing_(mixing),
        channels_(modes->traits().channels),
        dimensions_(dimensions),
        sharpness_(sharpness),
        exact_(exact),
        fixed_(modes->design && !modes->design->adapted),
        modes_(std::move(modes)) {}

  void respond(const Light& light, Response* out, Workspace& workspace) const override {
    if (!fixed_ || light.psf[kPsfWidth] == 1)
      return at_width(0).responder->respond(light, out, workspace);
    std::fill_n(out, light.count * channels_, Response{});
    interpolate(light, workspace,
                [&](int i, const Response& r, double weight, double) { out[i] += weight * r; });
  }

  void vary(const Light& light, int parameter, const Response* responses, double* out,
            Workspace& workspace) const override {
    at_width(0).responder->vary(light, parameter, responses, out, workspace);
    if (!fixed_) return;
    interpolate(light, workspace,
                [&](int i, const Response& r, double, double slope) { out[i] += slope * r.value; });
  }

 private:
  /// In the logarithm of the width. With six nodes the response is right to about 1e-8.
  static constexpr double kSpacing = 0.04;
  static constexpr int kTaps = 6, kHalf = 45;

  struct Node {
    std::shared_ptr<Modes> modes;
    std::unique_ptr<FixedResponse> response;
    std::unique_ptr<Responder> responder;
  };

  Node node(std::shared_ptr<Modes> modes) const {
    Node made{std::move(modes), nullptr, nullptr};
    if (exact_ || made.modes->traits().closed_form) {
      made.response = exact_response(*made.modes, mixing_);
    } else if (dimensions_ == 2) {
      made.response = static_cast<const PlaneModes&>(*made.modes).responder(mixing_);
    } else {
      made.response =
          std::make_unique<ResponseTable>(Sorter{made.modes, 0, mixing_, {}, 1}, sharpness_);
    }
    made.responder = stretched_responder(*made.response, channels_, !made.modes->traits().measured);
    return made;
  }

  const Node& at_width(int index) const {
    return nodes_[kHalf + index].get([&] {
      if (index == 0) return node(modes_);
      const double shrink = std::exp(-kSpacing * index);
      const auto [waist, turn, centre] = modes_->design->placement;
      return node(placed_modes(modes_, {shrink * waist, turn, shrink * centre}));
    });
  }

  /// Calls add(i, response, weight, the weight's derivative in the width) for each node.
  template <class Add>
  void interpolate(const Light& light, Workspace& workspace, const Add& add) const {
    const double width = light.psf[kPsfWidth], place = std::log(width) / kSpacing;
    const int first = static_cast<int>(std::floor(place)) + 1 - kTaps / 2;
    std::vector<Response> responses(light.count * channels_);
    for (int a = first; a < first + kTaps; ++a) {
      double weight = 1, slope = 0;
      for (int b = first; b < first + kTaps; ++b) {
        if (b == a) continue;
        slope = (slope * (place - b) + weight) / (a - b);
        weight *= (place - b) / (a - b);
      }
      at_width(a).responder->respond(light, responses.data(), workspace);
      for (int i = 0; i < light.count * channels_; ++i) {
        add(i, responses[i], weight, slope / (kSpacing * width));
      }
    }
  }

  Matrix mixing_;
  int channels_, dimensions_;
  double sharpness_;
  bool exact_, fixed_;
  std::shared_ptr<Modes> modes_;
  std::array<Lazy<Node>, 2 * kHalf + 1> nodes_;
};

}  // namespace

std::unique_ptr<Responder> mode_responder(std::shared_ptr<Modes> modes, const Matrix& mixing,
                                          int dimensions, double sharpness, bool exact) {
  return std::make_unique<ModeResponder>(std::move(modes), mixing, dimensions, sharpness, exact);
}

}  // namespace subrayleigh
