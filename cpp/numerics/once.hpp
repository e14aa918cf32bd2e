// A constant that a function makes when it is first called.
#pragma once

#include <atomic>

namespace subrayleigh {

/// Use `const auto& rule = once([] { return ...; })` in place of a local static, whose hidden lock
/// a fork could leave held. The loser of a race drops its copy. The value is never destroyed, so a
/// thread may outlive the interpreter.
template <class Make>
const auto& once(Make make) {
  using Value = decltype(make());
  static std::atomic<const Value*> value{nullptr};
  const Value* known = value.load(std::memory_order_acquire);
  if (!known) {
    const Value* fresh = new Value(make());
    if (value.compare_exchange_strong(known, fresh)) return *fresh;
    delete fresh;
  }
  return *known;
}

}  // namespace subrayleigh
