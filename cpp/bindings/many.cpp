// Tables of many fits.
#include "bindings/bindings.hpp"
#include "inference/many/row_fitter.hpp"
#include "numerics/parallel.hpp"

namespace subrayleigh {
namespace {

template <class T>
using Converted = py::array_t<T, py::array::c_style | py::array::forcecast>;
/// It takes the first of some rows, their number, and where they and their flags go.
using RowTask = std::function<void(std::int64_t, int, double*, std::uint16_t*)>;

/// The rows and their flags.
py::tuple fit_rows(const many::RowFitter& fitter, py::ssize_t count, int at_once, int threads,
                   const py::object& report, const std::function<RowTask()>& make_task) {
  const auto width = static_cast<py::ssize_t>(fitter.columns().size());
  Array table({count, width});
  py::array_t<std::uint16_t> flag_array(count);
  double* rows = table.mutable_data();
  std::uint16_t* flags = flag_array.mutable_data();
  {
    const Released released;
    run_in_parallel(
        (count + at_once - 1) / at_once, threads,
        [&]() -> Task {
          return [&, task = make_task()](std::int64_t i) {
            i *= at_once;
            task(i, static_cast<int>(std::min<std::int64_t>(at_once, count - i)), rows + i * width,
                 flags + i);
          };
        },
        [&](std::int64_t done) {
          released.visit([&] { report(std::min<std::int64_t>(done * at_once, count)); });
        });
  }
  return py::make_tuple(table, flag_array);
}

/// `values` has the shape (n, read-outs, rows, columns). A negative corner marks an invalid frame.
py::tuple fit_frames(const many::RowFitter& fitter, const Array& values,
                     const std::optional<Converted<bool>>& masked, const Array& origins,
                     const Converted<int>& corners, double duration, int threads,
                     const py::object& report) {
  const auto side = [&](int axis) { return static_cast<int>(values.shape(axis)); };
  const RawFrame first{
      {{}, side(3), side(2)}, values.data(), masked ? masked->data() : nullptr, side(1), duration};
  const std::int64_t size = std::int64_t{first.pixels()} * first.read_outs;
  const double* places = origins.data();
  const int* corner = corners.data();
  const int at_once = fitter.frames_at_once(first.window);
  return fit_rows(fitter, values.shape(0), at_once, threads, report, [&]() -> RowTask {
    return [&, task = fitter.frame_task(first.window), frames = std::vector(at_once, first)](
               std::int64_t i, int count, double* rows, std::uint16_t* flags) mutable {
      for (int k = 0; k < count; ++k, ++i) {
        frames[k].window.origin = {places[2 * i], places[2 * i + 1]};
        frames[k].window.corner = corner[i];
        frames[k].values = first.values + i * size;
        if (first.masked) frames[k].masked = first.masked + i * size;
      }
      task(frames.data(), count, rows, flags);
    };
  });
}

/// None stands for invalid records.
py::tuple fit_evidence(const many::RowFitter& fitter, const std::vector<Evidence*>& all,
                       int threads, const py::object& report) {
  return fit_rows(
      fitter, static_cast<py::ssize_t>(all.size()), 1, threads, report, [&]() -> RowTask {
        return [&](std::int64_t i, int, double* row, std::uint16_t* flags) {
          *flags = static_cast<std::uint16_t>(all[i] ? fitter.fit(*all[i], row)
                                                     : fitter.reject(many::kInvalid, row));
        };
      });
}

}  // namespace

void register_many(py::module_& module) {
  using namespace many;
  module.attr("row_flags") =
      py::dict("invalid"_a = +kInvalid, "dark"_a = +kDark, "failed"_a = +kFailed,
               "misfit"_a = +kMisfit, "outliers"_a = +kOutliers, "saturated"_a = +kSaturated,
               "faint"_a = +kFaint, "outside"_a = +kOutside, "rivals"_a = +kRivals,
               "unresolved"_a = +kUnresolved, "unbounded"_a = +kUnbounded);
  py::class_<Settings>(module, "RowSettings")
      .def(py::init([](double level, double sets, double misfit_level, bool sorter) {
             return Settings{level, sets, misfit_level, sorter ? kBothDevices : kCamera};
           }),
           "level"_a, "sets"_a, "misfit_level"_a, "sorter"_a);
  py::class_<RowFitter>(module, "RowFitter")
      .def_property_readonly("columns", &RowFitter::columns)
      .def("fit_frames", &fit_frames, "values"_a, "masked"_a, "origins"_a, "corners"_a,
           "duration"_a, "threads"_a, "report"_a)
      .def("fit_evidence", &fit_evidence, "all"_a, "threads"_a, "report"_a);
  module.def("size_rows", &size_rows, "instrument"_a, "assumptions"_a, "settings"_a,
             py::keep_alive<0, 1>());
  module.def("scene_rows", &scene_rows, "instrument"_a, "query"_a, "settings"_a,
             py::keep_alive<0, 1>());
}

}  // namespace subrayleigh
