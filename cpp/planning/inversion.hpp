// The size that explains a binary sorter's counts, if the misalignment were known.
#pragma once

#include "optics/instrument.hpp"

namespace subrayleigh {

/// Whether the paper's cubic holds: a Gaussian PSF, a symmetric source and the matched mode.
bool has_cubic(const Instrument& instrument);

/// The share of the light that leaves by the second channel, and the size, one from the other.
/// The sorter must be the PSF's own mode against the rest.
class Inversion {
 public:
  /// `offset` and `gain` give the counted share from the share that misses the mode.
  Inversion(const Instrument& instrument, bool cubic, double offset, double gain)
      : instrument_(instrument), cubic_(cubic), offset_(offset), gain_(gain) {}

  /// The share of the light that misses the mode.
  double leak(double theta, double misalignment) const;
  double counted(double leak) const { return offset_ + gain_ * leak; }
  double offset() const { return offset_; }
  double gain() const { return gain_; }

  /// Zero if even a point would leak more; the nearest miss if no size leaks enough.
  double size(double leak, double misalignment) const;

  /// The mean of `size` over a normal misalignment.
  double mean_size(double leak, double deviation) const;

 private:
  double largest() const;
  double cubic_size(double leak, double misalignment) const;
  double exact_size(double leak, double misalignment) const;
  double widest_misalignment(double leak) const;

  const Instrument& instrument_;
  bool cubic_;
  double offset_, gain_;
};

}  // namespace subrayleigh
