// The block of a sorter's detectors: an uncertain crosstalk and dark rate, and its calibration.
#pragma once

#include <vector>

#include "model/aim.hpp"
#include "model/response_block.hpp"

namespace subrayleigh {

/// The chance that a photon is counted in one channel, and its derivatives.
struct Channel {
  int index = 0;
  double share = 0;
  Parameters jacobian;  ///< In the flux it is the share itself.
  Parameters second;    ///< In each of the object's `stationary` parameters.
  AimMatrix aim_hessian{};
};

class DetectorBlock {
 public:
  DetectorBlock(const Instrument& instrument, ParameterList& parameters, bool stated_response);

  /// From the stated crosstalk, which the responder includes, to the one in `at`.
  void mix(const Parameters& at, std::vector<Channel>& channels) const;
  /// Counts in unit time.
  double dark_rate(const Parameters& at, int channel) const {
    const double stated = dark_ < 0 ? sorter_.dark_counts[channel] : at[dark_];
    if (response_.errors().dark.empty()) return stated;
    return stated + response_.quantity(at, response_.errors().dark[channel]);
  }
  /// Adds the derivatives of a channel's dark counts in this time.
  void add_dark_jacobian(int channel, double time, Parameters& jacobian) const {
    if (dark_ >= 0) jacobian[dark_] += time;
    if (!response_.errors().dark.empty())
      response_.add_jacobian(response_.errors().dark[channel], time, jacobian);
  }
  const ResponseBlock& response() const { return response_; }

 private:
  const Sorter& sorter_;
  double stated_crosstalk_;
  int crosstalk_, dark_;
  ResponseBlock response_;
};

}  // namespace subrayleigh
