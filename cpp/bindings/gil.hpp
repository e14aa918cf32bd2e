// Letting other Python threads run, and coming back.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <functional>
#include <thread>

namespace subrayleigh {

/// Gives up the GIL while it exists.
class Released {
 public:
  Released() : state_(PyEval_SaveThread()) {}
  ~Released() {
    survive_exit([&] { PyEval_RestoreThread(state_); });
  }
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;

  /// Calls `f` with the GIL held, after any signal handlers. What they raise is thrown.
  void visit(const std::function<void()>& f) const {
    survive_exit([&] {
      PyEval_RestoreThread(state_);
      try {
        if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
        f();
      } catch (const std::exception&) {
        PyEval_SaveThread();
        throw;
      }
      PyEval_SaveThread();
    });
  }

 private:
  /// An interpreter that is shutting down ends any daemon thread that asks for the GIL, by
  /// unwinding its stack, which would abort the process. Such a thread is parked here instead.
  PYBIND11_NOINLINE static void survive_exit(const std::function<void()>& f) {
    struct Park {
      bool armed = true;
      ~Park() {
        while (armed) std::this_thread::sleep_for(std::chrono::hours(1));
      }
    } park;
    try {
      f();
    } catch (const std::exception&) {
      park.armed = false;
      throw;
    }
    park.armed = false;
  }

  PyThreadState* state_;
};

}  // namespace subrayleigh
