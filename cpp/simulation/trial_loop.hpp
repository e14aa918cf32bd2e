// Many trials, on many threads.
#pragma once

#include "simulation/trial.hpp"

namespace subrayleigh {

bool has_openmp();

/// What OpenMP allows the calling thread, which OMP_NUM_THREADS and threadpoolctl set.
int max_threads();

/// Runs trials `first` onwards, and hands each outcome to `store` from any thread.
///
/// `poll` is called on the calling thread about every 50 ms with the number done, and stops the
/// work by throwing. With `threads` of zero it takes `max_threads`.
void run_trials(const Experiment& experiment, std::uint64_t first, std::int64_t count, int threads,
                const std::function<void(std::int64_t, const Outcome&)>& store,
                const std::function<void(std::int64_t)>& poll);

}  // namespace subrayleigh
