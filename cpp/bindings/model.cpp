// The forward model.
#include "bindings/bindings.hpp"
#include "model/camera_model.hpp"
#include "model/sorter_model.hpp"

namespace subrayleigh {
namespace {

Array image_densities(const Instrument& instrument, const Array& x, const Array& y,
                      const Array& theta, const Array& angle) {
  const Model model(instrument);
  return tabulate(x.size(), [&](py::ssize_t i) {
    return image_density(model, {x.data()[i], y.data()[i]}, theta.data()[i], angle.data()[i]);
  });
}

Array channel_shares(const Instrument& instrument, const Array& theta, const Array& x,
                     const Array& y, const Array& angle) {
  const Model model(instrument);
  const int channels = instrument.sorter().channels();
  Vector shares;
  return tabulate(theta.size() * channels, [&](py::ssize_t i) {
    const py::ssize_t row = i / channels, channel = i % channels;
    if (channel == 0) {
      shares = mode_probabilities(model, theta.data()[row], {x.data()[row], y.data()[row]},
                                  angle.data()[row]);
    }
    return shares[channel];
  });
}

/// For tests. Each unknown has a row: the derivatives of an image about zero, and then those of
/// each channel's rate. In the flux's row are the means themselves, at unit flux.
Matrix jacobian(const Instrument& instrument, const Vector& values, int rows, int columns,
                double start, double duration) {
  const Model model(instrument);
  Parameters at(model.size());
  std::copy(values.begin(), values.end(), at.begin());
  const Window window{-0.5 * instrument.imager().pitch() * Point{columns - 1.0, rows - 1.0},
                      columns, rows};
  const Rule moments = gauss_legendre(3);
  CameraModel camera(model);
  SorterModel sorter(model);
  sorter.set(at);
  std::vector<Channel> channels = sorter.respond({{}, start, duration}, model.unknown(), &moments);
  for (std::size_t c = 0; c < channels.size(); ++c) {
    channels[c].jacobian[kFlux] += model.detectors().dark_rate(at, static_cast<int>(c));
    model.detectors().add_dark_jacobian(channels[c].index, 1, channels[c].jacobian);
  }
  Matrix table;
  for (int k : model.unknown()) {
    Vector layer(window.size()), &row = table.emplace_back();
    if (model.seen_by_camera().has(k)) {
      camera.render(window, at, &k, 1, layer.data(),
                    instrument.tabulated() ? &instrument.bins() : nullptr);
    }
    for (int i = 0; i < rows * columns; ++i)
      row.push_back(layer[i / columns * window.stride() + i % columns]);
    for (const Channel& channel : channels) row.push_back(channel.jacobian[k]);
  }
  return table;
}

/// Each parameter's name, the mean and the deviation of its prior, and whether it is a length.
auto parameter_table(const Instrument& instrument) {
  const Model model(instrument);
  std::vector<std::tuple<std::string, double, double, bool>> rows;
  for (int k = 0; k < model.size(); ++k) {
    rows.emplace_back(model[k].name, model[k].prior.mean, model[k].prior.deviation,
                      model[k].length);
  }
  return rows;
}

}  // namespace

void register_model(py::module_& module) {
  module.def("image_density", &image_densities, "instrument"_a, "x"_a, "y"_a, "theta"_a, "angle"_a);
  module.def("mode_probabilities", &channel_shares, "instrument"_a, "theta"_a, "x"_a, "y"_a,
             "angle"_a);
  module.def("parameter_table", &parameter_table, "instrument"_a);
  module.def("jacobian", &jacobian, "instrument"_a, "at"_a, "rows"_a, "columns"_a, "start"_a,
             "duration"_a);
}

}  // namespace subrayleigh
