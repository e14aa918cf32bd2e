#include "numerics/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>

#include "numerics/interrupt.hpp"
#include "numerics/leader.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace subrayleigh {
namespace {

struct Cancelled {};

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }
int max_threads() { return omp_get_max_threads(); }
#else
bool has_openmp() { return false; }
int max_threads() { return 1; }
#endif

void run_in_parallel(std::int64_t count, int threads, const std::function<Task()>& make_task,
                     const std::function<void(std::int64_t)>& poll) {
  if (threads == 0 || !has_openmp()) threads = max_threads();
  threads = static_cast<int>(std::min<std::int64_t>(threads, count));
  // Short enough to balance the load, and long enough that threads rarely share a cache line.
  const std::int64_t chunk = std::clamp<std::int64_t>(count / (64 * threads), 1, 32);
  std::atomic<std::int64_t> taken{0}, done{0};
  const auto work = [&] {
    const Task task = make_task();
    for (std::int64_t start; (start = taken.fetch_add(chunk)) < count;) {
      const std::int64_t end = std::min(start + chunk, count);
      for (std::int64_t i = start; i < end; ++i) {
        check_interrupt();
        task(i);
      }
      done += end - start;
    }
  };
  if (threads == 1) {
    const InterruptScope scope(throttled([&] { poll(done); }));
    return work();
  }

  std::atomic<bool> stop{false};
  std::exception_ptr failure;
  const auto guarded = [&](const auto& f) {
    try {
      if (!stop) f();
    } catch (...) {
      if (!stop.exchange(true)) failure = std::current_exception();
    }
  };
  const auto team = [&] {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
    guarded([&] {
      const InterruptScope scope([&] {
        if (stop.load(std::memory_order_relaxed)) throw Cancelled{};
      });
      work();
    });
  };
  run_on_leader(team, [&] { guarded([&] { poll(done); }); });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace subrayleigh
