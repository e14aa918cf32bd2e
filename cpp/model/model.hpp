// The forward model: a vector of parameters in named blocks, each with its range and its prior.
#pragma once

#include <memory>

#include "model/background_block.hpp"
#include "model/detectors.hpp"
#include "model/psf_block.hpp"
#include "model/sized_object.hpp"

namespace subrayleigh {

/// Immutable, and shared between threads. `CameraModel` and `SorterModel` give its means.
class Model {
 public:
  /// The instrument must outlive it. With `stated_response` it lacks the errors of the sorter's
  /// response, which otherwise come last.
  explicit Model(const Instrument& instrument, const ObjectFactory& object = sized_object,
                 bool stated_response = false);

  const Instrument& instrument() const { return instrument_; }
  int size() const { return parameters_.size(); }
  const Parameter& operator[](int index) const { return parameters_[index]; }
  /// The mean of each prior. An object then has no size.
  const Parameters& stated() const { return stated_; }
  /// The same for an object of this size.
  Parameters with_size(double theta, double angle = 0) const;
  /// The parameters that are not known.
  const Selection& unknown() const { return unknown_; }
  /// Known or not.
  const Selection& seen_by_camera() const { return seen_by_camera_; }
  /// How far each parameter may go before the means stop being about linear in it.
  Parameters reach(const Parameters& at) const;

  void lay_out(const Parameters& at, const Resolution& resolution, EmitterLayout& out) const {
    object_->lay_out(at, psf_.width(at), resolution, out);
  }
  const Object& object() const { return *object_; }
  const PsfBlock& psf() const { return psf_; }
  const BackgroundBlock& background() const { return background_; }
  const DetectorBlock& detectors() const { return detectors_; }

 private:
  const Instrument& instrument_;
  // The blocks add their parameters in this order.
  ParameterList parameters_;
  std::unique_ptr<Object> object_;
  PsfBlock psf_;
  BackgroundBlock background_;
  DetectorBlock detectors_;
  Parameters stated_;
  Selection unknown_, seen_by_camera_;
};

}  // namespace subrayleigh
