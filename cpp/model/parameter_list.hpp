// The parameters of a model, to which each block adds its own.
#pragma once

#include <string>
#include <vector>

#include "numerics/parameters.hpp"
#include "numerics/point.hpp"
#include "optics/nuisances.hpp"

namespace subrayleigh {

/// Which devices' counts depend on a parameter.
enum Devices : unsigned { kCamera = 1, kSorter = 2, kBothDevices = 3 };

struct Parameter {
  std::string name;
  const char* cause;  ///< Its line in an error budget. Null if it counts as photon noise.
  Devices devices;
  NormalPrior prior;
  double least = -kInfinity, most = kInfinity;
  /// The means are about linear in it over this much. For a `rate` it is a multiple of its value.
  double reach = 1;
  bool rate = false;  ///< At its bound it could leave a count with no mean.
  bool length = false;
  Parity parity = Parity::none;
};

class ParameterList {
 public:
  /// Returns its index.
  int add(Parameter parameter) {
    // Its square must not underflow.
    if (parameter.prior.deviation < 1e-100) parameter.prior.deviation = 0;
    list_.push_back(std::move(parameter));
    return size() - 1;
  }

  int size() const { return static_cast<int>(list_.size()); }
  const Parameter& operator[](int index) const { return list_[index]; }

 private:
  std::vector<Parameter> list_;
};

/// Every model starts with these, and then the object's block follows.
enum : int {
  kFlux,  ///< Photons from the source in unit time.
  kX,     ///< The centroid, which moves every emitter.
  kY,
  kPointingX,
  kPointingY,
  kDriftX,
  kDriftY,
  kBackground,
  kObject
};

inline Point centroid_of(const Parameters& p) { return {p[kX], p[kY]}; }
inline Point pointing_of(const Parameters& p) { return {p[kPointingX], p[kPointingY]}; }
inline Point drift_of(const Parameters& p) { return {p[kDriftX], p[kDriftY]}; }

inline void move_to(Point centroid, Parameters& p) {
  p[kX] = centroid.x;
  p[kY] = centroid.y;
}

}  // namespace subrayleigh
