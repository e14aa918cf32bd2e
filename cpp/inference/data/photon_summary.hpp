// Photon positions, folded once into low moments in fine bins.
#pragma once

#include "inference/data/undo_log.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

/// Its bins are laid around the first photons that it is given, and span the widest object.
class PhotonSummary {
 public:
  explicit PhotonSummary(const Instrument& instrument);

  void clear();

  /// Adds photons at (x - shift) * factor.
  void add(const double* x, std::size_t count, double shift, double factor);

  /// Leaves the bin at `x` with at most `kept` photons, and returns how many it lost.
  double thin(double x, double kept, UndoLog& undo);

  /// The photons that fell in a bin, and those too far from the others to have one.
  double count() const { return added_ - strays(); }
  double strays() const;

  /// The range of bins that holds the photons, and the range that exists.
  BinRange occupied() const;
  BinRange all() const { return {2, 2 * middle_ - 2}; }
  double centre(int bin) const { return anchor_ + kFineBin * (bin - middle_); }

  double photons(int bin) const { return moment(bin, 0); }

  /// Weights such that the sum of weight * f(centre) is the sum of f over the photons, exactly for
  /// a quadratic f. Otherwise each photon errs by at most max|f'''| / 65536, with either sign.
  double weight(int bin) const;

 private:
  double moment(int bin, int power) const { return moments_[4 * bin + power]; }

  int middle_;
  double anchor_ = 0, added_ = 0, abandoned_ = 0;
  BinRange touched_;
  Vector moments_;
};

}  // namespace subrayleigh
