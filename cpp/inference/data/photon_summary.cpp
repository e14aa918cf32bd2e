#include "inference/data/photon_summary.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

double rough_median(const double* x, std::size_t count) {
  std::array<double, 15> sample;
  const std::size_t size = std::min(count, sample.size());
  for (std::size_t i = 0; i < size; ++i) sample[i] = x[(2 * i + 1) * count / (2 * size)];
  std::nth_element(sample.begin(), sample.begin() + size / 2, sample.begin() + size);
  return sample[size / 2];
}

}  // namespace

PhotonSummary::PhotonSummary(const Instrument& instrument)
    : middle_(static_cast<int>((kMaxExtent + instrument.window()) / kFineBin)),
      touched_{middle_, middle_} {}

void PhotonSummary::clear() {
  if (!moments_.empty()) {
    std::fill(moments_.begin() + 4 * touched_.first, moments_.begin() + 4 * (touched_.last + 1), 0);
  }
  touched_ = {middle_, middle_};
  added_ = abandoned_ = 0;
}

void PhotonSummary::add(const double* x, std::size_t count, double shift, double factor) {
  if (count == 0) return;
  moments_.resize(4 * (2 * static_cast<std::size_t>(middle_) + 1));
  if (static_cast<double>(count) > this->count()) {
    const double median = (rough_median(x, count) - shift) * factor;
    if (added_ == 0 || std::abs(median - anchor_) > kMaxExtent + 8) {
      // The few photons so far were outliers.
      const double before = added_;
      clear();
      added_ = abandoned_ = before;
      anchor_ = median;
    }
  }
  constexpr std::size_t kBatch = 1 << 20;
  for (std::size_t start = 0; start < count; start += kBatch) {
    if (start > 0) check_interrupt();
    kernels().fold(x + start, std::min(kBatch, count - start), shift + anchor_ / factor,
                   factor / kFineBin, middle_, moments_.data(), touched_);
  }
  added_ += static_cast<double>(count);
}

double PhotonSummary::thin(double x, double kept, UndoLog& undo) {
  const int bin = middle_ + static_cast<int>(std::lround((x - anchor_) / kFineBin));
  const double before = photons(bin), lost = before - std::round(kept);
  if (lost <= 0) return 0;
  for (int power = 3; power > 0; --power)
    undo.set(moments_[4 * bin + power], moment(bin, power) * (1 - lost / before));
  undo.set(moments_[4 * bin], before - lost);
  undo.set(added_, added_ - lost);
  return lost;
}

double PhotonSummary::strays() const {
  double sum = abandoned_;
  for (int i = 0; i < 3 && !moments_.empty(); ++i) sum += photons(i) + photons(2 * middle_ - i);
  return sum;
}

BinRange PhotonSummary::occupied() const {
  BinRange range{std::max(touched_.first, 3), std::min(touched_.last, 2 * middle_ - 3)};
  while (range.first < range.last && photons(range.first) == 0) ++range.first;
  while (range.first < range.last && photons(range.last) == 0) --range.last;
  return range;
}

double PhotonSummary::weight(int bin) const {
  const auto kept = [&](int i) { return i > 2 && i < 2 * middle_ - 2; };
  double sum = kept(bin) ? moment(bin, 0) - moment(bin, 2) : 0;
  if (kept(bin - 1)) sum += (moment(bin - 1, 2) + moment(bin - 1, 1)) / 2;
  if (kept(bin + 1)) sum += (moment(bin + 1, 2) - moment(bin + 1, 1)) / 2;
  return sum;
}

}  // namespace subrayleigh
