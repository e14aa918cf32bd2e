// Each quantity here is a `Response`: a function of the emitter's offset, with two derivatives.
#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"
#include "optics/sorting/mode_design.hpp"

namespace subrayleigh {
namespace {

/// Of `r` and a linear function with this value and gradient.
Response linear_product(double value, Point gradient, const Response& r) {
  return {value * r.value,
          value * r.dx + gradient.x * r.value,
          value * r.dy + gradient.y * r.value,
          value * r.dxx + 2 * gradient.x * r.dx,
          value * r.dxy + gradient.x * r.dy + gradient.y * r.dx,
          value * r.dyy + 2 * gradient.y * r.dy};
}

Response squared(const Response& r) {
  const double twice = 2 * r.value;
  return {r.value * r.value,
          twice * r.dx,
          twice * r.dy,
          twice * r.dxx + 2 * r.dx * r.dx,
          twice * r.dxy + 2 * r.dx * r.dy,
          twice * r.dyy + 2 * r.dy * r.dy};
}

/// A matrix of two rows.
struct Linear {
  Point x, y;

  Point operator()(Point p) const { return {dot(x, p), dot(y, p)}; }
  Linear operator*(const Linear& b) const { return {x.x * b.x + x.y * b.y, y.x * b.x + y.y * b.y}; }
  Linear transposed() const { return {{x.x, y.x}, {x.y, y.y}}; }
  double determinant() const { return x.x * y.y - x.y * y.x; }
  Linear inverse() const {
    return {(1 / determinant()) * Point{y.y, -x.y}, (1 / determinant()) * Point{-y.x, x.x}};
  }
};

/// height * exp(-d' rate d / 2).
Response bell(double height, const Linear& rate, Point d) {
  const Point g = rate(d);
  const double exponent = dot(g, d) / 2;
  if (!(exponent < 300)) return {};
  return height * std::exp(-exponent) *
         Response{1, -g.x, -g.y, g.x * g.x - rate.x.x, g.x * g.y - rate.x.y, g.y * g.y - rate.y.y};
}

/// In the modes' own coordinates the light is exp(-(u - v)' Q (u - v) / 2). With G = 1 / (1 + Q),
/// the overlaps have the generating function exp(t' (G - 1/2) t + sqrt(2) t' G Q v - v' G Q v / 2).
class GaussianModes final : public PlaneModes {
 public:
  explicit GaussianModes(const ModeDesign& design)
      : routing_(design.routing), round_(design.round_light()) {
    const int dimensions = design.light->traits().dimensions;
    const Point light = design.light->traits().sigma;
    Point own = design.placement.waist * design.fields->traits().sigma;
    if (dimensions == 1) own.y = light.y;
    const Point turn{std::cos(design.placement.turn), std::sin(design.placement.turn)};
    const Linear to_modes{std::sqrt(0.5) / own.x * turn, std::sqrt(0.5) / own.y * across(turn)};
    const Linear spread{{2 * square(light.x), 0}, {0, 2 * square(light.y)}};
    const Linear q = (to_modes * spread * to_modes.transposed()).inverse();
    const Linear g = Linear{q.x + Point{1, 0}, q.y + Point{0, 1}}.inverse(),
                 pull = g * q * to_modes;
    height_ = 2 * std::sqrt(std::sqrt(q.determinant()) * g.determinant());
    rate_ = to_modes.transposed() * pull;
    if (routing_.parity()) rate_ = {{1 / square(light.x), 0}, {0, 1 / square(light.y)}};
    if (dimensions == 1) rate_.y = {};
    for (int index = 1; index < routing_.span(); ++index) {
      // Each mode is one below it, raised along x if it can be.
      ModeIndex from = mode_index(dimensions, index);
      const bool along_x = from.x > 0;
      const double root = std::sqrt((along_x ? from.x : from.y)--);
      const Point row = along_x ? 2 * g.x - Point{1, 0} : 2 * g.y - Point{0, 1};
      const auto place = [&](int x, int y) {
        return std::min(x, y) < 0 ? 0 : dimensions == 1 ? x : modes_below(x + y) + y;
      };
      steps_.push_back({std::sqrt(2.0) / root * (along_x ? pull.x : pull.y),
                        {row.x * std::sqrt(from.x) / root, row.y * std::sqrt(from.y) / root},
                        place(from.x, from.y),
                        place(from.x - 1, from.y),
                        place(from.x, from.y - 1)});
    }
    for (std::size_t r = 0; r < routing_.rows.size(); ++r) {
      for (bool imaginary : {false, true}) {
        Part part{routing_.channel[r], {}};
        for (int k = 0; k < routing_.span(); ++k) {
          const double weight = imaginary ? routing_.rows[r][k].imag() : routing_.rows[r][k].real();
          if (weight != 0) part.weights.emplace_back(k, weight);
        }
        if (!part.weights.empty()) parts_.push_back(std::move(part));
      }
    }
    const int orders = mode_index(dimensions, routing_.span() - 1).order() + 1;
    traits_ =
        design.traits((17 + 2 * std::sqrt(orders)) * std::max({light.x, light.y, own.x, own.y}));
    traits_.closed_form = true;
  }

  void respond(Point d, Response* out) const override {
    if (routing_.parity()) {
      out[1] = -1 * (out[0] = bell(0.5, rate_, d));
      out[0].value += 0.5;
      out[1].value = -std::expm1(-dot(rate_(d), d) / 2) / 2;
      return;
    }
    SmallVector<Response, 10> overlaps;
    overlaps.push_back(bell(height_, rate_, d));
    for (const Step& step : steps_) {
      Response next = linear_product(dot(step.pull, d), step.pull, overlaps[step.from]);
      next += step.lower.x * overlaps[step.less_x];
      overlaps.push_back(next += step.lower.y * overlaps[step.less_y]);
    }
    std::fill_n(out, traits_.channels, Response{});
    for (const Part& part : parts_) {
      Response amplitude;
      for (const auto& [k, weight] : part.weights) amplitude += weight * overlaps[k];
      out[part.channel] += squared(amplitude);
    }
    if (!routing_.remainder) return;
    Response& rest = out[traits_.channels - 1] = {1};
    for (int c = 0; c < traits_.channels - 1; ++c) rest += -1 * out[c];
    if (rest.value < kRounding) rest = {};
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    return exact_response(*this, mixing);
  }
  bool round() const override { return round_ && feels_only_distance(*this); }

 private:
  /// One less the other channels has no digits below this.
  static constexpr double kRounding = 1e-14;

  struct Step {
    Point pull, lower;
    int from, less_x, less_y;
  };
  /// The real or the imaginary part of an output.
  struct Part {
    int channel;
    std::vector<std::pair<int, double>> weights;
  };

  Routing routing_;
  bool round_;
  double height_;
  Linear rate_;
  std::vector<Step> steps_;
  std::vector<Part> parts_;
};

}  // namespace

std::shared_ptr<Modes> gaussian_modes(const ModeDesign& design) {
  return std::make_shared<GaussianModes>(design);
}

}  // namespace subrayleigh
