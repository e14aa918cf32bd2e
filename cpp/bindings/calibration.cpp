#include "bindings/bindings.hpp"
#include "inference/calibration/psf_shape.hpp"
#include "inference/calibration/psf_width.hpp"
#include "inference/calibration/wavefront.hpp"
#include "optics/psfs/measured_psf.hpp"

namespace subrayleigh {
namespace {

using calibration::Spots;

std::tuple<double, int, double> numbers_of(const calibration::SpotGoodness& test) {
  return {test.statistic, test.dof, test.p_value};
}

void add_spot(Spots& spots, const Array& counts, const Array& reads, double read_outs,
              double duration, int corner, double focus) {
  const auto columns = counts.shape(counts.ndim() - 1);
  const Window window{
      {}, static_cast<int>(columns), static_cast<int>(counts.size() / columns), focus, corner};
  const Working working;
  spots.add({window, counts.data(), duration, read_outs, reads.data()});
}

}  // namespace

void register_calibration(py::module_& module) {
  module.def("measured_psf", &measured_psf, "samples"_a, "scale"_a, "sharpness"_a,
             "flux_variance"_a, Work());
  py::class_<Spots>(module, "Spots")
      .def(py::init<int>(), "dimensions"_a)
      .def("add", &add_spot, "counts"_a, "reads"_a, "read_outs"_a, "duration"_a, "corner"_a,
           "focus"_a)
      .def("rough",
           [](const Spots& self) {
             const auto [width, photons, length, focus] = self.rough();
             return std::make_tuple(width, calibration::kNarrowestSpot, length / 2.0, focus);
           })
      .def(
          "find",
          [](Spots& self, const Instrument& instrument) {
            self.find(instrument);
            std::vector<std::tuple<int, Point, int>> found;
            for (const auto& spot : self.found())
              found.emplace_back(spot.frame, spot.place, spot.neighbours);
            return found;
          },
          "instrument"_a, Work())
      .def(
          "fit_width",
          [](const Spots& self, const Instrument& instrument, bool near) {
            const auto [width, error, unresolved, goodness] = fit_width(self, instrument, near);
            return std::make_tuple(width, error, unresolved, numbers_of(goodness));
          },
          "instrument"_a, "near"_a, Work())
      .def(
          "fit_wavefront",
          [](const Spots& self, const Instrument& instrument) {
            const auto [values, errors, goodness] = fit_wavefront(self, instrument);
            return std::make_tuple(values, errors, numbers_of(goodness));
          },
          "instrument"_a, Work())
      .def(
          "fit_ellipse",
          [](const Spots& self, const Instrument& gaussian) {
            const auto [sigmas, goodness] = fit_ellipse(self, gaussian);
            return std::make_tuple(sigmas, numbers_of(goodness));
          },
          "gaussian"_a, Work())
      .def("fit_amplitude", &calibration::fit_amplitude, "gaussian"_a, "grid"_a, "earlier"_a,
           Work());
}

}  // namespace subrayleigh
