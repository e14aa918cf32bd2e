#include "bindings/bindings.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// f(problem, i) for each size and angle, over the first `rows` of theta, the angle, x, y and the
/// brightness.
template <class F>
Array fisher_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                      py::ssize_t rows, F&& f) {
  const Model model(instrument);
  std::vector<int> columns{kSize, kAngle, kX, kY, kBrightness};
  columns.resize(rows);
  Square matrix;
  Array entries = tabulate(theta.size() * rows * rows, [&](py::ssize_t i) {
    if (const py::ssize_t n = i / (rows * rows); i % (rows * rows) == 0) {
      matrix =
          f(FisherProblem{model, model.with_size(theta.data()[n], angle.data()[n]), columns}, n);
    }
    return matrix[static_cast<int>(i / rows % rows)][i % rows];
  });
  return entries.reshape({theta.size(), rows, rows});
}

Array quantum_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                       int rows) {
  return fisher_matrices(instrument, theta, angle, rows,
                         [](auto problem, auto) { return quantum_matrix(problem); });
}

Array direct_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                      const Array& photons, int rows) {
  return fisher_matrices(instrument, theta, angle, rows, [&](auto problem, auto i) {
    return direct_matrix(problem, photons.data()[i]);
  });
}

Array sorter_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                      const Array& x, const Array& y, const Array& photons, int rows) {
  return fisher_matrices(instrument, theta, angle, rows, [&](auto problem, auto i) {
    return sorter_matrix(problem, {x.data()[i], y.data()[i]}, photons.data()[i]);
  });
}

}  // namespace

void register_fisher(py::module_& module) {
  module.def("quantum_matrices", &quantum_matrices, "instrument"_a, "theta"_a, "angle"_a, "rows"_a);
  module.def("direct_matrices", &direct_matrices, "instrument"_a, "theta"_a, "angle"_a, "photons"_a,
             "rows"_a);
  module.def("sorter_matrices", &sorter_matrices, "instrument"_a, "theta"_a, "angle"_a, "x"_a,
             "y"_a, "photons"_a, "rows"_a);
}

}  // namespace subrayleigh
