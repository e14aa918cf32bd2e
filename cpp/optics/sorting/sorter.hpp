// A mode sorter with its faults.
#pragma once

#include <array>

#include "kernels/kernels.hpp"
#include "numerics/quadrature.hpp"
#include "optics/sorting/modes.hpp"
#include "optics/sorting/responder.hpp"
#include "optics/sorting/response_errors.hpp"

namespace subrayleigh {

struct Sorter {
  std::shared_ptr<Modes> modes;
  double pointing_std;
  Matrix crosstalk;  ///< With each channel's efficiency over the highest. It may lose light.
  Vector dark_counts;
  double efficiency;
  double dead_time = 0;      ///< Of each counter, non-paralysable.
  double drift_std = 0;      ///< Of the axis's steady drift over one trial, along x and along y.
  double move_std = 0;       ///< Of a fresh error on each axis, each time that the axis moves.
  double walk_std = 0;       ///< Of the axis's random walk after one trial, on each axis.
  Vector efficiencies = {};  ///< Of each channel. `efficiency` is the highest.

  /// Analogue detectors give electrons / gain + offset, with normal noise in electrons. Each has an
  /// entry for every channel, or none at all.
  Vector read_noise = {}, gain = {}, offset = {};

  ResponseErrors errors = {};

  /// Each exposure may have a `Program`. The modes then have a design, with its fields.
  bool programmable = false;

  bool analogue() const { return !read_noise.empty(); }
  double read_variance(int channel) const { return analogue() ? square(read_noise[channel]) : 0; }
  /// Whether each exposure has an aim of its own.
  bool wanders() const { return move_std > 0 || walk_std > 0; }
  /// Whether it is known exactly, holds still, counts photons and loses the same share of each.
  bool simple() const {
    return errors.parameters.empty() && drift_std == 0 && !wanders() && !analogue() &&
           !programmable && loses_evenly(crosstalk);
  }

  /// The chance that light meant for channel j is counted in channel i.
  Matrix mixing() const;
  int channels() const { return modes->traits().channels; }
};

/// The chance of a count in each channel, tabulated for the inner loops.
class ResponseTable final : public FixedResponse {
 public:
  ResponseTable(const Sorter& sorter, double sharpness);

  /// At `count` nodes, a multiple of kLanes. Channel c goes to out[c * count].
  void evaluate(const Rule& emitters, const double* centroid, const double* theta, double axis,
                int count, double* out) const;

  /// One channel at one node.
  double evaluate(const Rule& emitters, int channel, double misalignment, double theta) const;

  void respond(const Point* offsets, int count, Response* out) const override;

  /// An evenly bright line, at a cost that barely depends on its length. It is given as two equal
  /// emitters at its ends, whose means are its own value and derivatives in place and length.
  void respond_line(double centre, double length, Response* out) const;

 private:
  const double* cell(int index) const {
    return &coefficients_[static_cast<std::size_t>(half_cells_ + index) * channels_ *
                          kResponseTerms];
  }

  /// Finds the widest range in which one even polynomial gives the leak, to 1e-11 of itself.
  void fit_leak(const Sorter& sorter, double sharpness);

  int channels_, half_cells_;
  double inverse_cell_, total_;
  Vector coefficients_;
  Vector cell_means_;  ///< For each cell and channel.
  std::array<double, kResponseTerms> even_{};
  double floor_ = 0, range_ = 0;
};

}  // namespace subrayleigh
