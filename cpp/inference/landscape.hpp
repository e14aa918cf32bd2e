// The general path: the likelihood of the size, for any object and instrument.
#pragma once

#include "inference/joint_likelihood.hpp"
#include "inference/landmarks.hpp"
#include "inference/size_likelihood.hpp"

namespace subrayleigh {

/// It finds every summit of the likelihood over all unknowns. From each, a ridge runs towards other
/// sizes, and the value at a size comes from following them all.
class Landscape final : public SizeLikelihood {
 public:
  Landscape(Evidence& evidence, const Assumptions& assumptions);

  double marginal(double theta) override;
  double profile(double theta) override;
  Parameters parameters(double theta, bool integrated) override;
  Skew skew(double theta) override;
  double pick_telling_count(double theta) override;
  void nudge(double amount) override;
  double places_searched(double theta) const override;
  double fold() const override;
  double largest_seen() const override;

 private:
  /// A point on a ridge, and how the other unknowns change along it with t.
  struct Station {
    Parameters at, tangent;
  };
  struct Ridge {
    double peak;
    std::vector<Station> stations;
  };

  /// What the camera's best fit gains over no light at all. Infinite if it is plainly much.
  double gain_over_darkness();
  double gain_of_noise() const;

  std::array<double, 2> sensor() const;  ///< Its ends in x.
  void add_dim_starts();
  void add_spike();
  void add_smallest();
  void bracket(const Summit& summit);
  Station station(const Summit& summit) const;

  /// Where each ridge that matters crosses a size, from the highest down.
  std::vector<Summit> crossings(double theta, bool integrating = false);
  void seed_ridges(double theta, std::vector<Summit>& found);
  Summit cross(const Parameters& start, std::vector<Summit>& found);
  double cost(const Parameters& at) const;

  /// In one dimension, with nothing unknown but the place and the aim, the integrals are done by
  /// quadrature.
  JointPoint by_quadrature(double theta, const std::vector<Summit>& found);
  JointPoint across_sensor(double theta);

  Evidence& evidence_;
  Likelihood likelihood_;
  Likelihood camera_;
  Landmarks marks_;
  Selection others_;
  CameraMap map_;
  std::vector<Summit> summits_;
  std::vector<Ridge> ridges_;
  std::size_t most_ridges_ = 200;
  std::vector<bool> aimed_;
  std::optional<JointLikelihood> quadrature_;
  bool profile_held_ = false, marginal_held_ = false;  ///< To the sensor.
  bool integrating_ = false;
  bool swept_ = false;  ///< Every place on the sensor counts in the integral.
  bool dark_ = false;   ///< No light is fitted, so that the integral over the place has no end.
  int telling_[2] = {};
  double telling_sign_ = 0;
};

}  // namespace subrayleigh
