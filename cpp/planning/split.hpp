// The predicted error of a two-stage receiver, and the split of the time that minimises it.
#pragma once

#include "numerics/lazy.hpp"
#include "planning/camera_plan.hpp"
#include "planning/outcome_sum.hpp"
#include "planning/read_outs.hpp"

namespace subrayleigh {

class Split {
 public:
  Split(const Prospect& prospect, double photons, const ReadOuts& read_outs = {});

  /// The harmonic sum of the camera's Cramer-Rao bound and the sorter's mean squared error. If the
  /// instrument is not plain the two may share unknowns, and it is the error of their joint
  /// estimate.
  double mse(double alpha) const;

  /// One if the sorter cannot win. On a plain instrument it is one half for an object below the
  /// quantum bound, and otherwise the best local minimum, for towards one the sum can run off to
  /// the error of guessing zero.
  double best() const;

  /// What an adaptive receiver aims for. Outside the paper's setups it is `best` with the sorter's
  /// linear error in place of the sum over outcomes, which can cost a thousand times as much. It is
  /// moved up to the last check if switching there is better than not at all.
  double target() const;

  /// The variance of t = theta^2 from the camera's information and the sorter's linear estimate.
  /// With `alpha` of zero the sorter is told the centroid.
  double linear_mse(double alpha) const;

 private:
  struct Stages {
    CameraInformation camera;
    SorterBudget sorter;
    double misalignment_variance;
  };

  using Error = double (Split::*)(double) const;

  Stages stages(double alpha) const;
  double quick_mse(double alpha) const;
  double sorter_gain(const Stages& stages) const;
  double sorter_error(const Stages& stages) const;
  bool sorter_can_win() const;
  double best_by(Error error) const;
  double minimise(Error error) const;

  Prospect prospect_;
  const Instrument& instrument_;
  double theta_, photons_;
  ReadOuts read_outs_;
  CameraPlan camera_;
};

/// `Split::target` for every size, with its jumps placed to 0.2%. Each look-up computes only the
/// entries that it needs, and must name a model of the instrument that the table was made for.
class SplitTable {
 public:
  SplitTable(const Instrument& instrument, double photons, const ReadOuts& read_outs);
  double operator()(const Model& model, double theta) const;

 private:
  double photons_;
  ReadOuts read_outs_;
  Vector sizes_;  ///< The ends of cells, which are halved where the split changes.
  std::vector<Lazy<double>>
      splits_;  ///< At each place where a cell can be cut, and last at zero size.
};

}  // namespace subrayleigh
