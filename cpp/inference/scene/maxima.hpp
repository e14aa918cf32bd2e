// The likelihood of one number of emitters, and the local maxima of it that are known.
#pragma once

#include "inference/scene/climb.hpp"
#include "inference/scene/moves.hpp"

namespace subrayleigh::scene {

/// A point of any count's model. It can start a climb at another count.
struct Arrangement {
  Emitters emitters;  ///< If the weights do not add up to one, their sum multiplies the flux.
  Parameters others;  ///< The model's parameters without the object's block.

  Arrangement with(Emitters changed) const { return {std::move(changed), others}; }
};

struct Solution : Maximum {
  Arrangement arrangement;
  const Emitters& emitters() const { return arrangement.emitters; }
};

/// The data must not change while it exists.
class Maxima {
 public:
  /// `rough` maxima are for starts and designs. They have the prior of `Climb`, and fewer digits.
  Maxima(const Instrument& instrument, const FreeEmitters::Shape& shape, CameraData& camera,
         const std::vector<SorterExposure>& exposures, bool rough = false);

  Likelihood& likelihood() { return likelihood_; }
  const Model& model() const { return model_; }
  const FreeEmitters& object() const { return static_cast<const FreeEmitters&>(model_.object()); }
  int count() const { return object().shape().count; }

  Parameters parameters(const Arrangement& arrangement) const;
  Arrangement arrangement(const Parameters& at) const;

  /// Climbs from a start, and keeps the maximum if it is new.
  void climb(const Arrangement& start);

  /// From the highest down.
  const std::vector<Solution>& all() const { return all_; }
  const Solution& best() const { return all_.front(); }
  /// That of the best, without any prior on the shares.
  double log_likelihood() const;
  /// How many climbs ended as high as the best.
  int confirmations() const;
  int climbs() const { return static_cast<int>(ends_.size()); }

  /// The squared distance of other emitters from a solution's, in its standard errors.
  double separation(const Solution& solution, const Emitters& other) const;

  /// False if the data plainly contradict the best.
  bool plausible();

 private:
  Solution ascent(const Arrangement& start);

  Model model_;
  Likelihood likelihood_;
  bool rough_;
  std::vector<Solution> all_;
  Vector ends_;
};

}  // namespace subrayleigh::scene
