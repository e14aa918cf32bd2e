#include "simulation/scatter.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The bins that the vector lanes are working on: a lane each, or two in the plane. Photons that
/// follow each other so fall in different bins, which also lets a fold run at full speed.
class Slots {
 public:
  Slots(const Window& window, double pitch, const Vector& shares, const Vector& counts)
      : window_(window),
        pitch_(pitch),
        shares_(shares),
        counts_(counts),
        axes_(window.rows > 1 ? 2 : 1),
        unseen_(static_cast<int>(counts.size())) {
    double half = std::accumulate(counts.begin(), counts.end(), 0.0) / 2;
    while ((half -= counts[next_]) > 0) ++next_;
  }

  int axes() const { return axes_; }
  int size() const { return kLanes / axes_; }
  bool busy(int slot) const { return left_[slot] > 0; }
  const BinShapes& shapes() const { return shapes_; }

  /// Gives idle slots work, and returns how many photons each of them now has at least.
  double fill() {
    const auto begin = left_.begin(), end = begin + size();
    for (int slot = 0; slot < size(); ++slot) {
      if (busy(slot)) continue;
      if (const int bin = next_lit(); bin >= 0) {
        assign(slot, bin, counts_[bin]);
      } else if (const auto most = std::max_element(begin, end); *most > 1) {
        assign(slot, bins_[most - begin], std::floor(*most / 2));
        *most -= left_[slot];
      }
    }
    return *std::min_element(begin, end);
  }

  void finish(int photons) {
    for (double& left : left_) left -= photons;
  }

 private:
  int next_lit() {
    while (unseen_-- > 0) {
      const int bin = next_;
      if (++next_ == static_cast<int>(counts_.size())) next_ = 0;
      if (counts_[bin] > 0) return bin;
    }
    return -1;
  }

  void assign(int slot, int bin, double photons) {
    bins_[slot] = bin;
    left_[slot] = photons;
    const int columns = window_.columns;
    shape(slot * axes_, bin, window_.origin.x, bin % columns, columns, 1);
    if (axes_ == 2)
      shape(2 * slot + 1, bin, window_.origin.y, bin / columns, window_.rows, columns);
  }

  void shape(int lane, int bin, double origin, int index, int size, int stride) {
    const bool inner = index > 0 && index + 1 < size;
    const double before = inner ? shares_[bin - stride] / shares_[bin] : 1;
    const double after = inner ? shares_[bin + stride] / shares_[bin] : 1;
    shapes_.centre[lane] = origin + pitch_ * index;
    shapes_.slope[lane] = std::clamp((after - before) / 2, -2.0, 2.0);
    shapes_.warp[lane] = std::max((2 - before - after) / 6, -1.0);
  }

  const Window& window_;
  double pitch_;
  const Vector &shares_, &counts_;
  int axes_, unseen_, next_ = 0;
  std::array<double, kLanes> left_{};
  std::array<int, kLanes> bins_{};
  BinShapes shapes_{};
};

}  // namespace

void scatter_photons(const Window& window, double pitch, const Vector& shares, const Vector& counts,
                     LaneStates& lanes, const Sink& sink) {
  constexpr int kRows = 128;
  alignas(64) double batch[kRows * kLanes];
  Slots slots(window, pitch, shares, counts);
  int held = 0;
  for (double least; (least = slots.fill()) > 0;) {
    const int rows = static_cast<int>(std::min<double>(least, kRows - held));
    kernels().scatter(lanes, slots.shapes(), pitch, batch + held * kLanes, rows);
    slots.finish(rows);
    if ((held += rows) == kRows) {
      check_interrupt();
      sink(batch, held * slots.size());
      held = 0;
    }
  }
  // What is left is one photon in each of some slots.
  double* last = batch + held * kLanes;
  kernels().scatter(lanes, slots.shapes(), pitch, last, 1);
  int kept = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    if (slots.busy(lane / slots.axes())) last[kept++] = last[lane];
  }
  sink(batch, (held * kLanes + kept) / slots.axes());
}

}  // namespace subrayleigh
