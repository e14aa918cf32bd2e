// Everything that has been recorded in one run. It is all that a receiver gets to see.
#pragma once

#include <map>
#include "inference/search/pre_estimate.hpp"

namespace subrayleigh {

/// What is left out of the records. Those of the sorter go by their `index`.
struct Exclusions {
  std::vector<ExcludedBin> bins;
  std::vector<int> records;
  std::vector<std::array<int, 2>> counts;  ///< A record and its channel, which is taken as zero.
};

class Evidence {
 public:
  explicit Evidence(const Instrument& instrument)
      : instrument_(instrument),
        model_(instrument),
        camera_(instrument),
        likelihood_(instrument, camera_) {}
  Evidence(const Evidence&) = delete;
  Evidence& operator=(const Evidence&) = delete;

  /// Starts a new run, keeping the memory.
  void clear();

  /// Without a `start` the exposure follows the record before it. Analogue detectors give the sums
  /// of their raw values over some `read_outs`, and `duration` is that of them all.
  void add_counts(Point axis, double duration, const double* counts,
                  std::optional<double> start = {}, double read_outs = 1,
                  std::shared_ptr<const Program> program = {}, double focus = 0);

  /// A fit must call this first, since a stage may wander. `at` is a rough fit, if there is one.
  void allow_for_wander(const Assumptions& assumptions, const Parameters* at = nullptr);

  /// Says when the next record starts. The camera's records need it only to keep the clock.
  void set_clock(double time) { idle_ = time - elapsed(); }

  /// When the last record ended, from the start of the trial.
  double clock() const { return elapsed() + idle_; }

  /// In place of any earlier ones. Nothing may be added after.
  void exclude(Exclusions exclusions);
  const Exclusions& exclusions() const { return exclusions_; }

  const Instrument& instrument() const { return instrument_; }
  const Model& model() const { return model_; }
  CameraData& camera() { return camera_; }
  CameraLikelihood& camera_likelihood() { return likelihood_; }

  /// The sorter's records. Those at one commanded axis are added up, unless the aim or the modes
  /// may change.
  const std::vector<SorterExposure>& sorter() const { return sorter_; }

  /// Each of them on its own.
  const std::vector<SorterExposure>& timeline() const { return timeline_; }

  double elapsed() const { return camera_.time() + sorter_time_; }
  bool sorter_lit() const { return sorter_lit_; }

  const PreEstimate& pre_estimate();

  /// A survey of the camera's likelihood, with nothing assumed. The camera must be lit.
  const CameraMap& camera_map();

  /// Whether a first fit of the camera's data leaves no light over.
  bool explained() { return pre_estimate().sure || camera_map().shows(Finding::detected); }

  /// Whether the camera has seen light, and not just noise, to aim at.
  bool located();

 private:
  void take(SorterExposure record);
  /// The camera's maxima for the pre-estimate, which a receiver asks for after each frame.
  const std::vector<Maximum>& follow_maxima();

  const Instrument& instrument_;
  Model model_;
  CameraData camera_;
  CameraLikelihood likelihood_;
  std::vector<SorterExposure> sorter_, timeline_;
  std::vector<SorterExposure> given_;  ///< The timeline as it was, once anything is excluded.
  std::map<std::array<double, 2>, std::size_t>
      axes_;  ///< Where each is in `sorter_`, if they are many.
  Exclusions exclusions_;
  double sorter_time_ = 0, idle_ = 0;
  bool sorter_lit_ = false;
  PreEstimate pre_estimate_;
  CameraMap map_;
  /// The maxima behind the pre-estimate, and the camera's time at the survey that they go back to.
  std::vector<Maximum> followed_;
  double surveyed_time_ = 0;
  long pre_estimated_ = -1, mapped_ = -1;
};

}  // namespace subrayleigh
