// The thread that OpenMP teams are started from.
#pragma once

#include <functional>

namespace subrayleigh {

/// Runs `job`, which must not throw, on another thread, and calls `wait` on this one after each
/// `kPollInterval` until it ends. `wait` must not throw either.
///
/// GNU OpenMP ties its pool to the thread that starts it, and a forked child waits for ever on a
/// pool that it has not inherited. So no caller's thread ever gets one. The other thread is kept
/// for the next job, because a new team can take 10 ms to spread over the cores.
void run_on_leader(const std::function<void()>& job, const std::function<void()>& wait);

/// Ends the kept thread, and waits for it. Never call this from a `pthread_atfork` handler: LLVM's
/// OpenMP takes a lock in its own handler, and the thread needs that lock in order to end.
void dismiss_idle_leader();

}  // namespace subrayleigh
