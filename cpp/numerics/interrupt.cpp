#include "numerics/interrupt.hpp"

#include <utility>

namespace subrayleigh {
namespace {
thread_local const std::function<void()>* active = nullptr;
}

InterruptScope::InterruptScope(std::function<void()> check)
    : check_(std::move(check)), outer_(std::exchange(active, &check_)) {}

InterruptScope::~InterruptScope() { active = outer_; }

std::function<void()> throttled(std::function<void()> check) {
  using Clock = std::chrono::steady_clock;
  return [check = std::move(check), due = Clock::now() + kPollInterval, calls = 0u]() mutable {
    // Even the clock is too slow to read at every call.
    if (++calls % 8 != 0 || Clock::now() < due) return;
    check();
    due = Clock::now() + kPollInterval;
  };
}

void check_interrupt() {
  if (active) (*active)();
}

}  // namespace subrayleigh
