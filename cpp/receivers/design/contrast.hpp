// How far apart two poses of a library's candidates look, in each of some exposures.
//
// The root of a Poisson mean has a noise of one half, whatever the mean. So in those amplitudes the
// Bhattacharyya distance is half a squared length, and nuisance parameters are a least-squares fit.
#pragma once

#include "model/sorter_model.hpp"
#include "receivers/receiver.hpp"

namespace subrayleigh {

/// For one unit of time on one exposure.
struct Contrast {
  /// The products of the amplitudes' derivatives in each nuisance parameter and, last, of their
  /// difference between the poses.
  Square gram;
  /// An error of the aim fills a null as its square, which no derivative shows. With a variance V
  /// of the aim, a time t is then worth only 1 / (1 / t + V slack).
  double slack = 0;
};

/// Matrices are over the unknowns but for the angle, in their order.
class Contrasts {
 public:
  /// The first of `steps` is the camera's. The pose `at` stands for all in the derivatives of the
  /// image and in the information. The likelihood and the steps must outlive it.
  Contrasts(Likelihood& likelihood, const Parameters& at, const std::vector<Step>& steps,
            double time);

  struct Rate {
    double amplitude, curvature;
    Parameters gradient;  ///< Of the rate of counts.
  };
  /// One pose in every exposure.
  struct View {
    Vector image;
    Parameters projections;  ///< Of its image on each derivative.
    std::vector<std::vector<Rate>> channels;
  };
  View view(Likelihood& likelihood, const Parameters& at) const;
  std::vector<Contrast> between(const View& first, const View& second) const;

  /// The information of the records so far, with the priors, and that of each exposure.
  const Square& past() const { return past_; }
  const std::vector<Square>& information() const { return information_; }
  /// The gradient of the sorter's offset along each axis.
  std::vector<Parameters> aim_rows() const;

 private:
  Vector image(Likelihood& likelihood, const Parameters& at) const;
  std::vector<Rate> rates(const Model& model, const Parameters& at,
                          const std::vector<Channel>& channels) const;

  const std::vector<Step>& steps_;
  double time_;
  Selection over_;
  Matrix derivatives_;  ///< Of the image's amplitudes.
  Square past_;
  std::vector<Square> information_;
};

}  // namespace subrayleigh
