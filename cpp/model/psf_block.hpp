// The PSF's block: those of its parameters that are uncertain.
#pragma once

#include "model/parameter_list.hpp"

namespace subrayleigh {

class PsfBlock {
 public:
  PsfBlock(const std::vector<PsfParameter>& psf, ParameterList& parameters)
      : first_(parameters.size()) {
    for (const PsfParameter& one : psf) {
      if (!one.prior.known()) {
        Parameter added{one.name,
                        one.cause ? one.cause : one.name.c_str(),
                        one.camera_only ? kCamera : kBothDevices,
                        one.prior,
                        one.least,
                        one.most,
                        one.reach};
        added.length = one.length;
        added.parity = one.parity;
        parameters.add(added);
        uncertain_.push_back(stated_.size());
      }
      stated_.push_back(one.prior.mean);
    }
  }

  Selection indices() const { return Selection::range(first_, first_ + uncertain_.size()); }
  /// Which of the PSF's parameters one of the model's is. Negative if it is none of them.
  int which(int parameter) const {
    const int i = parameter - first_;
    return i >= 0 && i < uncertain_.size() ? uncertain_[i] : -1;
  }
  /// All of the PSF's, as a `Light` takes them.
  Parameters values(const Parameters& at) const {
    Parameters all = stated_;
    for (int i = 0; i < uncertain_.size(); ++i) all[uncertain_[i]] = at[first_ + i];
    return all;
  }
  double width(const Parameters& at) const { return which(first_) == kPsfWidth ? at[first_] : 1; }

 private:
  int first_;
  Parameters stated_;
  SmallVector<int, kFewParameters> uncertain_;
};

}  // namespace subrayleigh
