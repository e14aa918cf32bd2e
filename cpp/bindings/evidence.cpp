#include "inference/search/evidence.hpp"

#include "bindings/bindings.hpp"

namespace subrayleigh {
namespace {

void add_photons(Evidence& evidence, const Array& x, Point shift, double factor, double duration) {
  const Working working;
  evidence.camera().add_photons(x.data(), x.shape(0), shift, factor);
  evidence.camera().add_photon_time(duration);
}

void add_frame(Evidence& evidence, Point origin, const Array& counts,
               const std::optional<Array>& reads, double rows, double duration) {
  const auto columns = static_cast<int>(counts.shape(counts.ndim() - 1));
  const Window window{origin, columns, static_cast<int>(counts.size() / columns)};
  evidence.camera().add_frame(
      {window, counts.data(), duration, rows, reads ? reads->data() : nullptr});
}

}  // namespace

void register_evidence(py::module_& module) {
  module.attr("fine_bin") = kFineBin;
  module.attr("plane_bin") = kPlaneBin;
  module.attr("plane_tile") = PhotonTiles::kSide * kPlaneBin;
  py::class_<Evidence>(module, "Evidence")
      .def(py::init<const Instrument&>(), "instrument"_a, py::keep_alive<1, 2>())
      .def("add_photons", &add_photons, "x"_a, "shift"_a, "factor"_a, "duration"_a)
      .def("add_frame", &add_frame, "origin"_a, "counts"_a, "reads"_a, "rows"_a, "duration"_a)
      .def(
          "add_counts",
          [](Evidence& self, Point axis, double duration, const Array& counts) {
            self.add_counts(axis, duration, counts.data());
          },
          "axis"_a, "duration"_a, "counts"_a)
      .def("set_clock", &Evidence::set_clock, "time"_a)
      .def_property_readonly("clock", &Evidence::clock)
      .def_property_readonly("camera_lit", [](Evidence& self) { return self.camera().lit(); })
      .def_property_readonly("sorter_lit", &Evidence::sorter_lit)
      .def_property_readonly("strays", [](Evidence& self) { return self.camera().strays(); })
      .def("located", &Evidence::located, Work());
}

}  // namespace subrayleigh
