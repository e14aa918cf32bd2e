// Many independent tasks, on many threads.
#pragma once

#include <cstdint>
#include <functional>

namespace subrayleigh {

bool has_openmp();

/// What OpenMP allows the calling thread, which OMP_NUM_THREADS and threadpoolctl set.
int max_threads();

using Task = std::function<void(std::int64_t)>;

/// Calls a task for each index below `count`. Each thread makes its own, to hold its scratch space.
///
/// `poll` is called on the calling thread about every 50 ms with the number done, and stops the
/// work by throwing. With `threads` of zero it takes `max_threads`.
void run_in_parallel(std::int64_t count, int threads, const std::function<Task()>& make_task,
                     const std::function<void(std::int64_t)>& poll);

}  // namespace subrayleigh
