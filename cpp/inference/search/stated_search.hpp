// A quick search under a sorter whose response has many uncertain parameters.
#pragma once

#include "inference/search/maxima.hpp"

namespace subrayleigh {

/// The errors of a calibration or a scan hardly move the local maxima, but make each step of a
/// search many times as dear. So the maxima are first sought with the response as stated, in counts
/// that are thinned until their shot noise covers those errors. The best are then climbed in full.
class StatedSearch {
 public:
  /// Whether it is worth its while.
  static bool serves(const Likelihood& full, const Assumptions& assumptions);

  /// `full` must outlive it.
  StatedSearch(Likelihood& full, const Assumptions& assumptions);

  /// As the functions of these names.
  std::vector<Maximum> sorter_maxima();
  std::vector<Maximum> joint_maxima(std::vector<Maximum> camera, std::vector<Maximum> maxima);

 private:
  std::vector<Maximum> climbed(const std::vector<Maximum>& rough, std::vector<Maximum> maxima);

  Likelihood& full_;
  Model model_;
  std::vector<SorterExposure> thinned_;
  Likelihood rough_;
};

}  // namespace subrayleigh
