// What a self-aligning receiver makes of its records: enough to decide by, and far cheaper than a
// fit.
#pragma once

#include <memory>

#include "inference/search/evidence.hpp"
#include "planning/alignment.hpp"

namespace subrayleigh {

/// The camera must have located the object.
class Belief {
 public:
  virtual ~Belief() = default;

  /// Updates the aim, after a whole dither or a camera's exposure.
  virtual void locate(Evidence& evidence) = 0;

  /// The posterior of the size under a flat prior, on a few points. Any counts that came since the
  /// last call of either function were taken on the axis.
  virtual std::vector<Candidate> weigh(Evidence& evidence) = 0;

  /// The centroid as the sorter sees it at the start of the trial, and its variance along each
  /// axis.
  virtual Point aim() const = 0;
  virtual double aim_variance() const = 0;
};

/// From the likelihood itself, for a plain instrument.
std::unique_ptr<Belief> plain_belief();

}  // namespace subrayleigh
