#include "inference/search/stated_search.hpp"

#include "inference/search/joint_search.hpp"

namespace subrayleigh {
namespace {

/// With fewer of the response's parameters than this, the full search is as quick.
constexpr std::size_t kManyErrors = 8;
/// A rough maximum is climbed in full if it is within this of the best, and among so many.
constexpr double kRoughMargin = 12;
constexpr std::size_t kMostClimbs = 16;

/// The response's errors come last among the parameters, from `first` on.
std::vector<SorterExposure> thinned_exposures(Likelihood& full, int first) {
  SorterTerm& sorter = full.sorter();
  std::vector<SorterExposure> exposures;
  for (int e = 0; e < sorter.size(); ++e) exposures.push_back(sorter.exposure(e));
  // The errors' variance over the shot noise's, summed over the counts, bounds that of any
  // combination. It is taken for a small object and for a resolved one, at the main axis.
  double excess = 0;
  for (double theta : {0.3, 2.0}) {
    Parameters at = full.stated();
    at[kSize] = theta * theta;
    at[kAngle] = 0.7;
    if (full.free().has(kX)) move_to(main_axis(exposures), at);
    double sum = 0;
    for (int e = 0; e < sorter.size(); ++e) {
      for (const Count& count : sorter.counts(e, at)) {
        double variance = 0;
        for (int k = first; k < at.size(); ++k)
          variance += square(count.jacobian[k] * full.prior(k).deviation);
        sum += count.observed * std::min(variance / square(count.mean), 1.0);
      }
    }
    excess = std::max(excess, sum);
  }
  const double share = 1 / (1 + excess);
  for (SorterExposure& exposure : exposures) {
    for (Vector* values : {&exposure.counts, &exposure.live, &exposure.noise}) {
      for (double& value : *values) value *= share;
    }
  }
  return exposures;
}

}  // namespace

bool StatedSearch::serves(const Likelihood& full, const Assumptions& assumptions) {
  const Sorter& sorter = full.instrument().sorter();
  return !assumptions.general && sorter.errors.parameters.size() >= kManyErrors &&
         !sorter.errors.wide;
}

StatedSearch::StatedSearch(Likelihood& full, const Assumptions& assumptions)
    : full_(full),
      model_(full.instrument(), sized_object, true),
      thinned_(thinned_exposures(full, model_.size())),
      rough_(model_, full.data(), thinned_, assumptions) {}

std::vector<Maximum> StatedSearch::sorter_maxima() {
  return climbed(subrayleigh::sorter_maxima(rough_), {});
}

std::vector<Maximum> StatedSearch::joint_maxima(std::vector<Maximum> camera,
                                                std::vector<Maximum> maxima) {
  for (Maximum& maximum : camera) maximum.at.resize(model_.size());
  return climbed(subrayleigh::joint_maxima(rough_, camera, {}), std::move(maxima));
}

std::vector<Maximum> StatedSearch::climbed(const std::vector<Maximum>& rough,
                                           std::vector<Maximum> maxima) {
  for (std::size_t j = 0; j < std::min(rough.size(), kMostClimbs); ++j) {
    if (rough[j].value() < rough[0].value() - kRoughMargin) break;
    Parameters start = full_.stated();
    std::copy(rough[j].at.begin(), rough[j].at.end(), start.begin());
    record(full_, ascend_freely(full_, start, maxima.empty() ? -kInfinity : maxima[0].value()),
           maxima);
  }
  return maxima;
}

}  // namespace subrayleigh
