// What is not known about a sorter's response: the errors of a calibration or of a scan.
#pragma once

#include <string>

#include "optics/nuisances.hpp"
#include "optics/sorting/modes.hpp"

namespace subrayleigh {

struct Sorter;

/// The true response is the stated one plus a sum of terms. Each is a function of the emitter's
/// offset, times a power of a quantity. Each quantity is linear in some independent parameters.
struct ResponseErrors {
  struct Parameter {
    std::string name;
    const char* cause;
    NormalPrior prior;
    double least = -kInfinity, most = kInfinity;
  };
  /// The functions are the stated response's channels, and then those of each source in turn.
  struct Source {
    std::shared_ptr<Modes> modes;
    Matrix mixing;
  };
  struct Term {
    int quantity, power, channel, function;
    double weight;
    bool small = true;  ///< It is only the first order of an error that is small.
  };
  /// Its weights on the departures of some neighbouring parameters from their priors' means.
  struct Quantity {
    int first;
    Vector weights;
  };

  std::vector<Parameter> parameters;
  std::vector<Quantity> quantities;
  std::vector<Source> sources;
  std::vector<Term> terms;
  std::vector<int> dark;  ///< The quantity that adds to each channel's dark rate, if there are any.

  bool wide = false;  ///< Some prior is too wide for the stated response to be a fair guess.
};

/// What a calibration fixes, in this order. The transfer matrix, which is the sorter's `mixing`,
/// follows row after row, and then the dark rates.
enum Calibrated : int {
  kWaist,  ///< The logarithm of the modes' width.
  kModeTurn,
  kCentreX,
  kCentreY,
  kMirror,  ///< The share of the way to a second turn that fits as well.
  kTransfer
};

inline int calibrated_count(int channels) { return kTransfer + channels * (channels + 1); }

/// Each calibrated quantity errs by its row of `loadings` times some new parameters, of unit normal
/// prior. They are small, so the response is taken as linear in them. The second turn is
/// `mirror_gap` from the stated one.
void add_calibration(Sorter& sorter, const Matrix& loadings, double mirror_gap);

/// A normal prior on `kWaist` or `kModeTurn`, cut at four deviations, which need not be small.
void add_placement_prior(Sorter& sorter, Calibrated which, double deviation);

/// Each channel of `errors` is the effect of one more unit normal parameter on a scanned channel.
void add_scan_errors(Sorter& sorter, int channel, std::shared_ptr<Modes> errors);

Matrix identity_matrix(int size);

}  // namespace subrayleigh
