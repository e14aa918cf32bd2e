// A grid's counts beside a fitted model, and which of them stand out from it.
#pragma once

#include "inference/likelihood/camera_term.hpp"
#include "inference/outliers/spikes.hpp"

namespace subrayleigh::screen {

/// Sums over square boxes about as wide as a PSF's core, which overlap by half.
class Boxes {
 public:
  /// `values` are laid out as the grid is.
  Boxes(const BinnedCounts& grid, double pitch, const Vector& values);

  const Vector& sums() const { return sums_; }

  /// The highest of the boxes that hold a bin.
  double around(int bin) const;

 private:
  int side_, stride_, columns_;
  Vector sums_;
};

/// Bins are numbered as in the grid.
class Residuals {
 public:
  Residuals(const Instrument& instrument, const BinnedCounts& grid, CameraTerm& term,
            const Parameters& at, double sets);

  /// The surprise of an outlier.
  double least() const { return least_; }

  /// The bins that hold more than the model allows.
  const std::vector<int>& excesses() const { return excesses_; }

  /// Whether some PSF-sized part has far too much light or far too little, as when the fit has
  /// moved an emitter on to a few strays.
  /// So many `grids` share its false alarms.
  bool lumpy(double grids) const;

  /// Whether an excess is narrower than the excess of any missing emitter would be.
  bool sharp(int bin, const Contrast& contrast) const;

  /// The variance of the residuals over what the noise gives, from the bins near one bin.
  double roughness_near(int bin) const;

  /// The same from the deficits, which no outlier enters, in the remote bins or in the others.
  double roughness(bool of_remote) const;

  /// Whether the model holds in the other bins around these. It does not around the highest bins of
  /// a halo, or of a dark ring that is filled in.
  bool isolated(const std::vector<int>& bins) const;

  /// Whether an excess still stands out among residuals as rough as that.
  bool stands_out(int bin, double roughness) const;

  /// Whether the model gives a bin only the faint outskirts of the object's light.
  bool remote(int bin) const { return source_[bin] < 0.01 * peak_; }

  /// Without the shift for read noise.
  double expected(int bin) const { return means_[bin]; }
  double source(int bin) const { return source_[bin]; }
  double excess(int bin) const { return strip_.recorded[bin] - means_[bin]; }

  /// Half the deviance of a bin, and of the light that falls outside the grid.
  double cost(int bin) const;
  double missed() const { return missed_; }

 private:
  double surprise_over(int bin, double mean) const;

  /// The bin so many columns and rows away, or -1 if there is none with data.
  int neighbour(int bin, int dx, int dy) const;

  const Instrument& instrument_;
  const BinnedCounts& strip_;
  Vector means_, source_;
  double peak_ = 0, missed_ = 0, least_;
  std::vector<int> excesses_;
};

}  // namespace subrayleigh::screen
