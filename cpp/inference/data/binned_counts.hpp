// Camera data on one grid, laid out for the likelihood kernels.
#pragma once

#include "inference/data/multiplied_counts.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

/// Rows of bins, each padded as its `window` says. A bin that is left out has no exposure.
///
/// Read noise of variance r is a shifted Poisson count: r is added to the datum and to its mean,
/// which gives both the right mean and the right variance. Excess noise is a scaled one: counts
/// are in units of F^2 photo-electrons, in which the variance is the mean again.
struct BinnedCounts {
  double origin = 0, origin_y = 0, focus = 0;
  int size = 0;  ///< Of one row.
  int rows = 1;
  bool points = false;   ///< `counts` are the weights of a photon summary.
  bool open = false;     ///< The light that misses it was looked for, and there was none.
  bool cropped = false;  ///< It is the lit part of a larger image.
  int unused[2] = {};    ///< The bins at each end that the likelihood leaves out of folded tails.
  Vector counts, reference, inverse_reference, exposure, noise, time;
  Vector recorded;  ///< Plain counts, without the shift.

  MultipliedCounts multiplied;  ///< The bins that follow another law.

  Window window() const { return {{origin, origin_y}, size, rows, focus}; }
  CountsView view() const {
    return {counts.data(), reference.data(), inverse_reference.data(), exposure.data(),
            noise.data(),  time.data(),      window().size()};
  }

  /// Sizes it, with every bin left out.
  void blank(const Window& window);
  void fill(int bin, double count, double exposed) {
    counts[bin] = recorded[bin] = count;
    exposure[bin] = exposed;
    noise[bin] = 0;
  }

  void leave_out(int bin) {
    multiplied.remove(bin);
    counts[bin] = noise[bin] = 1;
    exposure[bin] = time[bin] = recorded[bin] = 0;
  }
  /// How many square patches of `side` bins cover it.
  int patches(int side) const { return ((size + side - 1) / side) * ((rows + side - 1) / side); }

  /// Calls visit(bin, patch) for each bin that is not left out.
  template <class Visit>
  void each_bin(int side, const Visit& visit) const {
    for (int y = 0; y < rows; ++y) {
      const int first = y / side * ((size + side - 1) / side);
      for (int x = 0, bin = y * padded(size); x < size; ++x, ++bin) {
        if (exposure[bin] > 0) visit(bin, first + x / side);
      }
    }
  }

  /// So many of its columns and rows, from a corner on.
  BinnedCounts part(int left, int top, int columns, int part_rows, double pitch) const;

  /// To be called once the counts are in.
  void finish();
};

/// A fitted background may go a little below zero, as far as the read noise covers it.
double least_background(const std::vector<BinnedCounts>& grids);

/// Below this share of the light a table has no digits, and a stray photon must not veto a fit.
inline double share_floor(const Instrument& instrument) {
  const bool exact = instrument.dimensions() == 1 && instrument.priors().psf_known();
  return exact && instrument.gaussian() ? 1e-240 : 1e-18;
}

}  // namespace subrayleigh
