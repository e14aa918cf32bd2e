#include <algorithm>

#include "bindings/bindings.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {
namespace {

Array image_density(const Instrument& instrument, const Array& x, const Array& theta) {
  return tabulate(x.size(), [&](py::ssize_t i) {
    return instrument.image_density(x.data()[i], theta.data()[i]);
  });
}

Array mode_probabilities(const Instrument& instrument, const Array& theta, const Array& offset) {
  const int channels = instrument.sorter().channels();
  Vector shares;
  return tabulate(theta.size() * channels, [&](py::ssize_t i) {
    const py::ssize_t row = i / channels, channel = i % channels;
    if (channel == 0) shares = instrument.shares(theta.data()[row], offset.data()[row]).probability;
    return shares[channel];
  });
}

Camera make_camera(double pitch, int pixels, double efficiency, double background,
                   bool fit_background, double read_noise, const Array& flat, int rows,
                   const Array& read_noises, double excess_noise) {
  const auto copy = [](const Array& map) { return Vector(map.data(), map.data() + map.size()); };
  return {pitch,      pixels,     efficiency, background,        fit_background,
          read_noise, copy(flat), rows,       copy(read_noises), excess_noise};
}

/// Each law comes as its mean and its deviation.
Doubts make_doubts(Point width, Point brightness, Point background, Point crosstalk,
                   Point dark_counts) {
  const auto law = [](Point pair) { return Law{pair.x, pair.y}; };
  return {law(width), law(brightness), law(background), law(crosstalk), law(dark_counts)};
}

}  // namespace

void register_optics(py::module_& module) {
  py::class_<Source, std::shared_ptr<Source>>(module, "Source");
  module.def("point_source", &point_source, "positions"_a, "weights"_a);
  module.def("line_source", &line_source);

  py::class_<Psf, std::shared_ptr<Psf>>(module, "Psf")
      .def_property_readonly("scale", [](const Psf& psf) { return psf.traits().scale; });
  module.def("gaussian_psf", &gaussian_psf, "sigma"_a);
  module.def("slit_psf", &slit_psf, "width"_a);
  module.def("sampled_psf", &sampled_psf, "step"_a, "samples"_a, Work());

  py::class_<Modes, std::shared_ptr<Modes>>(module, "Modes");
  module.def("projected_modes", &projected_modes, "psf"_a, "rows"_a, "remainder"_a);
  module.def("scanned_modes", &scanned_modes, "low"_a, "high"_a, "channels"_a, "complete"_a);

  py::class_<Camera>(module, "Camera")
      .def(py::init(&make_camera), "pitch"_a, "pixels"_a, "efficiency"_a, "background"_a,
           "fit_background"_a, "read_noise"_a, "flat"_a, "rows"_a, "read_noises"_a,
           "excess_noise"_a);
  py::class_<Sorter>(module, "Sorter")
      .def(py::init<std::shared_ptr<Modes>, double, Matrix, Vector, double, double, double>(),
           "modes"_a, "pointing_std"_a, "crosstalk"_a, "dark_counts"_a, "efficiency"_a,
           "dead_time"_a, "drift_std"_a);
  py::class_<Doubts>(module, "Doubts")
      .def(py::init(&make_doubts), "width"_a, "brightness"_a, "background"_a, "crosstalk"_a,
           "dark_counts"_a);

  py::class_<Instrument>(module, "Instrument")
      .def(py::init([](std::shared_ptr<Source> source, std::shared_ptr<Psf> psf,
                       const Camera& camera, const Sorter& sorter, const Doubts& doubts) {
             const Working working;
             return std::make_unique<Instrument>(source, psf, camera, sorter, doubts);
           }),
           "source"_a, "psf"_a, "camera"_a, "sorter"_a, "doubts"_a)
      .def_property_readonly("scale",
                             [](const Instrument& self) { return self.psf().traits().scale; })
      .def_property_readonly("max_theta", &Instrument::max_theta);
  module.def("image_density", &image_density, "instrument"_a, "x"_a, "theta"_a);
  module.def("mode_probabilities", &mode_probabilities, "instrument"_a, "theta"_a, "offset"_a);
}

}  // namespace subrayleigh
