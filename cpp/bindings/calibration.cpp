#include "bindings/bindings.hpp"
#include "inference/calibration/psf_shape.hpp"
#include "inference/calibration/psf_width.hpp"

namespace subrayleigh {
namespace {

using calibration::Spots;

/// Runs `work` without the GIL, on the family of instruments that a Python function builds.
template <class F>
auto with_family(const py::function& build, F&& work) {
  py::object newest, previous;
  const Released released;
  const InterruptScope scope(throttled([&] { released.visit([] {}); }));
  return work([&](const Vector& widths) -> const Instrument& {
    const Instrument* built = nullptr;
    released.visit([&] {
      previous = std::exchange(newest, build(widths));
      built = newest.cast<const Instrument*>();
    });
    return *built;
  });
}

void add_spot(Spots& spots, const Array& counts, const Array& reads, double read_outs,
              double duration) {
  const auto columns = counts.shape(counts.ndim() - 1);
  const Window window{{}, static_cast<int>(columns), static_cast<int>(counts.size() / columns)};
  const Working working;
  spots.add({window, counts.data(), duration, read_outs, reads.data()});
}

std::tuple<std::string, double, double, double> spots_width(Spots& spots,
                                                            const py::function& build) {
  static constexpr const char* kVerdicts[] = {"found", "no spot", "narrower", "wider"};
  const auto fit = with_family(build, [&](auto family) { return fit_width(spots, family); });
  return {kVerdicts[static_cast<int>(fit.verdict)], fit.width, fit.least, fit.most};
}

}  // namespace

void register_calibration(py::module_& module) {
  py::class_<Spots>(module, "Spots")
      .def(py::init<int>(), "dimensions"_a)
      .def("add", &add_spot, "counts"_a, "reads"_a, "read_outs"_a, "duration"_a)
      .def("fit_width", &spots_width, "build"_a)
      .def(
          "refine_widths",
          [](Spots& self, const py::function& build, const Vector& widths) {
            return with_family(build,
                               [&](auto family) { return refine_widths(self, family, widths); });
          },
          "build"_a, "widths"_a)
      .def(
          "width_error",
          [](Spots& self, const py::function& build, double width) {
            return with_family(build,
                               [&](auto family) { return width_error(self, family, width); });
          },
          "build"_a, "width"_a)
      .def("fit_amplitude", &calibration::fit_amplitude, "gaussian"_a, "grid"_a, Work());
}

}  // namespace subrayleigh
