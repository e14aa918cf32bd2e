// A receiver that is written in Python, inside the core's trial loop.
#include "bindings/bindings.hpp"
#include "receivers/quick_fit.hpp"

namespace subrayleigh {
namespace {

/// Holds the GIL inside work that gave it up. That work's own check for interrupts would wait for
/// the GIL, so it is suspended: Python sees signals by itself meanwhile.
struct InPython {
  py::gil_scoped_acquire gil;
  InterruptScope scope{[] {}};
};

/// `begin(origin)` gives a function that is called with the evidence, the last record's values and
/// its grid's origin, and gives the next step. It decides for itself when the run is over.
class ScriptedRun final : public Receiver, RecordReader {
 public:
  explicit ScriptedRun(const py::object& begin) : begin_(begin) {}
  ~ScriptedRun() override {
    const InPython python;
    answer_ = py::object();
  }

  RecordReader* reader() override { return this; }

  std::optional<Step> next(Evidence& evidence) override {
    const InPython python;
    if (!answer_) answer_ = begin_(origin_);
    Array values = to_array(values_);
    if (grid_ && evidence.instrument().dimensions() == 2) {
      values = values.reshape({grid_->rows, grid_->columns});
    }
    return answer_(py::cast(&evidence, py::return_value_policy::reference), values,
                   grid_ ? std::optional(grid_->origin) : std::nullopt)
        .cast<std::optional<Step>>();
  }

 private:
  Step choose(Evidence& evidence, double) override { return next(evidence).value(); }
  void begin(Point origin) override { origin_ = origin; }
  void read(const Vector& values, const Window* grid) override {
    values_ = values;
    grid_ = grid ? std::optional(*grid) : std::nullopt;
  }

  const py::object& begin_;
  py::object answer_;
  Point origin_;
  Vector values_;
  std::optional<Window> grid_;
};

class ScriptedPolicy final : public Policy {
 public:
  explicit ScriptedPolicy(py::object begin) : begin_(std::move(begin)) {}
  std::unique_ptr<Receiver> start() const override { return std::make_unique<ScriptedRun>(begin_); }

 private:
  py::object begin_;
};

}  // namespace

void register_own_receiver(py::module_& module) {
  module.def(
      "scripted",
      [](py::object begin) -> std::shared_ptr<Policy> {
        return std::make_shared<ScriptedPolicy>(std::move(begin));
      },
      "begin"_a);

  py::class_<QuickFit>(module, "QuickFit")
      .def_readonly("theta", &QuickFit::theta)
      .def_readonly("theta_error", &QuickFit::theta_error)
      .def_readonly("angle", &QuickFit::angle)
      .def_readonly("photons", &QuickFit::photons)
      .def_readonly("centroid", &QuickFit::centroid)
      .def_readonly("axis", &QuickFit::axis)
      .def_readonly("axis_error", &QuickFit::axis_error)
      .def(
          "at_size",
          [](QuickFit self, double theta) {
            self.theta = theta;
            return self;
          },
          "theta"_a);
  module.def("quick_fit", &quick_fit, "evidence"_a, Work());
  module.def("step_information", &step_information, "evidence"_a, "fit"_a, "step"_a, "photons"_a,
             Work());
}

}  // namespace subrayleigh
