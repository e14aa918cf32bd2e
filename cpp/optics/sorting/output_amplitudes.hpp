// The complex amplitudes at a sorter's outputs, from which any mixture of its modes follows.
#pragma once

#include "optics/departures.hpp"
#include "optics/sorting/mode_design.hpp"

namespace subrayleigh {

/// For light of one colour that holds still, with the stated aberrations. That serves to choose
/// modes; a likelihood takes the `Responder`.
class OutputAmplitudes {
 public:
  /// The design must have its `fields` and its `light`. `departures` may be null.
  OutputAmplitudes(const ModeDesign& design, const Departures* departures);

  int outputs() const { return outputs_; }

  /// For an emitter at `offset` from the axis, and this far beyond the object's depth. The first
  /// `outputs` entries are the amplitudes; as many follow for the derivative in x, in y and in
  /// depth.
  ComplexVector operator()(Point offset, double depth) const;

 private:
  int outputs_;
  std::vector<Point> frequencies_;
  Vector depth_phases_;
  ComplexVector products_;  ///< The weighted conj(output) times the light, node after node.
};

/// The field that each output takes, in the image plane, as [output][y][x]. On a line y is {0}.
ComplexVector output_fields(const ModeDesign& design, const Vector& x, const Vector& y);

}  // namespace subrayleigh
