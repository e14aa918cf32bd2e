#include "planning/fisher_matrix.hpp"

#include "model/sorter_model.hpp"

namespace subrayleigh {

void add_outcome(const Parameters& gradient, double weight, Square& sum) {
  for (int i = 0; i < sum.size(); ++i) {
    for (int j = 0; j < sum.size(); ++j) sum[i][j] += weight * (gradient[i] * gradient[j]);
  }
}

void add_multiple(Square& to, double factor, const Square& from) {
  for (int i = 0; i < to.size(); ++i) {
    for (int j = 0; j < to.size(); ++j) to[i][j] += factor * from[i][j];
  }
}

Square sorter_matrix(FisherProblem problem, Point misalignment, double photons) {
  const Model& model = problem.model;
  const Instrument& instrument = model.instrument();
  // An object along a mode's nodal line leaves it dark, but the limit of its information is not.
  if (instrument.dimensions() == 2 && model.object().sized()) problem.at[kAngle] += 1e-8;
  SorterModel responses(model, true);
  responses.set(problem.at,
                FisherProblem::resolution(instrument.extra_for_modes(misalignment), 1e-30));
  Square information(problem.size());

  for (const Channel& channel :
       responses.respond(misalignment, Selection::range(kObject, model.size()))) {
    Parameters gradient;
    for (int k : problem.columns) gradient.push_back(channel.jacobian[k]);
    const Sorter& sorter = instrument.sorter();
    const double mean =
        channel.share +
        (sorter.dark_counts[channel.index] + sorter.read_variance(channel.index)) / photons;
    // A count that is corrected for dead time has this much more than Poisson's variance.
    const double excess = 1 + photons * mean * sorter.dead_time;
    if (mean > 1e-290) add_outcome(gradient, 1 / (mean * excess), information);
  }
  return information;
}

}  // namespace subrayleigh
