#include "bindings/bindings.hpp"
#include "numerics/leader.hpp"
#include "simulation/trial_loop.hpp"

namespace subrayleigh {
namespace {

/// The columns that only trials of emitters have. Each emitter is its x, y, depth and weight.
class SceneColumns {
 public:
  SceneColumns(const scene::Query& query, py::ssize_t trials, bool covered, py::dict& columns)
      : most_(query.count > 0 ? query.count : query.max_count) {
    const auto column = [&](const char* name, Array values) {
      columns[name] = values;
      std::fill_n(values.mutable_data(), values.size(), kNaN);
      return values.mutable_data();
    };
    errors_ = column("errors", Array(trials));
    emitters_ = column("emitters", Array({trials, most_, py::ssize_t{4}}));
    if (covered) covered_ = column("covered", Array(trials));
  }

  void store(std::int64_t i, const SceneOutcome& outcome) const {
    errors_[i] = outcome.error;
    if (covered_) covered_[i] = outcome.covered;
    double* out = emitters_ + 4 * most_ * i;
    for (const auto& [place, depth, weight] : outcome.emitters) {
      for (double value : {place.x, place.y, depth, weight}) *out++ = value;
    }
  }

 private:
  py::ssize_t most_;
  double *errors_, *emitters_, *covered_ = nullptr;
};

/// Those of trials that choose among a library's candidates.
class ChoiceColumns {
 public:
  ChoiceColumns(const decision::Library& library, py::ssize_t trials, py::dict& columns)
      : size_(static_cast<py::ssize_t>(library.candidates.size())) {
    Array times(trials), probabilities({trials, size_});
    columns["times"] = times;
    columns["probabilities"] = probabilities;
    times_ = times.mutable_data();
    probabilities_ = probabilities.mutable_data();
  }

  void store(std::int64_t i, const Outcome& outcome) const {
    times_[i] = outcome.time;
    for (py::ssize_t k = 0; k < size_; ++k)
      probabilities_[size_ * i + k] =
          outcome.probabilities.empty() ? kNaN : outcome.probabilities[k];
  }

 private:
  py::ssize_t size_;
  double *times_, *probabilities_;
};

py::dict simulate(const Instrument& truth, const Scene& scene, const Instrument& believed,
                  const Instrument* rebinned, const Policy& policy,
                  std::optional<Point> known_centroid, bool paper, std::pair<double, double> bounds,

                  const Prior* prior, double level, const Seed& seed, std::uint64_t first,
                  py::ssize_t count, int threads, const py::object& report,
                  const scene::Query* emitters, const decision::Library* library) {
  const Assumptions assumptions{paper, known_centroid, {}, bounds.first, bounds.second};
  const Experiment experiment{truth, scene, believed, rebinned, policy, assumptions,

                              prior, level, seed,     emitters, library};
  const bool plane = truth.dimensions() == 2;
  py::dict columns;
  const auto column = [&](const char* name, bool wanted, bool pairs = false) -> double* {
    if (!wanted) return nullptr;
    Array values = pairs ? Array({count, py::ssize_t{2}}) : Array(count);
    columns[name] = values;
    return values.mutable_data();
  };
  const auto store =
      [estimate = column("estimates", true), centroid = column("centroids", true, plane),
       alpha = column("alpha", true), angle = column("angles", plane && !emitters && !library),
       true_angle = column("true_angles", plane),
       interval = column("intervals", level > 0 && !emitters, true),
       p_value = column("p_values", level > 0 && !emitters),
       choices = library ? std::optional(ChoiceColumns(*library, count, columns)) : std::nullopt,
       scenes = emitters ? std::optional(SceneColumns(*emitters, count, level > 0, columns))
                         : std::nullopt](std::int64_t i, const Outcome& outcome) {
        estimate[i] = outcome.theta;
        alpha[i] = outcome.alpha;
        if (scenes) scenes->store(i, outcome.scene);
        if (choices) choices->store(i, outcome);
        centroid[true_angle ? 2 * i : i] = outcome.centroid.x;
        if (angle) angle[i] = outcome.angle;
        if (true_angle) {
          centroid[2 * i + 1] = outcome.centroid.y;
          true_angle[i] = outcome.true_angle;
        }
        if (interval) {
          interval[2 * i] = outcome.confidence.low;
          interval[2 * i + 1] = outcome.confidence.high;
          p_value[i] = outcome.confidence.p_value;
        }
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
  return columns;
}

Array photons(Bench& bench, double duration) {
  auto positions = std::make_unique<Vector>();
  {
    const Working working;
    bench.photons(duration, [&](const double* x, int count) {
      positions->insert(positions->end(), x, x + count * bench.dimensions());
    });
    bench.shuffle(*positions);
  }
  const py::capsule owner(positions.get(), [](void* p) { delete static_cast<Vector*>(p); });
  const Vector& values = *positions.release();
  const auto size = static_cast<py::ssize_t>(values.size());
  if (bench.dimensions() == 1) return Array(size, values.data(), owner);
  return Array({size / 2, py::ssize_t{2}}, values.data(), owner);
}

Array frame(Bench& bench, double duration) {
  const Vector* values;
  {
    const Working working;
    values = &bench.frame(duration);
  }
  if (bench.dimensions() == 1) return to_array(*values);
  return Array({bench.grid().rows, bench.grid().columns}, values->data());
}

}  // namespace

void register_simulation(py::module_& module) {
  module.attr("has_openmp") = has_openmp();
  module.def("max_threads", &max_threads);

  py::class_<Scene>(module, "Scene")
      .def(py::init<double, Point, double, bool, double, Point, bool, std::optional<double>,
                    Emitters>(),
           "theta"_a, "centroid"_a, "photons"_a, "binned"_a, "move_std"_a, "drift"_a,
           "through_bins"_a = false, "angle"_a = py::none(), "emitters"_a = Emitters())
      .def_readonly("binned", &Scene::binned);

  py::class_<Bench>(module, "Bench")
      .def(py::init([](const Instrument& instrument, const Scene& scene, const Seed& seed,
                       std::uint64_t trial) {
             auto bench = std::make_unique<Bench>(instrument, own_binning(instrument), scene);
             bench->start(seed, trial);
             return bench;
           }),
           "instrument"_a, "scene"_a, "seed"_a, "trial"_a = 0, py::keep_alive<1, 2>())
      .def_property_readonly("origin", &Bench::origin)
      .def_property_readonly("frame_origin", [](const Bench& self) { return self.grid().origin; })
      .def_property_readonly("truth",
                             [](const Bench& self) {
                               py::dict values = named(self.model(), self.truth().at);
                               values["angle"] = self.truth().angle;
                               return values;
                             })
      .def("photons", &photons, "duration"_a)
      .def("set_focus", &Bench::set_focus, "focus"_a)
      .def("frame", &frame, "duration"_a)
      .def(
          "counts",
          [](Bench& self, Point axis, double duration) {
            return to_array(self.counts(axis, duration));
          },
          "axis"_a, "duration"_a);

  module.def("simulate", &simulate, "truth"_a, "scene"_a, "believed"_a, "rebinned"_a, "policy"_a,
             "known_centroid"_a, "paper"_a, "bounds"_a, "prior"_a, "level"_a, "seed"_a, "first"_a,
             "count"_a, "threads"_a, "report"_a, "emitters"_a = nullptr, "library"_a = nullptr);

  // Python warns of a fork while other threads exist, even idle ones.
  if (const auto os = py::module_::import("os"); py::hasattr(os, "register_at_fork")) {
    os.attr("register_at_fork")("before"_a = py::cpp_function(&dismiss_idle_leader));
  }
}

}  // namespace subrayleigh
