// The likelihood of the sorter's counts. It depends on the size, and on the apparent centroid:
// the true one plus the pointing error, which is all that the sorter can know of either.
#pragma once

#include "inference/search/evidence.hpp"
#include "numerics/peaks.hpp"

namespace subrayleigh {

/// Values are relative to a perfect fit, and so at most zero.
///
/// Each exposure has its own fitted flux. A sorter with one channel cannot afford that, and shares
/// the flux that the camera saw.
class SorterLikelihood {
 public:
  explicit SorterLikelihood(Evidence& evidence);

  /// Integrates over the apparent centroid. The top's value is relative to the prior's own.
  /// A caller that can do with a few percent says `roughly` where it expects the posterior.
  /// Unless it `needs_top`, the top may be far off.
  PeakSum integrate(double theta, const Spread& prior, const Spread* roughly = nullptr,
                    bool needs_top = true);

  /// Integrates over the size, from `low` to `high`, times the camera's likelihood if it saw light.
  PeakSum scan(double apparent, double low, double high, std::vector<Peak>* peaks = nullptr);

  /// The fitted mean of every count, exposure by exposure.
  Vector expected_counts(double theta, double apparent);

  /// Finds the count that says most about the size here, and returns its value.
  double pick_informative_count(double theta, double apparent);

  /// From now on that count is off by `amount`, in the direction that a larger object moves it.
  void correct_continuity(double amount);

  /// To be called before a size that is far from the last, where the aim's peak may be another.
  void forget_peak() { lone_peak_.reset(); }

 private:
  void evaluate(const Rule& emitters, const double* apparent, const double* theta, int count,
                double* out);

  Evidence& evidence_;
  const Instrument& instrument_;
  int channels_;
  std::vector<CountRow> rows_;  ///< Exposure by exposure, and last the camera's if it is shared.
  Vector probabilities_;
  std::optional<Peak> lone_peak_;  ///< Where the counts pin the apparent centroid, if they do.
  int misses_ = 0;                 ///< Of the short rule, in a row.
  std::size_t informative_ = 0;
  double informative_count_ = 0, informative_sign_ = 0;
};

}  // namespace subrayleigh
