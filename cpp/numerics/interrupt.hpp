// Lets the host stop a long computation.
#pragma once

#include <chrono>
#include <functional>

namespace subrayleigh {

/// While one exists, `check_interrupt` on its thread calls `check`, which stops work by throwing.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> check);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  std::function<void()> check_;
  const std::function<void()>* outer_;
};

inline constexpr std::chrono::milliseconds kPollInterval{50};

/// A check that calls the costly `check` once in each `kPollInterval`.
std::function<void()> throttled(std::function<void()> check);

/// To be called at least every few milliseconds by any loop that can run long.
void check_interrupt();

}  // namespace subrayleigh
