#include "model/free_emitters.hpp"

#include <stdexcept>

namespace subrayleigh {
namespace {

/// The range of one weight over another, short of the ends at which an emitter would be lost.
constexpr double kLeastRatio = 1e-15;
/// In one step a ratio may grow by this multiple of itself.
constexpr double kRatioReach = 3;

class PlacedEmitters final : public Object {
 public:
  PlacedEmitters(const Emitters& emitters, bool deep, ParameterList& parameters)
      : count_(static_cast<int>(emitters.size())), deep_(deep) {
    for (int j = 0; j < count_; ++j) {
      const auto& [place, depth, weight] = emitters[j];
      const double values[] = {place.x, place.y, depth, weight};
      for (int a = 0; a < 4; ++a) {
        parameters.add({"xyzw"[a] + std::to_string(j), nullptr, kBothDevices, {values[a], 0}});
      }
    }
  }

  void lay_out(const Parameters& at, double, const Resolution&, EmitterLayout& out) const override {
    out.resize(count_, 4 * count_);
    for (int j = 0, k = kObject; j < count_; ++j, k += 4) {
      out.places[j] = {at[k], at[k + 1]};
      out.weights[j] = at[k + 3];
      out.motion(k, j).shift.x = out.motion(k + 1, j).shift.y = out.motion(k + 3, j).gain = 1;
      out.motion(k + 2, j).rise = deep_;
      if (deep_) out.depths.push_back(at[k + 2]);
    }
  }
  void set_reach(const Parameters&, double, Parameters&) const override {}

 private:
  int count_;
  bool deep_;
};

}  // namespace

Point centroid_of(const Emitters& emitters) {
  Point sum;
  double total = 0;
  for (const PointEmitter& one : emitters) {
    sum = sum + one.weight * (one.place - emitters[0].place);
    total += one.weight;
  }
  return emitters[0].place + 1 / total * sum;
}

FreeEmitters::FreeEmitters(const Instrument& instrument, ParameterList& parameters,
                           const Shape& shape)
    : shape_(shape) {
  const auto length = [&](const std::string& name, bool unknown) {
    Parameter one{name,        nullptr,   kBothDevices, {0, unknown ? kInfinity : 0},
                  -kMaxExtent, kMaxExtent};
    one.length = true;
    parameters.add(one);
  };
  for (int j = 1; j < shape.count; ++j) {
    const std::string index = std::to_string(j);
    length("dx" + index, true);
    length("dy" + index, instrument.dimensions() == 2);
    parameters.add({"ratio" + index,
                    nullptr,
                    kBothDevices,
                    {1, shape.equal ? 0 : kInfinity},
                    kLeastRatio,
                    1 / kLeastRatio,
                    kRatioReach,
                    true});
  }
  for (int j = 0; j < shape.count; ++j) {
    Parameter depth{"z" + std::to_string(j), nullptr, kBothDevices, {0, 0}};
    if (shape.depth) {
      const double reach = depth_of_focus(instrument) / 2;
      const PsfParameter& whole = instrument.departures()->parameters[kPsfDepth];
      depth = {depth.name, nullptr, kBothDevices, {0, kInfinity}, whole.least, whole.most, reach};
    }
    depth.length = true;
    parameters.add(depth);
  }
}

void FreeEmitters::lay_out(const Parameters& at, double, const Resolution&,
                           EmitterLayout& out) const {
  const int count = shape_.count;
  out.resize(count, depth_of(count) - kObject);
  double total = 1;
  Point mean;
  out.places[0] = {};
  out.weights[0] = 1;
  for (int j = 1; j < count; ++j) {
    out.places[j] = {at[first_of(j)], at[first_of(j) + 1]};
    total += out.weights[j] = at[first_of(j) + 2];
    mean = mean + out.weights[j] * out.places[j];
  }
  for (int j = 0; j < count; ++j) {
    out.places[j] = out.places[j] - 1 / total * mean;
    out.weights[j] /= total;
    if (!shape_.depth) continue;
    out.depths.push_back(at[depth_of(j)]);
    out.motion(depth_of(j), j).rise = 1;
  }
  for (int k = 1; k < count; ++k) {
    for (int j = 0; j < count; ++j) {
      const double moved = (j == k) - out.weights[k];
      out.motion(first_of(k), j).shift.x = out.motion(first_of(k) + 1, j).shift.y = moved;
      out.motion(first_of(k) + 2, j) = {((j == k) - out.weights[j]) / total,
                                        -1 / total * out.places[k]};
    }
  }
}

void FreeEmitters::set_reach(const Parameters&, double, Parameters&) const {}

void FreeEmitters::place(const Emitters& emitters, Parameters& at) const {
  move_to(centroid_of(emitters), at);
  for (int j = 0; j < shape_.count; ++j) {
    at[depth_of(j)] = emitters[j].depth;
    if (j == 0) continue;
    const Point offset = emitters[j].place - emitters[0].place;
    at[first_of(j)] = offset.x;
    at[first_of(j) + 1] = offset.y;
    at[first_of(j) + 2] = emitters[j].weight / emitters[0].weight;
  }
}

Emitters FreeEmitters::emitters(const Parameters& at) const {
  EmitterLayout layout;
  lay_out(at, 1, {}, layout);
  Emitters all;
  for (int j = 0; j < shape_.count; ++j) {
    all.push_back({centroid_of(at) + layout.places[j], at[depth_of(j)], layout.weights[j]});
  }
  return all;
}

std::array<Parameters, 4> FreeEmitters::jacobian(const Parameters& at, int j) const {
  EmitterLayout layout;
  lay_out(at, 1, {}, layout);
  std::array<Parameters, 4> rows;
  for (Parameters& row : rows) row.assign(at.size());
  rows[0][kX] = rows[1][kY] = rows[2][depth_of(j)] = 1;
  for (int k = kObject; k < depth_of(0); ++k) {
    const Motion& motion = layout.motion(k, j);
    rows[0][k] = motion.shift.x;
    rows[1][k] = motion.shift.y;
    rows[3][k] = motion.gain;
  }
  return rows;
}

double depth_of_focus(const Instrument& instrument) {
  if (!instrument.departures() || instrument.departures()->wavenumber == 0) {
    throw std::invalid_argument(
        "depth=True needs a focus, got focus=None. Give Setup(focus=Focus(wavelength)).");
  }
  return instrument.departures()->parameters[kPsfDepth].reach;
}

ObjectFactory placed_emitters(const Emitters& emitters, bool depth) {
  return [emitters, depth](const Instrument&, ParameterList& parameters) {
    return std::make_unique<PlacedEmitters>(emitters, depth, parameters);
  };
}

ObjectFactory free_emitters(const FreeEmitters::Shape& shape) {
  return [shape](const Instrument& instrument, ParameterList& parameters) {
    return std::make_unique<FreeEmitters>(instrument, parameters, shape);
  };
}

}  // namespace subrayleigh
