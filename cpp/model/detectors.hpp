// The block of a sorter's detectors: an uncertain crosstalk, and an uncertain dark rate.
#pragma once

#include <vector>

#include "model/aim.hpp"

namespace subrayleigh {

/// The chance that a photon is counted in one channel, and its derivatives.
struct Channel {
  double share = 0;
  Parameters jacobian;  ///< In the flux it is the share itself.
  Parameters second;    ///< In each of the object's `stationary` parameters.
  AimMatrix aim_hessian{};
};

class DetectorBlock {
 public:
  DetectorBlock(const Instrument& instrument, ParameterList& parameters);

  /// From the stated crosstalk, which the responder includes, to the one in `at`.
  void mix(const Parameters& at, std::vector<Channel>& channels) const;
  /// Counts in unit time.
  double dark_rate(const Parameters& at, int channel) const {
    return dark_ < 0 ? sorter_.dark_counts[channel] : at[dark_];
  }
  /// Adds the derivatives of a channel's dark counts in this time.
  void add_dark_jacobian(double time, Parameters& jacobian) const {
    if (dark_ >= 0) jacobian[dark_] += time;
  }

 private:
  const Sorter& sorter_;
  double stated_crosstalk_;
  int crosstalk_ = -1, dark_ = -1;
};

}  // namespace subrayleigh
