// The predicted error of a two-stage receiver, and the split of the time that minimises it.
#pragma once

#include "planning/camera_plan.hpp"
#include "planning/outcome_sum.hpp"

namespace subrayleigh {

class Split {
 public:
  /// The camera is read out `read_rate` times in unit time, and at least once.
  Split(const Instrument& instrument, double theta, double photons, double read_rate = 0);

  /// The harmonic sum of the camera's Cramer-Rao bound and the sorter's mean squared error.
  double mse(double alpha) const;

  /// One if the sorter cannot win, and one half for an object below the quantum bound. Otherwise
  /// the best local minimum, for towards one the sum can run off to the error of guessing zero.
  double best() const;

  /// The variance of t = theta^2 from the camera's information and the sorter's linear estimate.
  /// With `alpha` of zero the sorter is told the centroid.
  double linear_mse(double alpha) const;

 private:
  struct Stages {
    double camera_information;  ///< On t = theta^2.
    SorterBudget sorter;
    double misalignment_variance;
  };

  Stages stages(double alpha) const;
  double sorter_error(const Stages& stages) const;
  bool sorter_can_win() const;
  double minimise(double (Split::*error)(double) const) const;

  const Instrument& instrument_;
  double theta_, photons_, read_rate_;
  CameraPlan camera_;
};

/// The share of the time at which an adaptive receiver that knew the size would switch.
double switching_time(const Split& split, int checks);

/// `Split::best` for every size, with its jumps placed to 0.2%.
class SplitTable {
 public:
  SplitTable(const Instrument& instrument, double photons, double read_rate);
  double operator()(double theta) const;

 private:
  double unresolved_;
  Vector sizes_, splits_;
};

}  // namespace subrayleigh
