#include "inference/outliers/outliers.hpp"

#include "bindings/bindings.hpp"
#include "inference/outliers/stray_counts.hpp"

namespace subrayleigh {
namespace {

std::vector<std::vector<int>> spikes_of(Evidence& evidence, double sets) {
  std::vector<std::vector<int>> found;
  for (const CoaddedFrames& frames : evidence.camera().coadded()) {
    found.push_back(screen::find_spikes(evidence.instrument(), frames, sets));
  }
  return found;
}

/// Each row holds an outlier's grid, its x and y, and the count that was expected of it.
Array outlier_table(const screen::Outliers& outliers) {
  Array table({static_cast<py::ssize_t>(outliers.size()), py::ssize_t{4}});
  double* out = table.mutable_data();
  for (const screen::Outlier& one : outliers) {
    for (double value : {1.0 * one.grid, one.place.x, one.place.y, one.expected}) *out++ = value;
  }
  return table;
}

/// `refit` turns such a table into an `Estimate`, or into None.
Array stray_photons_of(Evidence& evidence, const py::function& refit, double sets) {
  screen::Outliers found;
  {
    const Released released;
    const InterruptScope scope(throttled([&] { released.visit([] {}); }));
    found = screen::find_outliers(
        evidence.instrument(), evidence.camera(),
        [&](const screen::Outliers& without) {
          std::optional<Parameters> fit;
          released.visit([&] {
            const py::object estimate = refit(outlier_table(without));
            if (!estimate.is_none()) fit = estimate.cast<const Estimate&>().parameters();
          });
          return fit;
        },
        sets);
  }
  return outlier_table(found);
}

Array stray_pixels_of(Evidence& evidence, const Assumptions& assumptions, double sets) {
  screen::Outliers found;
  {
    const Working working;
    found = screen::find_outliers(evidence.instrument(), evidence.camera(),
                                  screen::pixel_refit(evidence, assumptions), sets);
  }
  return outlier_table(found);
}

}  // namespace

void register_outliers(py::module_& module) {
  module.def("find_spikes", &spikes_of, "evidence"_a, "sets"_a, Work());
  module.def(
      "suspicious",
      [](Estimate& estimate, double sets) {
        Evidence& evidence = estimate.evidence();
        return screen::suspicious(evidence.instrument(), evidence.camera(), estimate.parameters(),
                                  sets);
      },
      "estimate"_a, "sets"_a, Work());
  module.def("find_stray_photons", &stray_photons_of, "evidence"_a, "refit"_a, "sets"_a);
  module.def("find_stray_pixels", &stray_pixels_of, "evidence"_a, "assumptions"_a, "sets"_a);
  module.def("few_enough_strays", &screen::few_enough_strays, "in_one_place"_a, "in_all"_a,
             "light"_a, "variance"_a = 0.0);
  module.def("find_bursts", &screen::find_bursts, "evidence"_a, "sets"_a, Work());
  module.def("find_excess_counts", &screen::find_excess_counts, "estimate"_a, "sets"_a, Work());
}

}  // namespace subrayleigh
