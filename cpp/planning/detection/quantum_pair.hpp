// How far apart the one-photon states of two scenes are.
#pragma once

#include "model/free_emitters.hpp"
#include "planning/detection/outcome_pairs.hpp"

namespace subrayleigh {

/// Colour can be measured too, so each is taken by itself. Jitter mixes the states.
struct QuantumPair {
  /// The weights of each scene must add up to one.
  QuantumPair(const Instrument& instrument, const Emitters& first, const Emitters& second);

  /// Nussbaum and Szkola's: for each two eigenvectors, their squared overlap times each one's
  /// eigenvalue. The sum of p^s q^(1 - s) is then the trace of the same powers of the states.
  OutcomePairs outcomes;
  /// One less the root of the fidelity.
  double infidelity = 1;
};

}  // namespace subrayleigh
