#include "simulation/trial_loop.hpp"

namespace subrayleigh {

void run_trials(const Experiment& experiment, std::uint64_t first, std::int64_t count, int threads,
                const std::function<void(std::int64_t, const Outcome&)>& store,
                const std::function<void(std::int64_t)>& poll) {
  const auto make_task = [&]() -> Task {
    return [&, trial = std::make_shared<Trial>(experiment)](std::int64_t i) {
      store(i, trial->run(first + i));
    };
  };
  run_in_parallel(count, threads, make_task, poll);
}

}  // namespace subrayleigh
