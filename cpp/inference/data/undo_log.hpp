// Changes to accumulated data that can be taken back.
#pragma once

#include <utility>
#include <vector>

namespace subrayleigh {

/// The values must stay where they are until it is rolled back or cleared.
class UndoLog {
 public:
  void set(double& value, double to) { old_.emplace_back(&value, std::exchange(value, to)); }
  void roll_back() {
    for (; !old_.empty(); old_.pop_back()) *old_.back().first = old_.back().second;
  }

 private:
  std::vector<std::pair<double*, double>> old_;
};

}  // namespace subrayleigh
