// The modes of one exposure of a programmable sorter.
#pragma once

#include "optics/sorting/mode_fields.hpp"
#include "optics/sorting/responder.hpp"

namespace subrayleigh {

/// It belongs to the instrument that made it. Immutable, and shared between threads.
struct Program {
  std::vector<ComplexVector> rows;  ///< In place of those of the sorter's `Routing`.
  std::unique_ptr<Responder> responder;
};

}  // namespace subrayleigh
