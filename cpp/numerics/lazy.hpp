// A value that is made when it is first wanted.
#pragma once

#include <atomic>
#include <memory>

namespace subrayleigh {

/// Thread-safe without a lock, which a fork could leave held: the loser of a race drops its copy.
template <class T>
class Lazy {
 public:
  Lazy() = default;
  ~Lazy() { delete value_.load(); }
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;

  template <class Make>
  const T& get(Make&& make) const {
    const T* known = value_.load(std::memory_order_acquire);
    if (!known) {
      std::unique_ptr<T> fresh(new T(make()));
      if (value_.compare_exchange_strong(known, fresh.get())) known = fresh.release();
    }
    return *known;
  }

 private:
  mutable std::atomic<const T*> value_{nullptr};
};

}  // namespace subrayleigh
