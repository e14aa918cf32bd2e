// The scans of a camera's search, for data that its survey does not settle.
#include <algorithm>
#include <cmath>
#include <deque>

#include "inference/search/camera_search.hpp"

namespace subrayleigh {
namespace {

/// A rival to a detected object is larger by at most two pixels and so many PSF widths.
constexpr double kLitMargin = 3;

}  // namespace

void CameraSearch::scan_size(const Parameters& from, int pivot, Point place) {
  const Instrument& instrument = likelihood_.instrument();
  const double span = instrument.source().span(), now = span * std::sqrt(from[kSize]);
  const double low = span * std::sqrt(likelihood_.least(kSize));
  const double lit = span * theta_of(best().at) + 2 * instrument.imager().pitch() + kLitMargin;
  const double high = std::min(span * std::sqrt(likelihood_.most(kSize)),
                               map_.shows(Finding::detected) ? lit : kInfinity);
  const double finest = (instrument.gaussian() ? 0.5 : 0.3) / instrument.sharpness();

  std::vector<Candidate> scan;
  for (double extent = low;;) {
    Parameters at = from;
    at[kSize] = square(extent / span);
    marks_.pin(pivot, place, at);
    scan.push_back(screen(at));
    if (extent >= high || scan.back().value == -1e300) break;
    if (too_large(extent, scan.back().value)) break;
    // Past this, more of the object may leave the sensor, but little else changes.
    const double beyond = std::max(marks_.overhang(likelihood_.data().grids(), at) - 3, 0.0);
    const double gap = std::min(std::abs(extent - now), 2 * extent);
    // A scan passes through the fit that it comes from, whose peak is then known for what it is.
    const double next = std::min(extent + finest + 0.08 * gap + 0.5 * beyond, high);
    extent = extent < now && now < next ? now : next;
  }
  climb_scan_peaks(scan, 2);
}

void CameraSearch::scan_place(const Parameters& from) {
  const Instrument& instrument = likelihood_.instrument();
  const Point along{std::cos(from[kAngle]), std::sin(from[kAngle])};
  const double reach = 4 + std::sqrt(from[kSize]) * instrument.source().span();
  for (int axis = 0; axis < instrument.dimensions(); ++axis) {
    const double end = axis == 0 ? reach : 3;
    const double finest = instrument.gaussian() || instrument.dimensions() == 2 ? 0.5 : 0.1;
    std::vector<Candidate> scan;
    std::deque<double> shifts{0};
    while (shifts.back() < end) {
      shifts.push_back(1.1 * shifts.back() + finest);
      shifts.push_front(-shifts.back());
    }
    for (double shift : shifts) {
      Parameters at = from;
      move_to(centroid_of(from) + shift * (axis == 0 ? along : across(along)), at);
      scan.push_back(screen(at));
    }
    climb_scan_peaks(scan, 2);
  }
  // Each landmark where another one is now.
  std::vector<Candidate> swaps;
  for (int i = 0; i < marks_.size() && !marks_.extended(); ++i) {
    for (int j = 0; j < marks_.size(); ++j) {
      Parameters at = from;
      marks_.pin(i, marks_.place(j, from), at);
      if (i != j) swaps.push_back(screen(at));
    }
  }
  climb_best(swaps, 1);
}

void CameraSearch::scan_angle(const Parameters& from) {
  const double extent = std::sqrt(from[kSize]) * likelihood_.instrument().source().span();
  const int count = static_cast<int>(std::min(4 + extent, 10.0) * likelihood_.period() / 2);
  std::vector<Candidate> scan;
  for (int i = 0; i <= count; ++i) {
    Parameters at = from;
    at[kAngle] += likelihood_.period() * i / count;
    if (marks_.faintest(from) < 0.2 && !marks_.extended()) {
      const int bright = likelihood_.free().has(kBrightness) && from[kBrightness] > 0.5;
      marks_.pin(bright, marks_.place(bright, from), at);
    }
    scan.push_back(screen(at));
  }
  climb_scan_peaks(scan, 2);
}

void CameraSearch::scan_pixel(const Parameters& from) {
  // With so few numbers the fits lie in narrow valleys, where a start's own value says nothing.
  const Instrument& instrument = likelihood_.instrument();
  const double pitch = instrument.imager().pitch(), span = instrument.source().span();
  const double now = span * std::sqrt(from[kSize]), step = std::max(pitch / 3, 0.6);
  const bool plane = instrument.dimensions() == 2;
  for (int i = -4; i <= 5; i += 1 + plane) {
    if (now + step * i < -step) continue;
    for (int j = -1; j <= 1; ++j) {
      Parameters at = from;
      at[kSize] = square(std::max(now + step * i, 0.0) / span);
      at[plane ? int{kAngle} : kX] += j * (plane ? 2 * kPi / 3 : step);
      climb(at);
    }
  }
}

void CameraSearch::explore() {
  const Instrument& instrument = likelihood_.instrument();
  const Selection& free = likelihood_.free();
  // The patches of the survey are matched to a line or a disk. If they show only noise, scans with
  // hundreds of emitters would trade one of its peaks for the next.
  if (instrument.dimensions() == 2 && marks_.even() && instrument.camera().noisy() &&
      signal_of(best()) < kLocatedSignal)
    return;
  const int pivots = std::min(marks_.size(), instrument.dimensions() == 1 ? 8 : 2);
  const std::size_t spots = map_.shows(Finding::detected) ? 0 : 3 - instrument.dimensions();
  for (std::size_t f = 0; f < std::min(map_.features.size(), spots); ++f) {
    for (int mark = 0; mark < pivots; ++mark) {
      scan_size(Parameters(best().at), mark, map_.features[f].place);
    }
  }
  for (int round = 0; round < 4; ++round) {
    const Maximum from = best();
    for (int mark = 0; mark < pivots; ++mark) scan_size(from.at, mark, marks_.place(mark, from.at));
    if (free.has(kX)) scan_place(from.at);
    if (free.has(kAngle)) scan_angle(from.at);
    if (!marks_.extended() && !map_.shows(Finding::detected)) {
      const int bright = free.has(kBrightness) && from.at[kBrightness] > 0.5;
      try_pairs(marks_.place(bright, from.at), from.at[kFlux], leftovers(from.at, 4));
    }
    if (is_coarse()) scan_pixel(from.at);
    if (best().value() < from.value() + 0.01) break;
  }
}

}  // namespace subrayleigh
