// What a lossless, noiseless sorter does with the light of one emitter.
#pragma once

#include "optics/psfs/psf.hpp"
#include "optics/sorting/routing.hpp"

namespace subrayleigh {

struct ModeDesign;

class Modes {
 public:
  struct Traits {
    int channels;
    int span;                  ///< The highest mode that it involves, plus one.
    double reach;              ///< The response is taken as level beyond this offset.
    bool complete;             ///< The channels' probabilities add up to one.
    bool matched_binary;       ///< The PSF's own mode against the rest.
    bool measured = false;     ///< From a scan, so that it does not stretch with the PSF.
    bool closed_form = false;  ///< `respond` is quick, and has the second derivatives too.
  };

  virtual ~Modes() = default;
  const Traits& traits() const { return traits_; }

  /// Each channel's probability and its first derivatives, for an emitter at d from the axis. Even
  /// the rarest channel keeps its digits.
  virtual void respond(Point d, Response* out) const = 0;

  /// What they are. Null for a scan.
  std::shared_ptr<const ModeDesign> design;

 protected:
  Traits traits_{};
};

/// The modes' own response, with channel i taking mixing[i][j] of channel j. It must not outlive
/// them.
std::unique_ptr<FixedResponse> exact_response(const Modes& modes, const Matrix& mixing);

/// Projections on orthonormal superpositions of the PSF's modes, and perhaps the remainder.
std::shared_ptr<Modes> projected_modes(std::shared_ptr<Psf> psf, Routing routing);

/// A measured response: each channel's probability on an even grid from `low` to `high`. With
/// `errors` the channels are instead the errors of one, and may be negative.
std::shared_ptr<Modes> scanned_modes(double low, double high, const Matrix& channels, bool complete,
                                     bool errors = false);

}  // namespace subrayleigh
