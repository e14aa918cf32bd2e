// The global search over the places, the shares and the number of emitters.
#pragma once

#include <memory>

#include "inference/scene/maxima.hpp"
#include "inference/search/evidence.hpp"
#include "inference/search/features.hpp"

namespace subrayleigh::scene {

/// What is known of the emitters beforehand.
struct Query {
  int count = 0;  ///< Zero if it is to be chosen, up to `max_count`.
  int max_count = 6;
  bool depth = false, equal = false;
  double false_alarm = 0.01;  ///< The chance of an emitter too many.
};

/// How hard one count is searched. Each number is for each emitter after the first.
struct Effort {
  double least_climbs, most_climbs;
  int confirmations;  ///< It may stop once so many climbs have reached a plausible best.
  bool rough;         ///< As in `Maxima`.
};

/// For an estimate, and for a receiver, which will search again after its next exposures.
inline constexpr Effort kThorough{4, 20, 3, false}, kQuick{1, 4, 1, true};

/// The evidence must hold light, and must not change while this exists.
class Search {
 public:
  /// `hints` of any count are climbed from first. With some, the camera is not searched alone.
  Search(Evidence& evidence, const Query& query, const Effort& effort,
         std::vector<Arrangement> hints = {});

  /// The count that was given or chosen.
  int count() const { return count_; }
  /// Over all the records. It is searched when first asked for.
  Maxima& maxima(int count) { return deepened(count, false); }

  /// Whether it has searched this count over all the records.
  bool knows(int count) const;

  /// The gain in the log-likelihood that noise gives an emitter beyond `count`, at the stated rate.
  double threshold(int count);

 private:
  /// From the starts that its neighbours suggest, over the camera's records or over all.
  Maxima& searched(int count, bool sorter);
  /// From random starts too. If `patient`, they go on until the best is confirmed.
  Maxima& deepened(int count, bool patient);
  /// What the best of `more` gains on that of `fewer`, in thresholds.
  double gain(Maxima& fewer, Maxima& more);
  void start_single(Maxima& maxima);
  void start_from_fewer(Maxima& maxima, Maxima& fewer);
  void start_from_mirrors(Maxima& maxima);
  /// From the best's mirror images in the focal plane and in its own mean depth.
  void start_beyond_focus(Maxima& maxima);
  void explore(Maxima& maxima, const Effort& effort);
  void choose_count();
  /// The places where the camera has more light than this model gives it.
  std::vector<Feature> excesses(Maxima& maxima, const Parameters& at, int most);

  Evidence& evidence_;
  Query query_;
  Effort effort_;
  std::vector<Arrangement> hints_;
  double depth_scale_;
  Proposer proposer_;
  std::array<std::array<std::unique_ptr<Maxima>, kMostEmitters + 1>, 2> maxima_;
  std::array<int, kMostEmitters + 1> thoroughness_{};  ///< How often each has been `deepened`.
  int count_ = 0;
};

}  // namespace subrayleigh::scene
