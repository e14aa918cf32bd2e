// An object's shape and everything that looks at it. Immutable, and shared between threads.
#pragma once

#include <algorithm>
#include <optional>

#include "optics/camera.hpp"
#include "optics/doubts.hpp"
#include "optics/sorter.hpp"
#include "optics/source.hpp"

namespace subrayleigh {

/// The widest object, from end to end.
inline constexpr double kMaxExtent = 256;

class Instrument {
 public:
  Instrument(std::shared_ptr<Source> source, std::shared_ptr<Psf> psf, Camera camera, Sorter sorter,
             const Doubts& doubts = {});

  // What holds in both dimensions.

  int dimensions() const { return 1; }

  /// As in `Psf::Traits`.
  double scale() const { return psf_->traits().scale; }
  double sharpness() const { return psf_->traits().sharpness; }
  bool gaussian() const { return psf_->traits().gaussian; }

  const Doubts& doubts() const { return doubts_; }

  /// For the camera's pixels, or for fine bins if it is ideal.
  const Imager& imager() const { return bins_; }
  const Responder& responder() const { return response_; }

  /// Emitters that stand for the source at size `theta`, in units of that size.
  void lay_out(double theta, std::vector<Emitter>& out) const {
    source_->lay_out(theta * sharpness(), out);
  }

  const Source& source() const { return *source_; }
  const Camera& camera() const { return camera_; }
  const Sorter& sorter() const { return sorter_; }

  /// Whether the paper's shortcuts hold: exact positions, and a Gaussian's moments.
  bool has_moments() const {
    return dimensions() == 1 && camera_.ideal() && gaussian() && doubts_.width.known();
  }

  /// How far from an emitter an unbounded camera looks, and whether all the light falls there.
  double window() const { return std::min(psf_->traits().core, 128.0); }
  bool compact() const { return psf_->traits().core < 128; }

  double max_theta() const { return kMaxExtent / source_->span(); }

  // What holds in one dimension only.

  const Psf& psf() const { return *psf_; }
  const ResponseTable& response() const { return response_; }

  /// The `imager` at the stated width.
  const ImageTable& bins() const { return bins_; }

  /// For densities at the centres of fine bins. Only where `has_moments`.
  const ImageTable& points() const { return *points_; }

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
  Doubts doubts_;
  ResponseTable response_;
  ImageTable bins_;
  std::optional<ImageTable> points_;
};

}  // namespace subrayleigh
