// The parts of an object by which it can be laid over an image, and whether they are in view.
#pragma once

#include "inference/search/maxima.hpp"

namespace subrayleigh {

/// An end may lie this far off the sensor and still count as on it.
inline constexpr double kGrace = 1;
/// A spot of so many photons may have been left off an ideal camera's grid, as a part of the tails.
inline constexpr double kFaintSpot = 5;

/// An object with this signal, of five standard errors, is no peak of the noise.
inline constexpr double kClearSignal = 25;
/// With four there is something to aim at, although the brightest of many noisy pixels is picked.
inline constexpr double kLocatedSignal = 16;

/// The brightest emitters of a source and its two ends, or only the ends of an extended one.
class Landmarks {
 public:
  explicit Landmarks(const Instrument& instrument);

  int size() const { return static_cast<int>(marks_.size()); }
  Point place(int mark, const Parameters& at) const;

  /// Moves the object, so that a landmark is at `place`.
  void pin(int mark, Point place, Parameters& at) const;

  /// Sizes, turns and moves it, so that two landmarks are at two places. False if it cannot be.
  bool stretch(int first, Point from, int second, Point to, bool turns, Parameters& at) const;

  /// The share of the light that the faintest part has within a PSF's core.
  double faintest(const Parameters& at) const;

  /// The direction of the source's longest axis, at an angle of zero.
  double axis() const { return axis_; }
  bool extended() const { return extended_; }
  /// Whether it is a line or a disk, and so equally bright all over.
  bool even() const { return even_; }

  /// How far the outermost landmark lies beyond the edge of the data. Negative if all are inside.
  double overhang(const std::vector<BinnedCounts>& grids, const Parameters& at) const;

  /// The share of the object's light that lies well away from all the light of another fit.
  double share_apart(const Parameters& at, const Parameters& other) const;

  /// The photons that an ideal camera would have seen beyond its grid, which holds every spot.
  double unseen(const std::vector<BinnedCounts>& grids, const Parameters& at) const;

 private:
  Point unit(int mark, const Parameters& at) const;
  double weight(int mark, const Parameters& at) const;
  double overhang(Point place, const BinnedCounts& grid) const;

  const Instrument& instrument_;
  const std::vector<Emitter>& parts_;
  std::vector<Emitter> marks_;
  double faintest_ = 1, axis_ = 0;
  bool extended_, even_;
  bool complete_;  ///< Every emitter is a landmark.
};

/// Whether an object stands out, and lies on the sensor by more than its errors.
bool lies_inside(Likelihood& likelihood, const Landmarks& marks, const Maximum& maximum);

/// Any small object can pass for one end of a large one that runs off the sensor. So the object is
/// held to the sensor if it fits there, well clear of the edge, and nowhere fits clearly better.
/// Each maximum that it then leaves is dropped. `maxima` is sorted from the highest down.
bool hold_to_sensor(Likelihood& likelihood, const Landmarks& marks, std::vector<Maximum>& maxima);

/// The same without the clearance. It decides the estimate, but is too little to limit an interval.
bool fits_on_sensor(Likelihood& likelihood, const Landmarks& marks,
                    const std::vector<Maximum>& maxima);

/// Drops the maxima that leave the sensor, if either of those two holds.
void prefer_sensor(Likelihood& likelihood, const Landmarks& marks, std::vector<Maximum>& maxima);

/// What an overhang costs an object that is held to the sensor, in the log-likelihood.
double overhang_cost(double overhang);
inline constexpr double kMostOverhangCost = 40;

/// False if the pixels plainly contradict a fit that has this value.
bool explains(const Instrument& instrument, const std::vector<BinnedCounts>& grids, double value);

/// How far a part with this share of the light stands out, in standard deviations.
double significance_of(Likelihood& likelihood, const Parameters& at, double share);

}  // namespace subrayleigh
