// A mode sorter with its faults.
#pragma once

#include "kernels/kernels.hpp"
#include "numerics/quadrature.hpp"
#include "optics/modes.hpp"

namespace subrayleigh {

struct Sorter {
  std::shared_ptr<Modes> modes;
  double pointing_std;
  Matrix crosstalk;  ///< Column-stochastic.
  Vector dark_counts;
  double efficiency;

  int channels() const { return modes->traits().channels; }
};

/// Each channel's probability, with crosstalk but at unit efficiency, and its derivative in theta.
struct ChannelShares {
  Vector probability;
  Vector size_slope;
};

/// Computed from the modes themselves, so that even the rarest channel keeps its digits.
ChannelShares channel_shares(const Sorter& sorter, const Rule& emitters, double theta,
                             double misalignment);

/// The chance of a count in each channel, tabulated for the inner loops.
class ResponseTable {
 public:
  ResponseTable(const Sorter& sorter, double sharpness);

  /// At `count` nodes, a multiple of kLanes. Channel c goes to out[c * count].
  void evaluate(const Rule& emitters, const double* centroid, const double* theta, double axis,
                int count, double* out) const;

  /// One channel at one node.
  double evaluate(const Rule& emitters, int channel, double misalignment, double theta) const;

 private:
  const double* cell(int index) const {
    return &coefficients_[static_cast<std::size_t>(half_cells_ + index) * channels_ *
                          kResponseTerms];
  }

  int channels_, half_cells_;
  double inverse_cell_, total_;
  Vector coefficients_;
};

}  // namespace subrayleigh
