// One candidate's marginal likelihood: the integral over its place, its angle and every prior.
#pragma once

#include "inference/decision/library.hpp"
#include "inference/search/evidence.hpp"
#include "numerics/periodic_integral.hpp"

namespace subrayleigh::decision {

struct Accuracy {
  /// No piece of an integral over the angle may be in doubt by more than this share of the whole.
  double tolerance;
  /// A candidate that is this far behind the leader, in the logarithm, needs no more digits.
  double rough_below;
  double cubic_error;  ///< As in `sum_over_aims`.
  double angle_step;   ///< The most radians between the first angles.
};
/// Modes of the third order make the counts repeat six times in a turn.
inline constexpr Accuracy kReported{0.02, 20, 4, kPi / 8}, kForDesign{0.3, 4, 50, kPi / 6};

/// The best fit at one angle.
struct Pose {
  Parameters at;
  double peak;      ///< The log-likelihood there.
  double marginal;  ///< The logarithm of the integral over all but the angle.
};

/// Logarithms are up to a constant that all candidates share. Fluxes are fitted, not integrated.
class CandidateFit {
 public:
  /// It samples the angle coarsely. The evidence must hold light, and not change meanwhile.
  CandidateFit(Evidence& evidence, const Candidate& candidate, const Assumptions& assumptions,
               const Accuracy& accuracy);

  /// Samples the angle further, until the tolerance is met for the marginal likelihood, or for
  /// `floor` if that is higher.
  void refine(double floor);

  double log_marginal() const { return log_marginal_; }
  const Pose& best() const;
  /// So many poses at evenly spaced quantiles of the angle's posterior.
  std::vector<Parameters> spread(int count) const;

  Likelihood& likelihood() { return likelihood_; }
  /// The unknowns but for the angle.
  const Selection& over() const { return over_; }

 private:
  Parameters first_start() const;
  /// A wide object's centroid need not lie on the light: each emitter is tried on it instead.
  Parameters anchored(Parameters start);
  /// With `search` it looks for other aims too, and trusts no start to be near its maximum.
  void add_pose(Parameters start, double angle, bool search);
  /// On a lattice of aims, if that serves. It may move the start to a higher lobe, even if not.
  std::optional<Pose> summed(Parameters& start);
  /// By an ascent and a saddle point, which serve for thin rings and for uncertain calibrations.
  Pose climbed(const Parameters& start, bool search);
  Maximum climb(const Parameters& start, bool near);
  std::vector<Maximum> other_aims(const Maximum& first);
  const Pose& nearest(double angle) const;
  void sum_up();

  Evidence& evidence_;
  const Candidate& candidate_;
  Accuracy accuracy_;
  Likelihood likelihood_;
  Selection over_;
  std::optional<std::vector<bool>> aimed_;
  bool thin_ = false;  ///< A lattice has proved too small.
  std::vector<Pose> poses_;
  PeriodicIntegral integral_;
  std::vector<PeriodicIntegral::Piece> pieces_;
  double log_marginal_ = 0;
};

}  // namespace subrayleigh::decision
