#include "bindings/bindings.hpp"
#include "simulation/leader.hpp"
#include "simulation/trial_loop.hpp"

namespace subrayleigh {
namespace {

py::tuple simulate(const Instrument& truth, const Scene& scene, const Instrument& believed,
                   const Policy& policy, std::optional<double> known_centroid, double electron_gain,
                   double electron_offset, std::optional<double> full_well, bool paper,
                   const Prior* prior, double level, const Seed& seed, std::uint64_t first,
                   py::ssize_t count, int threads, const py::object& report) {
  const Experiment experiment{truth,          scene,         believed,        policy,
                              known_centroid, electron_gain, electron_offset, full_well,
                              paper,          prior,         level,           seed};
  const py::ssize_t tested = level > 0 ? count : 0;
  Array estimates(count), centroids(count), alphas(count), p_values(tested);
  Array intervals({tested, py::ssize_t{2}});
  const auto store = [tested, estimate = estimates.mutable_data(),
                      centroid = centroids.mutable_data(), alpha = alphas.mutable_data(),
                      interval = intervals.mutable_data(),
                      p_value = p_values.mutable_data()](std::int64_t i, const Outcome& outcome) {
    estimate[i] = outcome.theta;
    centroid[i] = outcome.centroid;
    alpha[i] = outcome.alpha;
    if (tested == 0) return;
    interval[2 * i] = outcome.confidence.low;
    interval[2 * i + 1] = outcome.confidence.high;
    p_value[i] = outcome.confidence.p_value;
  };
  {
    const Released released;
    const auto poll = [&](std::int64_t done) {
      released.visit([&] {
        if (!report.is_none()) report(done);
      });
    };
    run_trials(experiment, first, count, threads, store, poll);
    poll(count);
  }
  return py::make_tuple(estimates, centroids, alphas, intervals, p_values);
}

Array photons(Bench& bench, double duration) {
  auto positions = std::make_unique<Vector>();
  {
    const Working working;
    bench.photons(duration, [&](const double* x, int count) {
      positions->insert(positions->end(), x, x + count);
    });
    bench.shuffle(*positions);
  }
  const py::capsule owner(positions.get(), [](void* p) { delete static_cast<Vector*>(p); });
  const Vector& values = *positions.release();
  return Array(static_cast<py::ssize_t>(values.size()), values.data(), owner);
}

}  // namespace

void register_simulation(py::module_& module) {
  module.attr("has_openmp") = has_openmp();
  module.def("max_threads", &max_threads);

  py::class_<Scene>(module, "Scene")
      .def(py::init<double, double, double, bool, double, double>(), "theta"_a, "centroid"_a,
           "photons"_a, "binned"_a, "move_std"_a, "drift"_a);
  py::class_<Bench>(module, "Bench")
      .def(py::init([](const Instrument& instrument, const Scene& scene, const Seed& seed) {
             auto bench = std::make_unique<Bench>(instrument, instrument.bins(), scene);
             bench->start(seed, 0);
             return bench;
           }),
           "instrument"_a, "scene"_a, "seed"_a, py::keep_alive<1, 2>())
      .def_property_readonly("origin", &Bench::origin)
      .def_property_readonly("frame_origin", &Bench::frame_origin)
      .def("photons", &photons, "duration"_a)
      .def(
          "frame", [](Bench& self, double duration) { return to_array(self.frame(duration)); },
          "duration"_a)
      .def(
          "counts",
          [](Bench& self, double axis, double duration) {
            return to_array(self.counts(axis, duration));
          },
          "axis"_a, "duration"_a);

  module.def("simulate", &simulate, "truth"_a, "scene"_a, "believed"_a, "policy"_a,
             "known_centroid"_a, "electron_gain"_a, "electron_offset"_a, "full_well"_a, "paper"_a,
             "prior"_a, "level"_a, "seed"_a, "first"_a, "count"_a, "threads"_a, "report"_a);

  // Python warns of a fork while other threads exist, even idle ones.
  if (const auto os = py::module_::import("os"); py::hasattr(os, "register_at_fork")) {
    os.attr("register_at_fork")("before"_a = py::cpp_function(&dismiss_idle_leader));
  }
}

}  // namespace subrayleigh
