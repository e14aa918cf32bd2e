#include <algorithm>
#include <variant>

#include "bindings/bindings.hpp"
#include "optics/instrument.hpp"
#include "optics/psfs/plane_waves.hpp"

namespace subrayleigh {
namespace {

Array amplitudes(const Psf& psf, const Array& x) {
  return tabulate(x.size(), [&](py::ssize_t i) { return psf.amplitude(x.data()[i]).value; });
}

/// `mixes` has the shape (emitters, layers, 4). The rows come back with their padding.
Array render_layers(const Instrument& instrument, Point origin, int rows, int columns,
                    const std::vector<Point>& places, double width, const Array& mixes,
                    int repeats) {
  const Window window{origin, columns, rows};
  const int layers = static_cast<int>(mixes.shape(1));
  std::vector<Mix> weights;
  for (const double* mix = mixes.data(); mix < mixes.data() + mixes.size(); mix += 4) {
    weights.push_back({mix[0], mix[1], mix[2], mix[3]});
  }
  Array images({layers, rows, window.stride()});
  double* out = images.mutable_data();
  Workspace workspace;
  const std::vector<int> varied(layers, kPsfWidth);
  Parameters psf = instrument.priors().stated_psf();
  psf[kPsfWidth] = width;
  for (const Working working; repeats > 0; --repeats) {
    instrument.imager().render(window,
                               {places.data(), static_cast<int>(places.size()), psf.begin()},
                               {weights.data(), varied.data(), layers}, out, workspace);
  }
  return images;
}

Array responses_at(const Instrument& instrument, const std::vector<Point>& offsets, int repeats) {
  const int count = static_cast<int>(offsets.size()), channels = instrument.sorter().channels();
  std::vector<Response> responses(offsets.size() * channels);
  const Parameters psf = instrument.priors().stated_psf();
  Workspace workspace;
  for (const Working working; repeats > 0; --repeats) {
    instrument.responder().respond({offsets.data(), count, psf.begin()}, responses.data(),
                                   workspace);
  }
  return Array({count, channels, 6}, &responses.data()->value);
}

/// Rows of x, y and weight.
Array emitters_at(const Instrument& instrument, double theta) {
  const std::vector<Emitter>& emitters = instrument.lay_out(theta);
  return Array({static_cast<int>(emitters.size()), 3}, &emitters.data()->place.x);
}

/// x and y in turn.
Array draw_photons(const Instrument& instrument, double theta, int count, std::uint64_t seed) {
  Random random({seed, 0}, 0, 0);
  Point photon;
  return tabulate(2 * py::ssize_t{count}, [&](py::ssize_t i) {
    if (i % 2) return photon.y;
    photon = instrument.draw(random, instrument.priors().stated_psf().begin());
    return (photon = photon + theta * instrument.source().draw(random)).x;
  });
}

Matrix rows_of(const Array& values) {
  Matrix rows;
  for (py::ssize_t j = 0; j < values.shape(0); ++j) {
    rows.emplace_back(values.data(j), values.data(j) + values.shape(1));
  }
  return rows;
}

std::shared_ptr<PlanePsf> make_spectral_psf(const Array& real, const Array& imaginary,
                                            double spacing, double extent) {
  ComplexGrid amplitude{rows_of(real), rows_of(imaginary)};
  const Working working;
  return spectral_psf(std::move(amplitude), spacing, extent);
}

using AnyPsf = std::variant<std::shared_ptr<Psf>, std::shared_ptr<PlanePsf>>;

std::unique_ptr<Instrument> make_instrument(std::shared_ptr<Source> source, const AnyPsf& psf,
                                            const Camera& camera, const Sorter& sorter,
                                            const Priors& priors,
                                            const std::optional<Departures>& departures) {
  const Working working;
  return std::visit(
      [&](const auto& one) {
        return std::make_unique<Instrument>(source, one, camera, sorter, priors, departures);
      },
      psf);
}

Camera make_camera(double pitch, int pixels, double efficiency, double background,
                   bool fit_background, double read_noise, const Array& flat, int rows,
                   const Array& read_noises, double excess_noise, const Array& gain,
                   const Array& offset, double saturation, const Array& background_map) {
  const auto copy = [](const Array& map) { return Vector(map.data(), map.data() + map.size()); };
  return {pitch,        pixels,         efficiency, background,          fit_background,
          read_noise,   copy(flat),     rows,       copy(read_noises),   excess_noise,
          {copy(gain)}, {copy(offset)}, saturation, copy(background_map)};
}

/// Each prior comes as its mean and its deviation.
Priors make_priors(Point width, Point brightness, Point background, Point crosstalk,
                   Point dark_counts, Point primary, int background_order) {
  const auto prior = [](Point pair) { return NormalPrior{pair.x, pair.y}; };
  Priors priors{Priors().psf,       prior(brightness), prior(background), prior(crosstalk),
                prior(dark_counts), prior(primary),    background_order};
  priors.psf[kPsfWidth].prior = prior(width);
  return priors;
}

Departures make_departures(const std::vector<Point>& pairs, Vector wavelengths, Vector weights,
                           double wavenumber, std::vector<int> noll, Point centre, double radius) {
  std::vector<NormalPrior> priors;
  for (Point pair : pairs) priors.push_back({pair.x, pair.y});
  return {priors, {std::move(wavelengths), std::move(weights)}, wavenumber, std::move(noll), centre,
          radius};
}

}  // namespace

void register_optics(py::module_& module) {
  py::class_<Source, std::shared_ptr<Source>>(module, "Source");
  module.def("point_source", &point_source, "positions"_a, "weights"_a);
  module.def("line_source", &line_source);
  module.def("disk_source", &disk_source);
  module.def("scattered_source", &scattered_source, "x"_a, "y"_a, "weights"_a, Work());

  py::class_<Psf, std::shared_ptr<Psf>>(module, "Psf")
      .def_property_readonly("scale", [](const Psf& psf) { return psf.traits().scale; });
  module.def("gaussian_psf", &gaussian_psf, "sigma"_a);
  module.def("slit_psf", &slit_psf, "width"_a);
  module.def("sampled_psf", &sampled_psf, "step"_a, "samples"_a, Work());
  module.def("amplitude", &amplitudes, "psf"_a, "x"_a);

  py::class_<PlanePsf, std::shared_ptr<PlanePsf>>(module, "PlanePsf")
      .def_property_readonly("window", [](const PlanePsf& psf) { return psf.traits().window; })
      .def_property_readonly("scale", [](const PlanePsf& psf) { return psf.traits().scale; });
  module.def("gaussian_plane_psf", &gaussian_plane_psf, "sigma_x"_a, "sigma_y"_a);
  module.def("airy_psf", &airy_psf, "radius"_a);
  module.def("spectral_psf", &make_spectral_psf, "real"_a, "imaginary"_a, "spacing"_a, "extent"_a);

  py::class_<Camera>(module, "Camera")
      .def(py::init(&make_camera), "pitch"_a, "pixels"_a, "efficiency"_a, "background"_a,
           "fit_background"_a, "read_noise"_a, "flat"_a, "rows"_a, "read_noises"_a,
           "excess_noise"_a, "gain"_a, "offset"_a, "saturation"_a, "background_map"_a);
  py::class_<Priors>(module, "Priors")
      .def(py::init(&make_priors), "width"_a, "brightness"_a, "background"_a, "crosstalk"_a,
           "dark_counts"_a, "primary"_a, "background_order"_a);
  module.attr("most_stated_spread") = kMostStatedSpread;
  py::class_<Departures>(module, "Departures")
      .def(py::init(&make_departures), "priors"_a, "wavelengths"_a, "weights"_a, "wavenumber"_a,
           "noll"_a, "centre"_a, "radius"_a);

  py::class_<Instrument>(module, "Instrument")
      .def(py::init(&make_instrument), "source"_a, "psf"_a, "camera"_a, "sorter"_a, "priors"_a,
           "departures"_a = py::none())
      .def_property_readonly("scale", &Instrument::scale)
      .def_property_readonly("max_theta", &Instrument::max_theta);

  // The inner loops, for tests and benchmarks.
  module.def("render", &render_layers, "instrument"_a, "origin"_a, "rows"_a, "columns"_a,
             "places"_a, "width"_a, "mixes"_a, "repeats"_a = 1);
  module.def("respond", &responses_at, "instrument"_a, "offsets"_a, "repeats"_a = 1);
  module.def("lay_out", &emitters_at, "instrument"_a, "theta"_a);
  module.def("draw_photons", &draw_photons, "instrument"_a, "theta"_a, "count"_a, "seed"_a);
}

}  // namespace subrayleigh
