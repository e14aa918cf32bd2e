#include "bindings/bindings.hpp"

namespace subrayleigh {
void register_many(py::module_& module);
}

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core. Private: lengths are in its own unit, and nothing is checked.";
  module.attr("__version__") = SUBRAYLEIGH_VERSION;
  subrayleigh::register_kernels(module);
  subrayleigh::register_optics(module);
  subrayleigh::register_sorting(module);
  subrayleigh::register_model(module);
  subrayleigh::register_evidence(module);
  subrayleigh::register_inference(module);
  subrayleigh::register_scene(module);
  subrayleigh::register_many(module);

  subrayleigh::register_calibration(module);
  subrayleigh::register_fisher(module);
  subrayleigh::register_planning(module);
  subrayleigh::register_receivers(module);
  subrayleigh::register_own_receiver(module);
  subrayleigh::register_decision(module);
  subrayleigh::register_simulation(module);
}
