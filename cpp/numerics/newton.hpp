// The optimiser of every fit: a bounded, damped Newton method.
#pragma once

#include <functional>
#include <vector>

#include "numerics/linear.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

/// A log-likelihood near one point. Minus its Hessian is `information` plus `residual_curvature`.
struct Expansion {
  explicit Expansion(int size = 0) : gradient(size), information(size), residual_curvature(size) {}

  double value = 0;
  Parameters gradient;
  Square information;  ///< Fisher's, with the priors. It is never indefinite.
  /// The residuals times the means' second derivatives. It is kept only in the parameters in which
  /// the means can be stationary, where Fisher's matrix alone would miss a saddle.
  Square residual_curvature;

  /// Adds an outcome whose mean has this Jacobian, to the lower triangle alone.
  void add(const Parameters& jacobian, const Selection& over, double score, double weight) {
    for (const int* i = over.begin(); i != over.end(); ++i) {
      if (jacobian[*i] == 0) continue;
      gradient[*i] += score * jacobian[*i];
      const double scaled = weight * jacobian[*i];
      for (const int* j = over.begin(); j <= i; ++j) information[*i][*j] += scaled * jacobian[*j];
    }
  }
  /// Fills the upper triangle from the lower.
  void mirror(const Selection& over) {
    for (const int* i = over.begin(); i != over.end(); ++i) {
      for (const int* j = over.begin(); j < i; ++j) information[*j][*i] = information[*i][*j];
    }
  }

  Square curvature(const Selection& over) const;
};

/// A point, and the log-likelihood around it.
struct Maximum {
  Parameters at;
  Expansion around;

  double value() const { return around.value; }
};

/// A step that promises less than this is taken unchecked, and is an ascent's last.
struct Tolerance {
  /// The default places a maximum to a hundredth of a standard error.
  double gain = 1e-4;
  /// A low maximum means little, and where a model misfits the steps shrink slowly. The gain grows
  /// by this `share` of how far the value lies below the `expected` one, but by no more than
  /// `most`.
  double share = 0, expected = 0, most = kInfinity;

  double at(double value) const { return gain + std::clamp(share * (expected - value), 0.0, most); }
};

/// A log-likelihood, with the ranges of its parameters.
class Objective {
 public:
  virtual ~Objective() = default;

  /// With derivatives in `over`.
  virtual Expansion expand(const Parameters& at, const Selection& over) = 0;
  /// How far each parameter may go in one step, before the function stops being like its expansion.
  virtual Parameters reach(const Parameters& at) const = 0;
  /// A curvature too slight to matter, which keeps what the data leave open from being infinite.
  virtual Parameters ridge_within(const Parameters& reach) const = 0;
  Parameters ridge(const Parameters& at) const { return ridge_within(reach(at)); }

  /// May bend the end of a straight step, by its second order, so that it follows a curved valley.
  virtual void bend(const Parameters& /*from*/, Parameters& /*to*/) const {}
  /// Whether an ascent may end here, at a point from which the next step promises this `gain`.
  virtual bool good_enough(const Maximum& /*point*/, double /*gain*/) const { return false; }

  const Tolerance& tolerance() const { return tolerance_; }
  void set_tolerance(const Tolerance& tolerance) { tolerance_ = tolerance; }

  double least(int parameter) const { return least_[parameter]; }
  double most(int parameter) const { return most_[parameter]; }
  /// Brings each parameter within its range. That of a known one is a single value.
  void confine(Parameters& at) const;
  /// Fisher's matrix at a point, factored. What the data leave open has a large, finite variance.
  Cholesky precision(const Maximum& point, const Selection& over) const {
    return Cholesky::regularised(point.around.information, over, ridge(point.at));
  }

 protected:
  friend class Newton;
  friend class Profiled;

  Parameters least_, most_;
  Tolerance tolerance_;
  Selection rates_;    ///< No step takes one of these all the way to its bound.
  Selection watched_;  ///< A maximum's expansion has these too, whether or not they were fitted.
  bool curved_valleys_ = false;  ///< A step that loses is then always given a second one.
};

/// Whether an ascent has come to a place from which its end is known.
using Arrived = std::function<bool(const Maximum& point)>;

/// The maximum over `over` that is nearest to a start. It leaves saddles. It stops early, with a
/// rough value, once it is clear that it cannot come near `rival`.
Maximum ascend(Objective& objective, Parameters start, const Selection& over,
               double rival = -kInfinity, const Arrived& arrived = {});

/// The sum of several records' log-likelihoods, each maximised over the parameters that are its
/// own. Those are eliminated, so that time and memory grow only in step with the records.
class Profiled final : public Objective {
 public:
  struct Record {
    Objective* objective;
    Selection own;
    Maximum best;  ///< At the shared values of the last expansion. The first is a start.
  };

  /// The objectives must agree in the `shared` parameters, and outlive it.
  Profiled(std::vector<Record> records, const Selection& shared);

  Expansion expand(const Parameters& at, const Selection& over) override;
  Parameters reach(const Parameters& at) const override { return first().reach(at); }
  Parameters ridge_within(const Parameters& far) const override {
    return first().ridge_within(far);
  }
  const std::vector<Record>& records() const { return records_; }

 private:
  const Objective& first() const { return *records_[0].objective; }

  std::vector<Record> records_;
  Selection shared_;
};

/// What is left of an expansion in `over` once `own` are fitted: the Schur complement.
Expansion eliminated(const Objective& objective, const Maximum& point, const Selection& own,
                     const Selection& over);

}  // namespace subrayleigh
