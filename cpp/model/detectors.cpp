#include "model/detectors.hpp"

namespace subrayleigh {

namespace {

const ResponseErrors kNoResponseErrors;

/// Returns its index, or -1 if it is known. The means are linear in it, so any step that the prior
/// could allow is safe.
int add_detector_prior(ParameterList& parameters, const char* name, const NormalPrior& prior,
                       double most) {
  if (prior.known()) return -1;
  return parameters.add({name, name, kSorter, prior, 0, most, prior.mean + 10 * prior.deviation});
}

}  // namespace

DetectorBlock::DetectorBlock(const Instrument& instrument, ParameterList& parameters,
                             bool stated_response)
    : sorter_(instrument.sorter()),
      stated_crosstalk_(instrument.priors().crosstalk.mean),
      crosstalk_(add_detector_prior(parameters, "crosstalk", instrument.priors().crosstalk, 1)),
      dark_(add_detector_prior(parameters, "dark_counts", instrument.priors().dark_counts,
                               kInfinity)),
      response_(stated_response ? kNoResponseErrors : sorter_.errors, parameters) {}

void DetectorBlock::mix(const Parameters& at, std::vector<Channel>& channels) const {
  if (crosstalk_ < 0) return;
  // More crosstalk moves each channel towards the mean of them all.
  const auto count = static_cast<double>(channels.size());
  const double rate = 1 / ((count - 1) / count - stated_crosstalk_);
  const double moved = rate * (at[crosstalk_] - stated_crosstalk_);
  Parameters mean(at.size());
  for (const Channel& channel : channels) {
    for (int k = 0; k < at.size(); ++k) mean[k] += channel.jacobian[k] / count;
  }
  for (Channel& channel : channels) {
    Parameters& jacobian = channel.jacobian;
    for (int k = 0; k < at.size(); ++k) jacobian[k] += moved * (mean[k] - jacobian[k]);
    jacobian[crosstalk_] = rate * (mean[kFlux] - channel.share);
    channel.share = jacobian[kFlux];
  }
}

}  // namespace subrayleigh
