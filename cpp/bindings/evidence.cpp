#include "inference/search/evidence.hpp"

#include "bindings/bindings.hpp"
#include "inference/outliers/spikes.hpp"

namespace subrayleigh {
namespace {

void add_photons(Evidence& evidence, const Array& x, Point shift, double factor, double duration) {
  const Working working;
  evidence.camera().add_photons(x.data(), x.shape(0), shift, factor);
  evidence.camera().add_photon_time(duration);
}

void add_raw(Evidence& evidence, Point origin, const Array& values,
             const std::optional<Mask>& masked, double duration, int corner, double focus) {
  const RawFrame frame = raw_frame(origin, values, masked, duration, corner, focus);
  const Working working;
  evidence.camera().add_raw(frame);
}

void add_bins(Evidence& evidence, Point origin, const Array& counts, double duration) {
  const auto columns = static_cast<int>(counts.shape(counts.ndim() - 1));
  evidence.camera().add_frame(
      {{origin, columns, static_cast<int>(counts.size() / columns)}, counts.data(), duration});
}

/// Each pixel's photo-electrons and read-outs, and how many pixels were full.
py::tuple sum_read_outs(const Camera& camera, const Array& values,
                        const std::optional<Mask>& masked, double duration, int corner) {
  const RawFrame frame = raw_frame({}, values, masked, duration, corner, 0);
  const auto part = camera.part(frame.window);
  Electrons sums;
  sums.convert(part ? *part : camera, frame);
  sums.reads.resize(frame.pixels(), frame.read_outs);
  return py::make_tuple(Array(frame.pixels(), sums.counts), to_array(sums.reads), sums.saturated);
}

/// Each row holds a bin's grid, its x and y, and the photons that it keeps.
Array bin_table(const std::vector<ExcludedBin>& bins) {
  Array table({static_cast<py::ssize_t>(bins.size()), py::ssize_t{4}});
  double* out = table.mutable_data();
  for (const ExcludedBin& bin : bins) {
    for (double value : {1.0 * bin.grid, bin.place.x, bin.place.y, bin.kept}) *out++ = value;
  }
  return table;
}

}  // namespace

void register_evidence(py::module_& module) {
  module.attr("fine_bin") = kFineBin;
  module.attr("plane_bin") = kPlaneBin;
  module.attr("widest_object") = kMaxExtent;
  module.attr("plane_tile") = PhotonTiles::kSide * kPlaneBin;
  module.def("sum_read_outs", &sum_read_outs, "camera"_a, "values"_a, "masked"_a, "duration"_a,
             "corner"_a);
  py::class_<Evidence>(module, "Evidence")
      .def(py::init<const Instrument&>(), "instrument"_a, py::keep_alive<1, 2>())
      .def("add_photons", &add_photons, "x"_a, "shift"_a, "factor"_a, "duration"_a)
      .def("add_raw", &add_raw, "origin"_a, "values"_a, "masked"_a, "duration"_a, "corner"_a = 0,
           "focus"_a = 0.0)
      .def("add_bins", &add_bins, "origin"_a, "counts"_a, "duration"_a)
      .def(
          "add_counts",
          [](Evidence& self, Point axis, double duration, const Array& counts, double read_outs,
             std::shared_ptr<Program> program, double focus) {
            self.add_counts(axis, duration, counts.data(), {}, read_outs, program, focus);
          },
          "axis"_a, "duration"_a, "counts"_a, "read_outs"_a = 1, "program"_a = nullptr,
          "focus"_a = 0.0)
      .def("set_clock", &Evidence::set_clock, "time"_a)
      .def_property_readonly("clock", &Evidence::clock)
      .def_property_readonly("camera_lit", [](Evidence& self) { return self.camera().lit(); })
      .def_property_readonly("sorter_lit", &Evidence::sorter_lit)
      .def_property_readonly("strays", [](Evidence& self) { return self.camera().strays(); })
      .def_property_readonly("saturated", [](Evidence& self) { return self.camera().saturated(); })
      .def_property_readonly("negatives", [](Evidence& self) { return self.camera().negatives(); })
      .def("exclusions",
           [](const Evidence& self) {
             const auto& [bins, records, counts] = self.exclusions();
             return py::make_tuple(bin_table(bins), records, counts);
           })
      .def(
          "spikes",
          [](Evidence& self, double sets) {
            return bin_table(screen::find_spikes(self.instrument(), self.camera(), sets));
          },
          "sets"_a)
      .def("located", &Evidence::located, Work());
}

}  // namespace subrayleigh
