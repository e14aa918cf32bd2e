// The cheapest one-to-one matching.
#pragma once

#include "numerics/linear.hpp"

namespace subrayleigh {

/// The column of each row, by the Hungarian method. There must be no more rows than columns, and
/// the costs must be finite.
std::vector<int> cheapest_assignment(const Matrix& cost);

}  // namespace subrayleigh
