// All that a camera has recorded, as grids of bins whose size does not depend on the photon number.
#pragma once

#include <map>
#include <tuple>

#include "inference/data/coadded_frames.hpp"
#include "inference/data/photon_summary.hpp"
#include "inference/data/photon_tiles.hpp"
#include "inference/data/raw_frame.hpp"
#include "inference/data/undo_log.hpp"

namespace subrayleigh {

/// Photo-electrons on the pixels, summed over `read_outs` read-outs of `duration` each.
struct FrameView {
  Window window;
  const double* counts;  ///< Row after row, without padding.
  double duration;
  double read_outs = 1;
  const double* reads = nullptr;  ///< How many of the read-outs each pixel sums, if not all.
};

/// A term of the likelihood. Without a `table` its image is the instrument's `imager`'s.
struct Piece {
  const BinnedCounts* grid;
  const ImageTable* table;
};

/// A pixel that is left out, or a fine bin that is left with only so many photons.
struct ExcludedBin {
  int grid;
  Point place;
  double kept = 0;
  double lost = 0;  ///< The photo-electrons that went with it, once it is excluded.
};

class CameraData {
 public:
  explicit CameraData(const Instrument& instrument);

  void clear();

  /// Adds photons at (x - shift) * factor. In the plane `x` holds a pair for each. The time that
  /// they took is added apart.
  void add_photons(const double* x, std::size_t count, Point shift, double factor);
  void add_photon_time(double duration);
  void add_frame(const FrameView& frame);
  void add_raw(const RawFrame& frame);
  /// Leaves these out, in place of any earlier ones. Nothing may be added after.
  void exclude(std::vector<ExcludedBin>& bins);

  /// Takes grids that are laid out already, in place of all records. Nothing may be added after.
  void adopt(std::vector<BinnedCounts> grids, double time);

  /// Takes the positions of another ideal camera, in place of its own.
  void copy_photons(const CameraData& other);

  double time() const { return time_; }
  double strays() const { return photons_.strays() + tiles_.strays(); }

  double photons() const { return photons_.count() + tiles_.count(); }
  const PhotonTiles& tiles() const { return tiles_; }
  /// Whether an ideal camera's photons came in fine bins.
  bool binned() const { return binned_; }
  /// How many pixels were full, and how many sums fell below the offset with no read noise stated.
  int saturated() const { return saturated_; }
  int negatives() const { return negatives_; }
  /// Whether any bin holds a positive count.
  bool lit() const { return lit_ || photons_.count() > 0 || tiles_.count() > 0; }

  /// Whether any pixel has the law of `MultipliedCounts`, which only the general likelihood knows.
  bool multiplied();
  /// Changes whenever the data do.
  long revision() const { return revision_; }

  const std::vector<BinnedCounts>& grids();

  /// What the likelihood adds up: the grids, but with a slit's tails folded as `fold_tails` does.
  /// The first holds the object, if there is only one grid.
  const std::vector<Piece>& pieces();

  /// In the order of first use, which is also that of their grids. An ideal camera's have only
  /// `counts`, and one `time`.
  const std::vector<CoaddedFrames>& coadded() const { return coadded_; }

 private:
  /// Its place in `coadded_`, which is the end for a new one.
  std::ptrdiff_t index_of(const Window& window);
  void add_bins(const FrameView& frame, CoaddedFrames& frames);
  void lay_photons(BinnedCounts& grid) const;
  void lay_bins(const CoaddedFrames& frames, BinnedCounts& grid) const;

  const Instrument& instrument_;
  PhotonSummary photons_;
  PhotonTiles tiles_;
  std::vector<CoaddedFrames> coadded_;
  std::map<std::tuple<double, double, double, int, int>, std::ptrdiff_t>
      windows_;  ///< But the first.
  std::vector<BinnedCounts> grids_, folded_;
  std::vector<Piece> pieces_;
  double time_ = 0, photon_time_ = 0;
  bool lit_ = false, binned_ = false;
  int saturated_ = 0, negatives_ = 0;
  Electrons electrons_;
  UndoLog undo_;
  long revision_ = 0, laid_ = -1, pieced_ = -1;
};

}  // namespace subrayleigh
