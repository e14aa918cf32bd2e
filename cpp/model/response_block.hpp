// The block of a sorter's response: the errors of its calibration, or of its scan.
#pragma once

#include "model/parameter_list.hpp"
#include "optics/instrument.hpp"

namespace subrayleigh {

class ResponseBlock {
 public:
  ResponseBlock(const ResponseErrors& errors, ParameterList& parameters);

  const ResponseErrors& errors() const { return errors_; }
  bool has_any(const Selection& over) const;

  double quantity(const Parameters& at, int index) const;
  /// Adds `factor` times that quantity's derivatives.
  void add_jacobian(int index, double factor, Parameters& jacobian) const {
    const ResponseErrors::Quantity& q = errors_.quantities[index];
    double* to = jacobian.begin() + first_ + q.first;
    for (std::size_t k = 0; k < q.weights.size(); ++k) to[k] += factor * q.weights[k];
  }

 private:
  const ResponseErrors& errors_;
  int first_;
  Vector stated_;  ///< Each quantity's weights times the means of the priors.
};

struct Channel;

/// One thread's memory for turning the stated response into that of some parameters.
class ResponseCorrection {
 public:
  ResponseCorrection(const Instrument& instrument, const ResponseBlock& block, bool exact);

  explicit operator bool() const { return !block_.errors().sources.empty(); }
  void set(const Parameters& at);

  /// Corrects the stated `responses` to some emitters.
  void correct(const Light& light, Response* responses, Workspace& workspace);
  /// The same for their derivatives in one of the PSF's parameters. They are made here, in `out`.
  void vary(const Light& light, int parameter, const Responder& stated, double* out,
            Workspace& workspace);
  /// Adds the derivatives in the block's parameters, of `scale` times the weighted sum over the
  /// emitters that were last corrected.
  void add_jacobians(const Vector& weights, double scale, std::vector<Channel>& channels);

 private:
  /// The place of a function for the first emitter, per emitter, and the step to the next.
  struct Column {
    int source, index, stride;
  };
  int place(int function, int emitter, int emitters) const {
    const Column& column = columns_[function];
    return column.source * emitters + emitter * column.stride + column.index;
  }

  const ResponseBlock& block_;
  const std::vector<std::unique_ptr<Responder>>& responders_;
  int channels_;
  std::vector<Column> columns_;
  Vector factors_, slopes_;  ///< Of each term, and their derivatives in its quantity.
  std::vector<Response> functions_;
  Vector values_;
  /// For each emitter and channel: the sum of the small terms, and the corrected response's
  /// derivatives in all else and in that sum.
  std::vector<Response> small_;
  std::vector<std::array<double, 2>> gains_;
};

}  // namespace subrayleigh
