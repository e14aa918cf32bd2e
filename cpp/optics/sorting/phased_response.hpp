// A sorter's response to light whose pupil has a phase, by quadrature over the spatial frequencies.
#pragma once

#include <array>

#include "numerics/lazy.hpp"
#include "optics/departures.hpp"
#include "optics/sorting/mode_design.hpp"

namespace subrayleigh {

/// In the plane. Immutable, and shared between threads.
class PhasedResponse {
 public:
  /// The design must have its fields and its light. The departures must outlive it.
  PhasedResponse(std::shared_ptr<const ModeDesign> design, const Departures& departures);

  /// Adds `weight` times each pure channel's response to one colour, with its jitter. Without
  /// `slopes` it adds only the values.
  void add(Point offset, double weight, const double* psf, double colour, double depth, bool slopes,
           Response* out, Workspace& workspace) const;

 private:
  static constexpr int kLevels = 10;

  /// Frequencies of the ideal PSF, with the light's part of each output at each. All is padded.
  struct Nodes {
    int level;
    double stretch;
    Vector kx, ky;
    Vector products;  ///< For each node, the real and then the imaginary part of every output.
    Matrix
        aberrations;  ///< The phase of each. For a parity sorter it is the phase's odd part, twice.
  };

  Nodes lay_nodes(int level, double stretch) const;
  const Nodes& nodes(int level, double stretch, Workspace& workspace) const;

  std::shared_ptr<const ModeDesign> design_;
  const Departures& departures_;
  int outputs_, stride_;
  int jitter_order_ = 0;  ///< Of the series for the mean over the jitter.
  std::array<Lazy<Nodes>, kLevels> adapted_;
};

}  // namespace subrayleigh
