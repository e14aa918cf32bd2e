#include "kernels/kernels.hpp"

#include <string>

#include "bindings/bindings.hpp"

namespace subrayleigh {

void register_kernels(py::module_& module) {
  module.def("instruction_set", [] { return kernels().name; });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (int i = 0; available_kernels(i); ++i) names.emplace_back(available_kernels(i)->name);
    return names;
  });
  module.def("select_instruction_set", &select_kernels, "name"_a);
}

}  // namespace subrayleigh
