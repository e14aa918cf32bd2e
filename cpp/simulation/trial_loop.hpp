// Many trials, on many threads.
#pragma once

#include "numerics/parallel.hpp"
#include "simulation/trial.hpp"

namespace subrayleigh {

/// Runs trials `first` onwards, and hands each outcome to `store` from any thread.
/// `threads` and `poll` are as for `run_in_parallel`.
void run_trials(const Experiment& experiment, std::uint64_t first, std::int64_t count, int threads,
                const std::function<void(std::int64_t, const Outcome&)>& store,
                const std::function<void(std::int64_t)>& poll);

}  // namespace subrayleigh
