#include "model/with_neighbour.hpp"

namespace subrayleigh {
namespace {

/// The range of the neighbour's light over the object's, and the factor by which a step may raise
/// it.
constexpr double kFaintestNeighbour = 1e-9, kBrightestNeighbour = 1e3, kNeighbourGrowth = 10;

class WithNeighbour final : public Object {
 public:
  WithNeighbour(const Instrument& instrument, ParameterList& parameters)
      : object_(sized_object(instrument, parameters)), first_(parameters.size()) {
    for (int axis = 0; axis < 2; ++axis) {
      Parameter place{axis ? "neighbour_y" : "neighbour_x",
                      nullptr,
                      kBothDevices,
                      {0, axis < instrument.dimensions() ? kInfinity : 0}};
      place.length = true;
      parameters.add(place);
    }
    parameters.add({"neighbour",
                    nullptr,
                    kBothDevices,
                    {kFaintestNeighbour, kInfinity},
                    kFaintestNeighbour,
                    kBrightestNeighbour,
                    kNeighbourGrowth,
                    true});
    stationary_ = object_->stationary();
  }

  bool sized() const override { return true; }

  void lay_out(const Parameters& at, double width, const Resolution& resolution,
               EmitterLayout& out) const override {
    Resolution points = resolution;
    points.line_ends = false;
    EmitterLayout own;
    object_->lay_out(at, width, points, own);
    const int last = own.size();
    out.resize(last + 1, own.parameters + 3);
    out.squared = own.squared;
    for (int j = 0; j < last; ++j) {
      out.places[j] = own.places[j];
      out.weights[j] = own.weights[j];
      for (int k = kObject; k < first_; ++k) out.motion(k, j) = own.motion(k, j);
    }
    out.places[last] = {at[first_], at[first_ + 1]};
    out.weights[last] = at[first_ + 2];
    out.motion(first_, last).shift = {1, 0};
    out.motion(first_ + 1, last).shift = {0, 1};
    out.motion(first_ + 2, last).gain = 1;
  }

  void set_reach(const Parameters& at, double stride, Parameters& reach) const override {
    object_->set_reach(at, stride, reach);
  }

 private:
  std::unique_ptr<Object> object_;
  int first_;
};

}  // namespace

std::unique_ptr<Object> with_neighbour(const Instrument& instrument, ParameterList& parameters) {
  return std::make_unique<WithNeighbour>(instrument, parameters);
}

}  // namespace subrayleigh
