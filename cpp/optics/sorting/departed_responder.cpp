#include "optics/sorting/departed_responder.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "optics/sorting/mode_responder.hpp"
#include "optics/sorting/phased_response.hpp"
#include "optics/sorting/plane_responders.hpp"
#include "optics/sorting/response_errors.hpp"

namespace subrayleigh {
namespace {

/// Colours are averaged exactly for so many radians of offset and phase together.
constexpr double kAveragedPhase = 8;
/// The step of the differences that give derivatives, over a parameter's reach.
constexpr double kResponseStep = 1e-6;
/// A channel with less than this on the axis has a null there.
constexpr double kNull = 1e-15;

/// The response at any values, with no table of its own.
class MeanResponse {
 public:
  MeanResponse(std::shared_ptr<Modes> modes, const Matrix& mixing, int dimensions, double sharpness,
               bool exact, const Departures& departures)
      : departures_(departures), mixing_(mixing), measured_(!modes->design) {
    if (!measured_ && (departures.wavenumber > 0 || !departures.noll.empty()))
      phased_.emplace(modes->design, departures);
    ideal_ = mode_responder(std::move(modes), mixing, dimensions, sharpness, exact);
    Parameters psf = departures.stated();
    psf[kPsfBandwidth] = departures.likely(kPsfBandwidth) > 0;
    colours_ =
        measured_ ? Rule{{1}, {1}} : departures.colours(psf.begin(), kAveragedPhase * sharpness);
    const double jitter = departures.likely(kPsfJitter);
    const Rule along = jitter_rule(jitter, sharpness),
               up = dimensions == 2 ? along : Rule{{0}, {1}};
    for (int j = 0; j < up.size(); ++j) {
      for (int i = 0; i < along.size(); ++i) {
        shifts_.push_back(1 / std::max(jitter, 1e-300) * Point{along.nodes[i], up.nodes[j]});
        chances_.push_back(along.weights[i] * up.weights[j]);
      }
    }
  }

  int channels() const { return static_cast<int>(mixing_.size()); }

  void operator()(Point offset, const double* psf, double depth, Response* out,
                  Workspace& workspace, bool slopes = true) const {
    std::fill_n(out, channels(), Response{});
    const bool phase = phased_ && departures_.spread(psf, depth) > 0;
    std::vector<Point> offsets;
    for (std::size_t i = 0; i < shifts_.size() && !phase; ++i)
      offsets.push_back(offset + psf[kPsfJitter] * shifts_[i]);
    std::vector<Response> parts(phase ? mixing_[0].size() : offsets.size() * channels());

    for (int c = 0; c < colours_.size(); ++c) {
      const double colour = departures_.spectrum.size()
                                ? colours_.nodes[c]
                                : 1 + psf[kPsfBandwidth] * (colours_.nodes[c] - 1);

      if (phase) {
        phased_->add(offset, colours_.weights[c], psf, colour, depth, slopes, parts.data(),
                     workspace);
        continue;
      }
      const double width = std::clamp(colour * psf[kPsfWidth], kLeastWidth, kMostWidth);
      ideal_->respond({offsets.data(), static_cast<int>(offsets.size()), &width}, parts.data(),
                      workspace);
      for (std::size_t i = 0; i < parts.size(); ++i)
        out[i % channels()] += colours_.weights[c] * chances_[i / channels()] * parts[i];
    }
    for (int to = 0; to < channels() && phase; ++to) {
      for (std::size_t from = 0; from < parts.size(); ++from)
        out[to] += mixing_[to][from] * parts[from];
    }
  }

 private:
  const Departures& departures_;
  Matrix mixing_;
  bool measured_;
  std::unique_ptr<Responder> ideal_;
  std::optional<PhasedResponse> phased_;
  Rule colours_;  ///< A flat band's are for a unit width.
  std::vector<Point> shifts_;
  Vector chances_;
};

class StatedModes final : public PlaneModes {
 public:
  StatedModes(std::shared_ptr<Modes> modes, int dimensions, double sharpness,
              const Departures& departures)
      : mean_(modes, identity_matrix(modes->traits().channels), dimensions, sharpness, true,
              departures),
        psf_(departures.stated()),
        sharpness_(sharpness) {
    traits_ = modes->traits();
    traits_.reach =
        traits_.reach * departures.most_stretch() + departures.whole_spread(psf_.begin());
    traits_.matched_binary = traits_.closed_form = false;
  }

  void respond(Point d, Response* out) const override {
    Workspace workspace;
    mean_(d, psf_.begin(), 0, out, workspace);
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    std::vector<Response> on_axis(traits_.channels);
    respond({}, on_axis.data());
    std::vector<int> nulls;
    for (const Response& channel : on_axis) nulls.push_back(channel.value < kNull ? 2 : 0);
    return tabulated_responder(*this, sharpness_, nulls, mixing);
  }

 private:
  MeanResponse mean_;
  Parameters psf_;
  double sharpness_;
};

class DepartedResponder final : public Responder {
 public:
  DepartedResponder(std::shared_ptr<Modes> modes, const Matrix& mixing, int dimensions,
                    double sharpness, bool exact, const Departures& departures)
      : departures_(departures), mean_(modes, mixing, dimensions, sharpness, exact, departures) {
    if (exact || dimensions == 1 || !modes->design || departures.ideal(departures.stated().begin()))
      return;
    stated_ = std::make_unique<StatedModes>(std::move(modes), dimensions, sharpness, departures);
    table_ = stated_->responder(mixing);
  }

  void respond(const Light& light, Response* out, Workspace& workspace) const override {
    const bool stated = table_ && light.psf[kPsfWidth] == 1 && departures_.as_stated(light.psf);
    for (int j = 0; j < light.count; ++j, out += mean_.channels()) {
      if (stated && light.depth(j) == 0) {
        table_->respond(light.places + j, 1, out);
      } else {
        mean_(light.places[j], light.psf, light.depth(j), out, workspace);
      }
    }
  }

  void vary(const Light& light, int parameter, const Response*, double* out,
            Workspace& workspace) const override {
    const int channels = mean_.channels();
    const double step = kResponseStep * departures_.parameters[parameter].reach;
    Parameters psf(static_cast<int>(departures_.parameters.size()));
    std::copy_n(light.psf, psf.size(), psf.begin());
    std::vector<Response> responses(channels);
    std::fill_n(out, light.count * channels, 0.0);
    for (int side : {-1, 1}) {
      psf[parameter] = light.psf[parameter] + side * step;
      for (int j = 0; j < light.count; ++j) {
        mean_(light.places[j], psf.begin(), light.depth(j), responses.data(), workspace, false);
        for (int c = 0; c < channels; ++c)
          out[j * channels + c] += side * responses[c].value / (2 * step);
      }
    }
  }

 private:
  const Departures& departures_;
  MeanResponse mean_;
  std::unique_ptr<StatedModes> stated_;
  std::unique_ptr<FixedResponse> table_;
};

}  // namespace

std::unique_ptr<Responder> departed_responder(std::shared_ptr<Modes> modes, const Matrix& mixing,
                                              int dimensions, double sharpness, bool exact,
                                              const Departures& departures) {
  return std::make_unique<DepartedResponder>(std::move(modes), mixing, dimensions, sharpness, exact,
                                             departures);
}

std::shared_ptr<Modes> departed_modes(std::shared_ptr<Modes> modes, int dimensions,
                                      double sharpness, const Departures& departures) {
  return std::make_shared<StatedModes>(std::move(modes), dimensions, sharpness, departures);
}

}  // namespace subrayleigh
