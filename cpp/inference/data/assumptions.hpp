// What an analysis takes as given, beyond the instrument.
#pragma once

#include <optional>

#include "numerics/point.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

struct Assumptions {
  bool paper = false;  ///< The paper's form of the marginal, which needs a single sorter axis.
  std::optional<Point> centroid;         ///< If it is known.
  std::optional<double> angle = {};      ///< Likewise.
  double low = 0, high = kInfinity;      ///< The sizes that are searched, up to `max_theta`.
  bool general = false;                  ///< Takes no shortcut, even where one is safe.
  bool every_maximum = false;            ///< Not just the one that the fast path would follow.
  std::optional<double> drift_std = {};  ///< In place of the sorter's own.
  double dispersion = 1;  ///< The camera's counts vary this many times as much as its model says.

  std::optional<double> centroid_x() const {
    return centroid ? std::optional(centroid->x) : std::nullopt;
  }
};

}  // namespace subrayleigh
