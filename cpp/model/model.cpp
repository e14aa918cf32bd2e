#include "model/model.hpp"

namespace subrayleigh {
namespace {

/// A rate may grow by this factor in one step. The means are linear in it.
constexpr double kRateReach = 30;

ParameterList leading_parameters(const Instrument& instrument) {
  ParameterList list;
  list.add({"photons", nullptr, kBothDevices, {1, kInfinity}, 1e-200, kInfinity, kRateReach, true});
  for (int axis = 0; axis < 2; ++axis) {
    Parameter place{axis ? "y" : "x",
                    nullptr,
                    kBothDevices,
                    {0, axis < instrument.dimensions() ? kInfinity : 0}};
    place.length = true;
    list.add(place);
  }
  add_aim(instrument, list);
  const Camera& camera = instrument.camera();
  const double deviation =
      camera.fit_background ? kInfinity : instrument.priors().background.deviation;
  list.add({"background",
            "background",
            kCamera,
            {camera.background, deviation},
            0,
            kInfinity,
            kRateReach,
            true});
  return list;
}

}  // namespace

Model::Model(const Instrument& instrument, const ObjectFactory& object, bool stated_response)
    : instrument_(instrument),
      parameters_(leading_parameters(instrument)),
      object_(object(instrument, parameters_)),
      psf_(instrument.priors().psf, parameters_),
      background_(instrument, parameters_),
      detectors_(instrument, parameters_, stated_response) {
  for (int k = 0; k < size(); ++k) {
    stated_.push_back(parameters_[k].prior.mean);
    if (!parameters_[k].prior.known()) unknown_.insert(k);
    if (parameters_[k].devices & kCamera) seen_by_camera_.insert(k);
  }
}

Parameters Model::with_size(double theta, double angle) const {
  Parameters at = stated_;
  at[kSize] = theta * theta;
  at[kAngle] = angle;
  return at;
}

Parameters Model::reach(const Parameters& at) const {
  const double stride = psf_.width(at) + instrument_.imager().pitch() / 2;
  Parameters far(size());
  for (int k = 0; k < size(); ++k) {
    const Parameter& one = parameters_[k];
    far[k] = one.reach * (one.rate                                   ? std::abs(at[k])
                          : one.length && one.parity == Parity::none ? stride
                                                                     : 1);
  }
  object_->set_reach(at, stride, far);
  return far;
}

}  // namespace subrayleigh
