#include "inference/outliers/stray_counts.hpp"

#include <numeric>
#include <tuple>

#include "inference/likelihood/likelihood.hpp"
#include "inference/outliers/surprise.hpp"

namespace subrayleigh::screen {
namespace {

/// It takes so many records at one axis to show what is usual. One of them may be a burst, or one
/// in ten.
constexpr int kFewestRecords = 4, kRecordsToABurst = 10;

/// A burst has more than this many times the highest usual rate. A steady drift stays below it.
constexpr double kBurstFactor = 2;

/// The most counts for each unit of `bases` that is no burst.
double highest_rate(const Parameters& counts, const Parameters& bases) {
  SmallVector<int, kFewParameters> order(counts.size());
  std::iota(order.begin(), order.end(), 0);
  const auto rate = [&](int i) { return counts[i] / bases[i]; };
  const auto usual = order.begin() + std::max(counts.size() / kRecordsToABurst, 1);
  std::nth_element(order.begin(), usual, order.end(),
                   [&](int a, int b) { return rate(a) > rate(b); });
  // Three more counts allow for a rate that gave none by chance.
  double count = 3, base = 0;
  for (auto i = usual; i != order.end(); ++i) count += counts[*i], base += bases[*i];
  return kBurstFactor * std::max(rate(*usual), count / base);
}

/// The records at each axis that has enough of them, with the stated modes and focus.
std::vector<std::vector<int>> groups_by_axis(const std::vector<SorterExposure>& timeline) {
  SmallVector<int, 2 * kFewParameters> order;
  for (int r = 0; r < static_cast<int>(timeline.size()); ++r) {
    if (!timeline[r].program && timeline[r].focus == 0) order.push_back(r);
  }
  const auto key = [&](int r) { return std::tuple(timeline[r].axis.x, timeline[r].axis.y, r); };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return key(a) < key(b); });
  std::vector<std::vector<int>> groups;
  for (int *first = order.begin(), *end = first; first != order.end(); first = end) {
    while (end != order.end() && timeline[*end].axis == timeline[*first].axis) ++end;
    if (end - first >= kFewestRecords) groups.emplace_back(first, end);
  }
  return groups;
}

}  // namespace

std::vector<int> find_bursts(const Evidence& evidence, double sets) {
  const std::vector<SorterExposure>& timeline = evidence.timeline();
  // A stage that wanders changes the counts at one axis by any factor.
  if (evidence.instrument().sorter().wanders()) return {};
  const int channels = evidence.instrument().sorter().channels();
  std::vector<int> found;
  for (const std::vector<int>& group : groups_by_axis(timeline)) {
    const double least = threshold(static_cast<double>(timeline.size()) * channels, sets);
    const auto size = static_cast<int>(group.size());
    for (int c = 0; c < channels; ++c) {
      Parameters counts, times, others;
      for (int r : group) {
        const double all = std::max(total(timeline[r].counts), 0.0);
        const double own = std::max(timeline[r].counts[c], 0.0);
        counts.push_back(own);
        times.push_back(timeline[r].duration);
        others.push_back(channels == 1 ? timeline[r].duration : std::max(all - own, 0.0) + 1);
      }
      const double by_time = highest_rate(counts, times), by_light = highest_rate(counts, others);
      const double whole = std::accumulate(times.begin(), times.end(), 0.0);
      for (int i = 0; i < size; ++i) {
        const double most = std::max(by_time * times[i], by_light * others[i]);
        const double noise = timeline[group[i]].added_noise(c);
        if (counts[i] > most && 3 * times[i] < whole &&
            surprise(counts[i] + noise, most + noise, 1) > least)
          found.push_back(group[i]);
      }
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

std::vector<std::array<int, 2>> find_excess_counts(Estimate& estimate, double sets) {
  Evidence& evidence = estimate.evidence();
  const Sorter& sorter = evidence.instrument().sorter();
  Likelihood likelihood(evidence.model(), evidence.camera(), evidence.timeline(),
                        estimate.assumptions());
  Parameters fit = estimate.parameters();
  likelihood.confine(fit);
  const int records = likelihood.sorter().size();
  const double least = threshold(1.0 * records * sorter.channels(), sets);
  std::vector<std::array<int, 2>> found;
  for (int r = 0; r < records; ++r) {
    const std::vector<Count>& counts = likelihood.sorter().counts(r, fit);
    for (int c = 0; c < sorter.channels(); ++c) {
      if (surprise(counts[c].observed, counts[c].mean, 1) > least) found.push_back({r, c});
    }
  }
  return found;
}

}  // namespace subrayleigh::screen
