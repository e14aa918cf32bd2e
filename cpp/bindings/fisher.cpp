#include "bindings/bindings.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// The first `rows` rows and columns of the matrix f(i), for each i below `count`.
template <class F>
Array fisher_matrices(py::ssize_t count, py::ssize_t rows, F&& f) {
  FisherMatrix matrix;
  Array entries = tabulate(count * rows * rows, [&](py::ssize_t i) {
    if (i % (rows * rows) == 0) matrix = f(i / (rows * rows));
    return matrix.entries[i / rows % rows][i % rows];
  });
  return entries.reshape({count, rows, rows});
}

Array quantum_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                       int rows) {
  return fisher_matrices(theta.size(), rows, [&](py::ssize_t i) {
    return quantum_matrix(instrument, theta.data()[i], angle.data()[i], rows);
  });
}

Array direct_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                      const Array& photons, int rows) {
  return fisher_matrices(theta.size(), rows, [&](py::ssize_t i) {
    return direct_matrix(instrument, theta.data()[i], angle.data()[i], photons.data()[i]);
  });
}

Array sorter_matrices(const Instrument& instrument, const Array& theta, const Array& angle,
                      const Array& x, const Array& y, const Array& photons, int rows) {
  return fisher_matrices(theta.size(), rows, [&](py::ssize_t i) {
    return sorter_matrix(instrument, theta.data()[i], angle.data()[i], {x.data()[i], y.data()[i]},
                         photons.data()[i]);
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
