// A receiver asks for one exposure after another, and sees nothing but their records.
#pragma once

#include <memory>
#include <optional>

#include "inference/search/evidence.hpp"
#include "inference/size/posterior.hpp"

namespace subrayleigh {

enum class Device { camera, sorter };

struct Step {
  Device device;
  double duration;
  Point axis = {};
  std::shared_ptr<const Program> program = {};  ///< Null for the stated modes.
  double focus = 0;                             ///< A move of the focus, which adds to every depth.
};

/// For a receiver that wants each record as it was taken, and not only the evidence's summary.
class RecordReader {
 public:
  virtual ~RecordReader() = default;

  /// Before the first step. Every later position is measured from `origin`, as the evidence's are.
  virtual void begin(Point origin) = 0;
  /// A frame's raw values on `grid`. Without one they are photons' positions or a sorter's counts.
  virtual void read(const Vector& values, const Window* grid) = 0;
};

/// The state of one run.
class Receiver {
 public:
  virtual ~Receiver() = default;

  /// To be called once at the start and once after each record. Nothing once the time is used up.
  /// A last exposure that fell more than 1% of the trial short is asked for again.
  virtual std::optional<Step> next(Evidence& evidence);

  virtual RecordReader* reader() { return nullptr; }

 protected:
  /// A step may ask for more than the time that is `left`, and then gets all of it. One
  /// that asks for none ends the run.
  virtual Step choose(Evidence& evidence, double left) = 0;

 private:
  std::optional<Step> last_;
};

/// A receiver's settings and tables. Immutable, and shared between threads.
class Policy {
 public:
  virtual ~Policy() = default;

  /// The policy must outlive it.
  virtual std::unique_ptr<Receiver> start() const = 0;
};

/// With `alpha` of one it is direct detection.
std::shared_ptr<Policy> two_stage(double alpha);

/// A prior that is not flat replaces the coarse estimate by a posterior mean.
std::shared_ptr<Policy> adaptive_two_stage(const Instrument& instrument, double photons, int checks,
                                           bool series, Prior prior);

/// Aims at zero throughout: its coordinates start at the centroid that it is told.
std::shared_ptr<Policy> aligned_sorter();

std::shared_ptr<Policy> self_aligning(const Instrument& instrument, double photons, int moves);

}  // namespace subrayleigh
