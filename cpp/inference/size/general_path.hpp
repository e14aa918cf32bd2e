// The general path: the likelihood of the size, for any object and instrument.
#pragma once

#include "inference/fast1d/joint_likelihood.hpp"
#include "inference/search/landmarks.hpp"
#include "inference/size/size_likelihood.hpp"

namespace subrayleigh {

/// It finds every maximum of the likelihood over all unknowns. From each, a branch runs towards
/// other sizes, and the value at a size comes from following them all.
class GeneralPath final : public SizeLikelihood {
 public:
  GeneralPath(Evidence& evidence, const Assumptions& assumptions);

  double marginal(double theta) override;
  double profile(double theta) override;
  Parameters parameters(double theta, bool integrated) override;
  Parameters best_fit() override { return unimodal_ ? maxima_[0].at : SizeLikelihood::best_fit(); }
  const char* path() const override {
    return quadrature_ ? "quadrature" : likelihood_.caches() ? "cached" : "general";
  }
  Likelihood& general() override { return likelihood_; }
  bool finds_fit(double theta, double floor) override;
  double marginal_alone(double theta) override;
  double pick_informative_count(double theta) override;
  void correct_continuity(double amount) override;
  double places_searched(double theta) const override;
  double fold() const override;
  double largest_seen() const override;

 private:
  /// A point on a branch, and how the other unknowns change along it with t.
  struct BranchPoint {
    Parameters at, tangent;
  };
  struct Branch {
    double peak;
    std::vector<BranchPoint> points;
  };

  /// What the camera's best fit gains over no light at all. Infinite if it is plainly much.
  double gain_over_darkness();
  double gain_of_noise() const;

  std::array<double, 2> sensor() const;  ///< Its ends in x.
  /// Whether ambiguous counts leave ridges on which no integral here holds: they alone give the
  /// place, or many of them in several modes tie the aim to the angle.
  bool lies_on_ridges();
  void add_dim_starts();
  void add_spike();
  void add_smallest();
  void bracket(const Maximum& maximum);
  BranchPoint point(const Maximum& maximum) const;

  /// Where each branch that matters crosses a size, from the highest down.
  std::vector<Maximum> crossings(double theta, bool integrating = false);
  std::vector<Maximum> follow_branches(double theta);
  void seed_branches(double theta, std::vector<Maximum>& found);
  /// The same from starts that are spread over all that the camera leaves open.
  void scatter_branches(double theta, std::vector<Maximum>& found);
  /// Nothing, if the start leads to one that is `found` already.
  std::optional<Maximum> cross(const Parameters& start, std::vector<Maximum>& found);
  bool held() const { return integrating_ ? marginal_held_ : profile_held_; }
  double cost(const Parameters& at) const;

  /// In one dimension, with nothing unknown but the place and the aim, the integrals are done by
  /// quadrature.
  JointPoint by_quadrature(double theta, const std::vector<Maximum>& found);
  JointPoint across_sensor(double theta);

  Evidence& evidence_;
  Likelihood likelihood_;
  Likelihood camera_;
  Landmarks marks_;
  Selection others_;
  CameraMap map_;
  std::vector<Maximum> maxima_;
  std::vector<Branch> branches_;
  std::size_t most_branches_ = 200;
  /// The estimate, the interval and the diagnosis start from the same sizes. These hold for as long
  /// as the branches and the counts stay the same.
  struct Crossed {
    double theta;
    bool held;
    std::size_t branches;
    std::vector<Maximum> found;
  };
  std::vector<Crossed> crossed_;
  std::vector<bool> aimed_;
  std::optional<JointLikelihood> quadrature_;
  bool profile_held_ = false, marginal_held_ = false;  ///< To the sensor.
  bool integrating_ = false;
  bool ambiguous_ = false;  ///< The counts may fit in places that no branch leads to.
  bool profiled_ = false;   ///< The profile stands in for the marginal.
  bool swept_ = false;      ///< Every place on the sensor counts in the integral.
  bool dark_ = false;       ///< No light is fitted, so that the integral over the place has no end.
  int informative_[2] = {};
  double informative_sign_ = 0;
};

}  // namespace subrayleigh
