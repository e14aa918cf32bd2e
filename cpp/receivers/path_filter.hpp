// A normal posterior of the straight path that the object takes past the sorter's axis.
#pragma once

#include "inference/search/evidence.hpp"
#include "planning/sorter_view.hpp"
#include "planning/tracking.hpp"

namespace subrayleigh {

/// A walk of the stage makes it forget. It learns from the camera and from dithers. Counts on the
/// axis are left out, as they place the object on a ring and not at a point.
class PathFilter {
 public:
  /// Takes in what the camera has seen so far.
  void look(Evidence& evidence);

  /// Takes in the exposures from `first` on as one dither. The `prospect` holds what is believed of
  /// the object, and each dither fits its own errors in that.
  void absorb(Evidence& evidence, std::size_t first, const Prospect& prospect, SorterView& view);

  Point at(double time) const { return origin_ + Point{mean_[0], mean_[1]} + time * rate(); }
  Point rate() const { return {mean_[2], mean_[3]}; }

  /// The mean over the axes.
  const PathSpread& spread() const { return spread_; }

 private:
  /// The start's x and y, from `origin_`, and those of the rate.
  using State = std::array<double, 4>;
  /// The information on those four, its product with their estimate, and the sum of squares there.
  struct PathInformation {
    PathInformation() : matrix(4), pull(4) {}
    Square matrix;
    Parameters pull;
    double squares = 0;
  };

  /// If the aim is so uncertain that a descent could lose its way, moves to the best place on a
  /// grid.
  void search(Evidence& evidence, std::size_t first, SorterView& view);

  PathInformation linearised(Evidence& evidence, std::size_t first, const Prospect& prospect,
                             SorterView& view) const;
  void solve(const PathInformation& more);
  /// Lets the stage walk until `time`.
  void walk(const Sorter& sorter, double time);

  Point origin_;
  bool plane_ = false, dithered_ = false;
  long seen_ = -1;  ///< The revision of the camera's data.
  double walked_ = 0;
  PathInformation prior_, dithers_;
  State mean_{};
  PathSpread spread_{};
};

/// The photons in unit time that best explain an exposure's counts. The camera's flux has the
/// weight of a few counts, or all of it if there is only one channel.
double counted_flux(Evidence& evidence, const SorterExposure& exposure,
                    const std::vector<Channel>& channels);

}  // namespace subrayleigh
