// A sorter, its modes and its calibration.
#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "inference/calibration/sorter_fit.hpp"
#include "inference/search/evidence.hpp"
#include "optics/sorting/mode_design.hpp"
#include "optics/sorting/output_amplitudes.hpp"
#include "simulation/bench.hpp"

namespace subrayleigh {
namespace {

using ComplexArray = py::array_t<std::complex<double>, py::array::c_style | py::array::forcecast>;

std::shared_ptr<ModeFields> make_gridded_fields(const ComplexArray& amplitudes, double band,
                                                double reach) {
  const auto dimensions = static_cast<int>(amplitudes.ndim()) - 1;
  return gridded_fields(dimensions, {amplitudes.data(), amplitudes.data() + amplitudes.size()},
                        static_cast<int>(amplitudes.shape(dimensions)), band, reach);
}

std::shared_ptr<Modes> make_designed_modes(
    const std::variant<std::shared_ptr<Psf>, std::shared_ptr<PlanePsf>>& psf,
    std::shared_ptr<ModeFields> light, std::shared_ptr<ModeFields> fields, bool adapted,
    std::vector<ComplexVector> rows, std::vector<int> channels, bool remainder, double turn,
    Point centre) {
  const auto* line = std::get_if<0>(&psf);
  return designed_modes({{std::move(rows), std::move(channels), remainder},
                         std::move(fields),
                         {1, turn, centre},
                         adapted,
                         std::move(light),
                         line ? *line : nullptr,
                         line ? nullptr : std::get<1>(psf)});
}

ComplexArray sample_outputs(const Sorter& sorter, const Vector& x, const Vector& y) {
  ComplexVector fields;
  {
    const Working working;
    fields = output_fields(*sorter.modes->design, x, y);
  }
  return ComplexArray(static_cast<py::ssize_t>(fields.size()), fields.data());
}

}  // namespace

void register_sorting(py::module_& module) {
  py::class_<ModeFields, std::shared_ptr<ModeFields>>(module, "ModeFields");
  module.def("hermite_gauss_fields", &hermite_gauss_fields, "dimensions"_a, "sigma"_a, "count"_a);
  module.def("aperture_fields", &aperture_fields, "dimensions"_a, "band"_a, "count"_a);
  module.def("adapted_fields", &adapted_fields, "psf"_a, "count"_a, Work());
  module.def("gridded_fields", &make_gridded_fields, "amplitudes"_a, "band"_a, "reach"_a);

  py::class_<Modes, std::shared_ptr<Modes>>(module, "Modes");
  module.def("designed_modes", &make_designed_modes, "psf"_a, "light"_a, "fields"_a, "adapted"_a,
             "rows"_a, "channels"_a, "remainder"_a, "turn"_a, "centre"_a, Work());
  module.def("scanned_plane_modes", &scanned_plane_modes, "low"_a, "high"_a, "splines"_a,
             "complete"_a, "errors"_a = false);
  module.def("scanned_modes", &scanned_modes, "low"_a, "high"_a, "channels"_a, "complete"_a,
             "errors"_a = false);

  py::class_<Sorter>(module, "Sorter")
      .def(py::init<std::shared_ptr<Modes>, double, Matrix, Vector, double, double, double, double,
                    double, Vector, Vector, Vector, Vector>(),
           "modes"_a, "pointing_std"_a, "crosstalk"_a, "dark_counts"_a, "efficiency"_a,
           "dead_time"_a, "drift_std"_a, "move_std"_a, "walk_std"_a, "efficiencies"_a,
           "read_noise"_a, "gain"_a, "offset"_a)
      .def_readwrite("programmable", &Sorter::programmable)
      .def("add_calibration", &add_calibration, "loadings"_a, "mirror_gap"_a, Work())
      .def("add_scan_errors", &add_scan_errors, "channel"_a, "errors"_a)
      .def(
          "add_placement_prior",
          [](Sorter& self, bool waist, double deviation) {
            add_placement_prior(self, waist ? kWaist : kModeTurn, deviation);
          },
          "waist"_a, "deviation"_a, Work());

  py::class_<Program, std::shared_ptr<Program>>(module, "Program")
      .def_readonly("rows", &Program::rows);
  module.def(
      "program",
      [](const Evidence& evidence, std::vector<ComplexVector> rows) {
        return std::const_pointer_cast<Program>(evidence.instrument().program(std::move(rows)));
      },
      "evidence"_a, "rows"_a, Work());
  module.def(
      "programmed_counts",
      [](Bench& bench, Point axis, double duration, std::vector<ComplexVector> rows) {
        return to_array(
            bench.counts(axis, duration, bench.model().instrument().program(std::move(rows))));
      },
      "bench"_a, "axis"_a, "duration"_a, "rows"_a);
  module.def("output_fields", &sample_outputs, "sorter"_a, "x"_a, "y"_a);

  using calibration::SorterFit;
  py::class_<SorterFit>(module, "SorterFit")
      .def_readonly("values", &SorterFit::values)
      .def_readonly("covariance", &SorterFit::covariance)
      .def_readonly("prior_deviations", &SorterFit::prior_deviations)
      .def_readonly("mirror", &SorterFit::mirror)
      .def_readonly("steady", &SorterFit::steady)
      .def_readonly("flux", &SorterFit::flux)
      .def_readonly("expected", &SorterFit::expected)
      .def_readonly("variances", &SorterFit::variances)
      .def_readonly("statistic", &SorterFit::statistic)
      .def_readonly("dof", &SorterFit::dof);
  module.def(
      "fit_sorter",
      [](Instrument& instrument, const Evidence& scan, double waist_std, double turn_std,
         const Vector& dark_std) {
        return calibration::fit_sorter(instrument, scan.timeline(),
                                       {waist_std, turn_std, dark_std});
      },
      "instrument"_a, "scan"_a, "waist_std"_a, "turn_std"_a, "dark_std"_a, Work());
}

}  // namespace subrayleigh
