// An object's shape and everything that looks at it. Immutable, and shared between threads.
#pragma once

#include <algorithm>
#include <optional>

#include "optics/camera.hpp"
#include "optics/imaging/transfer_function.hpp"
#include "optics/nuisances.hpp"
#include "optics/sorting/plane_modes.hpp"
#include "optics/sorting/program.hpp"
#include "optics/sorting/sorter.hpp"
#include "optics/sources/source.hpp"

namespace subrayleigh {

/// The widest object, from end to end.
inline constexpr double kMaxExtent = 256;

/// How many periods of a slit's tails the likelihood lays on top of each other.
inline constexpr int kFoldedPeriods = 8;

class Instrument {
 public:
  Instrument(std::shared_ptr<Source> source, std::shared_ptr<Psf> psf, Camera camera, Sorter sorter,
             const Priors& priors = {}, std::optional<Departures> departures = {});

  /// In the plane. The sorter's modes must be `PlaneModes`.
  Instrument(std::shared_ptr<Source> source, std::shared_ptr<PlanePsf> psf, Camera camera,
             Sorter sorter, const Priors& priors = {}, std::optional<Departures> departures = {});

  /// The same, but with a camera that sees another family of PSFs. It is for calibration.
  std::unique_ptr<Instrument> with_imager(std::shared_ptr<const Imager> imager,
                                          std::vector<PsfParameter> psf) const;

  /// It is for the calibration of a sorter, on an instrument that nothing else shares.
  void replace_sorter(Sorter sorter);

  // What holds in both dimensions.

  int dimensions() const { return plane_psf_ ? 2 : 1; }

  /// As in `Psf::Traits`. In the plane, only a round Gaussian counts as `gaussian`.
  double scale() const { return scale_; }
  double sharpness() const { return sharpness_; }
  bool gaussian() const { return gaussian_; }
  /// Whether it has one dimension, and no unknown but the size, the place, the pointing and fluxes.
  bool plain() const { return plain_; }

  /// Whether the image of one emitter, and each channel's response to it, feel only the distance.
  bool round_psf() const { return plane_psf_ && plane_psf_->traits().round; }
  bool round_modes() const { return round_modes_; }

  const Priors& priors() const { return priors_; }
  /// Whether any number of the instrument has a prior, other than the aim.
  bool uncertain() const { return priors_.any() || !sorter_.errors.parameters.empty(); }
  /// Null if the light and the optics are ideal. Otherwise it has the PSF's parameters.
  const Departures* departures() const { return transfer_ ? &transfer_->departures() : nullptr; }

  /// For the camera's pixels, or for fine bins if it is ideal.
  const Imager& imager() const { return imager_ ? *imager_ : *bins_; }
  /// The same for another pitch, in the plane.
  std::unique_ptr<Imager> imager(double pitch) const;
  const Responder& responder() const { return *responder_; }
  /// It is slower and has no second derivatives, but even the rarest channel keeps its digits.
  const Responder& exact_responder() const { return *exact_responder_; }
  /// One for each source of the sorter's `errors`.
  const std::vector<std::unique_ptr<Responder>>& error_responders(bool exact) const {
    return error_responders_[exact];
  }
  /// For any modes under this instrument's light. Channel i takes mixing[i][j] of channel j.
  std::unique_ptr<Responder> responder_for(std::shared_ptr<Modes> modes, const Matrix& mixing,
                                           bool exact) const;

  /// As many orthonormal rows as the sorter has, over as many fields.
  std::shared_ptr<const Program> program(std::vector<ComplexVector> rows) const;

  /// Emitters that stand for the source at size `theta`, in units of that size. `extra` is as in
  /// `Source::emitters`.
  const std::vector<Emitter>& lay_out(double theta, int extra = 0) const;

  /// The `extra` that keeps the digits of the sorter's rarest channel.
  int extra_for_modes(Point misalignment) const;

  /// Where one photon from an emitter at zero lands, for these values of the PSF's parameters.
  Point draw(Random& random, const double* psf) const;

  /// The density of photons at `x` from an emitter, with its gradient in the emitter's place.
  Response intensity(Point x) const;

  const Source& source() const { return *source_; }
  const Camera& camera() const { return camera_; }
  const Sorter& sorter() const { return sorter_; }

  /// Whether the paper's shortcuts hold: exact positions, and a Gaussian's moments.
  bool has_moments() const {
    return dimensions() == 1 && camera_.ideal() && gaussian() && priors_.psf_known();
  }

  /// How far from an emitter an unbounded camera looks, and whether all the light falls there.
  double window() const { return window_; }
  bool compact() const { return compact_; }

  double max_theta() const { return kMaxExtent / source_->span(); }

  // What holds in the plane only.

  /// As the camera sees it, and without its departures.
  const PlanePsf& plane_psf() const { return *plane_psf_; }
  const PlanePsf& ideal_plane_psf() const { return *ideal_plane_psf_; }
  const PlaneModes& plane_modes() const { return static_cast<const PlaneModes&>(*sorter_.modes); }

  // What holds in one dimension only.

  const Psf& psf() const { return *psf_; }
  const ResponseTable& response() const { return *response_; }

  /// Whether its tables give the light in every trial.
  bool tabulated() const {
    return dimensions() == 1 && priors_.psf_known() && priors_.brightness.known();
  }
  /// The `imager` at the stated width.
  const ImageTable& bins() const { return *bins_; }

  /// For densities at the centres of fine bins. Only where `has_moments`.
  const ImageTable& points() const { return *points_; }

  /// For sums of kFoldedPeriods fine bins, one `tail_period` apart. Only where that is not zero.
  const ImageTable& folded_bins() const;

  /// The period of the PSF's tails in fine bins, if the likelihood may fold them, and else zero.
  int tail_period() const { return tail_period_; }

  /// Whether the object is a line that an `ImageTable` should render from its ends.
  bool long_line(double theta) const { return line_ && theta * sharpness_ > 0.25; }

  const Rule& emitters(double theta, int extra = 0) const {
    return source_->emitters(theta * psf_->traits().sharpness, extra);
  }

  /// The distance from an emitter within which images are tabulated.
  double image_reach() const;

 private:
  /// Makes the PSF the real one.
  void depart(std::optional<Departures> departures);
  void add_responders();

  std::shared_ptr<Source> source_;
  std::shared_ptr<Psf> psf_, ideal_psf_;
  std::shared_ptr<PlanePsf> plane_psf_, ideal_plane_psf_;
  std::unique_ptr<TransferFunction> transfer_;
  Camera camera_;
  Sorter sorter_;
  Priors priors_;
  double scale_, sharpness_, window_;
  bool gaussian_, compact_, round_modes_ = false, line_ = false, plain_ = false;
  int tail_period_ = 0;
  std::optional<ResponseTable> response_;
  std::optional<ImageTable> bins_, points_;
  Lazy<ImageTable> folded_bins_;
  std::shared_ptr<const Imager> imager_;  ///< In the plane, or if the width is uncertain.

  std::unique_ptr<Responder> responder_, exact_responder_;
  std::vector<std::unique_ptr<Responder>> error_responders_[2];
};

}  // namespace subrayleigh
