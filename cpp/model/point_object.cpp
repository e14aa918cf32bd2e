// A single point, at the centroid.
#include "model/object.hpp"

namespace subrayleigh {
namespace {

class PointObject final : public Object {
 public:
  void lay_out(const Parameters&, double, const Resolution&, EmitterLayout& out) const override {
    out.resize(1, 0);
    out.places[0] = {};
    out.weights[0] = 1;
  }
  void set_reach(const Parameters&, double, Parameters&) const override {}
};

}  // namespace

std::unique_ptr<Object> point_object(const Instrument&, ParameterList&) {
  return std::make_unique<PointObject>();
}

}  // namespace subrayleigh
