// A belief for any instrument, from the means and the variances of the counts.
#pragma once

#include "receivers/belief.hpp"
#include "receivers/path_filter.hpp"

namespace subrayleigh {

/// The share of the light, averaged over the angle, that an object on the axis sends into the
/// channels that tell its size.
struct LeakCurve {
  explicit LeakCurve(const Instrument& instrument);

  std::vector<int> channels;
  Vector t, share;
};

class NormalBelief final : public Belief {
 public:
  explicit NormalBelief(const LeakCurve& curve) : curve_(curve) {}

  void locate(Evidence& evidence) override;
  std::vector<Candidate> weigh(Evidence& evidence) override;
  Point aim() const override { return path_.at(0); }
  double aim_variance() const override { return path_.spread().start; }

  const PathFilter& path() const { return path_; }

 private:
  /// All counts on the axis as one Poisson count, of mean `scale` (share + `shift`). The shift
  /// carries the noise of misalignment, of dark counts and of what is uncertain.
  struct Leak {
    double count = 0, scale = 0, shift = 0;
  };

  Leak pooled_leak(Evidence& evidence) const;

  const LeakCurve& curve_;
  PathFilter path_;
  std::vector<std::size_t> aimed_;  ///< Which of the sorter's exposures were on the axis.
  Vector strayed_;                  ///< The variance of the aim of each, when it ended.
  std::size_t seen_ = 0;
  double theta_ = 0, t_variance_ = 0;
};

}  // namespace subrayleigh
