#include "numerics/leader.hpp"

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "numerics/interrupt.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace subrayleigh {
namespace {

class Leader {
 public:
  Leader() : thread_([this] { serve(); }) {}

  ~Leader() {
    change([&] { dismissed_ = true; });
    thread_.join();
  }

  void start(const std::function<void()>& job) {
    change([&] { job_ = &job; });
  }

  bool finishes_soon() {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, kPollInterval, [&] { return !job_; });
  }

 private:
  void change(const std::function<void()>& f) {
    const std::lock_guard lock(mutex_);
    f();
    changed_.notify_all();
  }

  void serve() {
    for (;;) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return job_ || dismissed_; });
      if (dismissed_) return;
      lock.unlock();
      (*job_)();
      change([&] { job_ = nullptr; });
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const std::function<void()>* job_ = nullptr;
  bool dismissed_ = false;
  std::thread thread_;
};

/// An idle leader, if there is one. It needs no lock, which a fork could leave held.
std::atomic<Leader*> spare{nullptr};

#ifndef _WIN32
// A child has none of its parent's threads.
[[maybe_unused]] const int kForkHandler = pthread_atfork(nullptr, nullptr, [] { spare = nullptr; });
#endif

}  // namespace

void run_on_leader(const std::function<void()>& job, const std::function<void()>& wait) {
  std::unique_ptr<Leader> leader(spare.exchange(nullptr));
  if (!leader) leader = std::make_unique<Leader>();
  leader->start(job);
  while (!leader->finishes_soon()) wait();
  leader.reset(spare.exchange(leader.release()));
}

void dismiss_idle_leader() { delete spare.exchange(nullptr); }

}  // namespace subrayleigh
