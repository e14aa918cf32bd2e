#include <algorithm>

#include "numerics/interpolation.hpp"
#include "numerics/special.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {
namespace {

class ScannedModes final : public Modes {
 public:
  ScannedModes(double low, double high, const Matrix& channels, bool complete, bool errors)
      : least_(errors ? -kInfinity : 0) {
    for (const Vector& values : channels) {
      tables_.push_back({low, (high - low) / static_cast<double>(values.size() - 1), values});
    }
    traits_ = {
        static_cast<int>(channels.size()), 1, std::max(-low, high) + 1, complete, false, true};
  }

  void respond(Point d, Response* out) const override {
    for (const EvenTable& table : tables_) {
      *out = {};
      out->value = std::max(table(d.x, &out->dx), least_);
      ++out;
    }
  }

 private:
  double least_;
  std::vector<EvenTable> tables_;
};

}  // namespace

std::shared_ptr<Modes> scanned_modes(double low, double high, const Matrix& channels, bool complete,
                                     bool errors) {
  return std::make_shared<ScannedModes>(low, high, channels, complete, errors);
}

}  // namespace subrayleigh
