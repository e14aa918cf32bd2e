#include "receivers/receiver.hpp"

namespace subrayleigh {
namespace {

class AlignedSorter final : public Policy, public Receiver {
 public:
  std::unique_ptr<Receiver> start() const override { return std::make_unique<AlignedSorter>(); }

 private:
  Step choose(Evidence&, double left) override { return {Device::sorter, left}; }
};

}  // namespace

std::shared_ptr<Policy> aligned_sorter() { return std::make_shared<AlignedSorter>(); }

}  // namespace subrayleigh
