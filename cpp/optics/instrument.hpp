// An object's shape and everything that looks at it. Immutable, and shared between threads.
#pragma once

#include <algorithm>
#include <optional>

#include "optics/camera.hpp"
#include "optics/sorter.hpp"
#include "optics/source.hpp"

namespace subrayleigh {

/// The widest object, from end to end.
inline constexpr double kMaxExtent = 256;

class Instrument {
 public:
  Instrument(std::shared_ptr<Source> source, std::shared_ptr<Psf> psf, Camera camera,
             Sorter sorter);

  const Source& source() const { return *source_; }
  const Psf& psf() const { return *psf_; }
  const Camera& camera() const { return camera_; }
  const Sorter& sorter() const { return sorter_; }
  const ResponseTable& response() const { return response_; }

  /// For the camera's pixels, or for fine bins if it is ideal.
  const ImageTable& bins() const { return bins_; }

  /// For densities at the centres of fine bins. Only where `has_moments`.
  const ImageTable& points() const { return *points_; }

  /// Whether the paper's shortcuts hold: exact positions, and a Gaussian's moments.
  bool has_moments() const { return camera_.ideal() && psf_->traits().gaussian; }

  /// How far from an emitter an unbounded camera looks, and whether all the light falls there.
  double window() const { return std::min(psf_->traits().core, 128.0); }
  bool compact() const { return psf_->traits().core < 128; }

  double max_theta() const { return kMaxExtent / source_->span(); }

  const Rule& emitters(double theta, int extra = 0) const {
    return source_->emitters(theta * psf_->traits().sharpness, extra);
  }

  /// The distance from an emitter within which images are tabulated.
  double image_reach() const;

  double image_density(double x, double theta) const;
  ChannelShares shares(double theta, double misalignment) const;

 private:
  std::shared_ptr<Source> source_;
  std::shared_ptr<Psf> psf_;
  Camera camera_;
  Sorter sorter_;
  ResponseTable response_;
  ImageTable bins_;
  std::optional<ImageTable> points_;
};

}  // namespace subrayleigh
