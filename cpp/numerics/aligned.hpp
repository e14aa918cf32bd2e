// Memory on which the vector loops never straddle a cache line.
#pragma once

#include <cstddef>
#include <new>

namespace subrayleigh {

/// Short arrays are many and never meet a kernel, so they keep the quicker, plain allocation.
template <class T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <class Other>
  AlignedAllocator(const AlignedAllocator<Other>&) {}

  T* allocate(std::size_t count) {
    if (count < kLong) return static_cast<T*>(::operator new(count * sizeof(T)));
    // The C library's own aligned allocation is slow, so the block is padded and remembers its
    // start.
    char* const block = static_cast<char*>(::operator new(count * sizeof(T) + kLine));
    char* const start = block + kLine - reinterpret_cast<std::size_t>(block) % kLine;
    reinterpret_cast<char**>(start)[-1] = block;
    return reinterpret_cast<T*>(start);
  }
  void deallocate(T* start, std::size_t count) {
    ::operator delete(count < kLong ? static_cast<void*>(start)
                                    : reinterpret_cast<char**>(start)[-1]);
  }

  bool operator==(const AlignedAllocator&) const { return true; }
  bool operator!=(const AlignedAllocator&) const { return false; }

 private:
  static constexpr std::size_t kLong = 64, kLine = 64;
};

}  // namespace subrayleigh
