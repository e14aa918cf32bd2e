#include "bindings/bindings.hpp"
#include "inference/calibration/psf_shape.hpp"
#include "inference/calibration/psf_width.hpp"

namespace subrayleigh {
namespace {

using calibration::Spots;

void add_spot(Spots& spots, const Array& counts, const Array& reads, double read_outs,
              double duration) {
  const auto columns = counts.shape(counts.ndim() - 1);
  const Window window{{}, static_cast<int>(columns), static_cast<int>(counts.size() / columns)};
  const Working working;
  spots.add({window, counts.data(), duration, read_outs, reads.data()});
}

}  // namespace

void register_calibration(py::module_& module) {
  py::class_<Spots>(module, "Spots")
      .def(py::init<int>(), "dimensions"_a)
      .def("add", &add_spot, "counts"_a, "reads"_a, "read_outs"_a, "duration"_a)
      .def("rough",
           [](const Spots& self) {
             const auto [width, photons, length] = self.rough();
             return std::make_tuple(width, calibration::kNarrowestSpot, length / 2.0);
           })
      .def(
          "find",
          [](Spots& self, const Instrument& instrument) {
            self.find(instrument);
            return self.found().size();
          },
          "instrument"_a, Work())
      .def(
          "fit_width",
          [](const Spots& self, const Instrument& instrument, bool near) {
            const auto [width, error, unresolved] = fit_width(self, instrument, near);
            return std::make_tuple(width, error, unresolved);
          },
          "instrument"_a, "near"_a, Work())
      .def("fit_ellipse", &calibration::fit_ellipse, "gaussian"_a, Work())
      .def("fit_amplitude", &calibration::fit_amplitude, "gaussian"_a, "grid"_a, Work());
}

}  // namespace subrayleigh
