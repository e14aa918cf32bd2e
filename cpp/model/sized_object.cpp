#include "model/sized_object.hpp"

#include "numerics/once.hpp"

namespace subrayleigh {
namespace {

/// The range of a pair's share, short of the ends at which one emitter would be lost.
constexpr double kLeastShare = 1e-9;
/// In one step the object may grow by so many strides plus this share of its extent.
constexpr double kGrowthStrides = 1.5, kGrowthShare = 0.1;
/// The most radians, and the most of a pair's share, in one step.
constexpr double kLongestTurn = 0.6, kShareStep = 0.25;

/// In PSF widths.
constexpr double kWidestPrimary = 32;

class SizedObject final : public Object {
 public:
  SizedObject(const Instrument& instrument, ParameterList& parameters) : instrument_(instrument) {
    const Source& source = instrument.source();
    const bool turns = instrument.dimensions() == 2 && !source.round();
    parameters.add(
        {"theta", nullptr, kBothDevices, {0, kInfinity}, 0, square(instrument.max_theta())});
    parameters.add({"angle", nullptr, kBothDevices, {0, turns ? kInfinity : 0}});
    // A fitted companion is the fainter, and so the disk is never taken for it.
    const bool fainter = instrument.priors().has_primary() && instrument.priors().brightness.flat();
    parameters.add({"brightness", "brightness", kBothDevices, instrument.priors().brightness,
                    kLeastShare, fainter ? 0.5 : 1 - kLeastShare, 0, true});
    if (instrument.priors().has_primary()) {
      parameters.add({"primary_diameter", "primary_diameter", kBothDevices,
                      instrument.priors().primary, 0, kWidestPrimary, 1, false, true,
                      Parity::square});
    }
    stationary_ = {kAngle, kBrightness};
  }

  void lay_out(const Parameters& at, double width, const Resolution& resolution,
               EmitterLayout& out) const override {
    if (instrument_.priors().has_primary()) return lay_out_primary(at, width, resolution, out);
    const Source& source = instrument_.source();
    const double theta = std::max(theta_of(at), resolution.least_extent / source.span());
    const bool line = resolution.line_ends && instrument_.long_line(theta);
    const bool pair = source.segments().size() == 2,
               stated = instrument_.priors().brightness.known();
    const auto& ends = once([] { return std::vector<Emitter>{{{-0.5}, 0.5}, {{0.5}, 0.5}}; });
    const double share = at[kBrightness];
    const Emitter own[] = {{{-share}, 1 - share}, {{1 - share}, share}};
    const auto& shape = line ? ends : instrument_.lay_out(theta / width, resolution.extra);
    const Emitter* unit = stated ? shape.data() : own;
    const int count = stated ? static_cast<int>(shape.size()) : 2;
    const bool turns = instrument_.dimensions() == 2 && !source.round();
    const int copies = !(turns && resolution.any_angle) ? 1 : source.symmetric() ? 2 : 4;
    out.resize(copies * count, 3);
    out.line = line;
    const bool series = theta * source.span() < resolution.series_extent * width;
    if (series) out.squared = kSize;
    Point along = at[kAngle] == 0 ? Point{1, 0} : Point{std::cos(at[kAngle]), std::sin(at[kAngle])};
    for (int copy = 0, j = 0; copy < copies; ++copy, along = across(along)) {
      for (int i = 0; i < count; ++i, ++j) {
        const Point outward = turned(unit[i].place, along), place = theta * outward;
        out.places[j] = place;
        out.weights[j] = unit[i].weight / copies;
        out.motion(kSize, j).shift =
            series || resolution.in_theta ? outward : 0.5 / theta * outward;
        if (copies > 1) continue;
        if (turns) out.motion(kAngle, j) = {0, across(place), -1 * place};
        if (pair) {
          out.motion(kBrightness, j) = {unit[i].place.x > 0 ? 1.0 : -1.0,
                                        -theta * source.span() * along};
        }
      }
    }
  }

  bool sized() const override { return true; }

  void set_reach(const Parameters& at, double stride, Parameters& reach) const override {
    const double span = instrument_.source().span(), theta = theta_of(at);
    const double growth = kGrowthStrides * stride / span + kGrowthShare * theta;
    reach[kSize] = growth * (2 * theta + growth);
    reach[kAngle] = std::min(kLongestTurn, growth / (theta + 1e-100));
    reach[kBrightness] = kShareStep;
    reach[kX] = reach[kY] = stride + kGrowthShare / 2 * theta * span;
  }

 private:
  /// A point beside a disk. Their difference never cancels, so it has no series.
  void lay_out_primary(const Parameters& at, double width, const Resolution& resolution,
                       EmitterLayout& out) const {
    const auto* disk = once([] { return new std::shared_ptr<Source>(disk_source()); });
    const double theta =
        std::max({theta_of(at), resolution.least_extent, resolution.series_extent, 1e-30});
    const double share = at[kBrightness], diameter = at[kPrimary];
    const std::vector<Emitter>& unit =
        (*disk)->lay_out(diameter * instrument_.sharpness() / width, resolution.extra);
    const int count = 1 + static_cast<int>(unit.size()), copies = resolution.any_angle ? 4 : 1;
    out.resize(copies * count, 4);
    Point along{std::cos(at[kAngle]), std::sin(at[kAngle])};
    for (int copy = 0, j = 0; copy < copies; ++copy, along = across(along)) {
      for (int i = -1; i < count - 1; ++i, ++j) {
        const Emitter part = i < 0 ? Emitter{{}, 1} : unit[i];
        const Point outward = ((i < 0) - share) * along;
        out.places[j] = theta * outward + diameter * part.place;
        out.weights[j] = (i < 0 ? share : 1 - share) * part.weight / copies;
        out.motion(kSize, j).shift = (resolution.in_theta ? 1 : 0.5 / theta) * outward;
        out.motion(kPrimary, j).shift = part.place;
        if (copies > 1) continue;
        out.motion(kAngle, j) = {0, theta * across(outward), -theta * outward};
        out.motion(kBrightness, j) = {i < 0 ? 1 : -part.weight, -theta * along};
      }
    }
  }
  const Instrument& instrument_;
};

}  // namespace

std::unique_ptr<Object> sized_object(const Instrument& instrument, ParameterList& parameters) {
  return std::make_unique<SizedObject>(instrument, parameters);
}

}  // namespace subrayleigh
