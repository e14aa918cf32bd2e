#include "inference/camera_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Sizes a strip, with every bin left out: a count of 1 with a mean of 1 adds nothing to any sum.
void blank(Strip& strip, double origin, int size) {
  strip.origin = origin;
  strip.size = size;
  strip.points = strip.open = false;
  for (Vector* row : {&strip.counts, &strip.noise}) row->assign(padded(size), 1.0);
  for (Vector* row : {&strip.exposure, &strip.time, &strip.recorded}) row->assign(padded(size), 0);
}

void fill(Strip& strip, int bin, double count, double exposure) {
  strip.counts[bin] = strip.recorded[bin] = count;
  strip.exposure[bin] = exposure;
  strip.noise[bin] = 0;
}

/// Empty bins kept beside an open strip. With very many photons, the light that misses the strip
/// must be too little to matter, since 1 - sum cannot give it to enough digits.
int margin(double photons) { return photons > 1e7 ? 24 : 1; }

}  // namespace

CameraData::CameraData(const Instrument& instrument)
    : instrument_(instrument), photons_(instrument) {}

void CameraData::clear() {
  photons_.clear();
  sheets_.clear();
  time_ = photon_time_ = 0;
  lit_ = false;
  ++revision_;
}

void CameraData::add_photons(const double* x, std::size_t count, Point shift, double factor) {
  photons_.add(x, count, shift.x, factor);
  ++revision_;
}

void CameraData::add_photon_time(double duration) {
  photon_time_ += duration;
  time_ += duration;
  ++revision_;
}

void CameraData::add_frame(const FrameView& frame) {
  auto sheet = std::find_if(sheets_.begin(), sheets_.end(), [&](const Sheet& other) {
    return other.origin == frame.window.origin.x &&
           static_cast<int>(other.counts.size()) == frame.window.columns;
  });
  if (sheet == sheets_.end()) {
    const Vector zeros(frame.window.columns);
    sheet = sheets_.insert(sheet, {frame.window.origin.x, zeros, zeros, zeros});
  }
  const Vector& flat = instrument_.camera().flat;
  const auto add = [&, duration = frame.duration](auto reads_of) {
    for (int i = 0; i < frame.window.columns; ++i) {
      const double reads = reads_of(i);
      if (reads == 0) continue;
      sheet->counts[i] += frame.counts[i];
      sheet->time[i] += reads * duration;
      sheet->reads[i] += reads;
    }
    for (int i = 0; i < frame.window.columns && !lit_; ++i)
      lit_ = reads_of(i) > 0 && frame.counts[i] > 0;
  };
  const double rows = frame.read_outs;
  if (!frame.reads && flat.empty()) {
    // With no pixel left out, the loop vectorises.
    add([rows](int) { return rows; });
  } else {
    add([&](int i) {
      if (!flat.empty() && flat[i] == 0) return 0.0;
      return frame.reads ? frame.reads[i] : rows;
    });
  }
  time_ += frame.read_outs * frame.duration;
  ++revision_;
}

const std::vector<Strip>& CameraData::strips() {
  if (laid_ == revision_) return strips_;
  const bool photons = photons_.count() > 0;
  strips_.resize(sheets_.size() + photons);
  if (photons) lay_photons(strips_.back());
  for (std::size_t i = 0; i < sheets_.size(); ++i) {
    if (instrument_.camera().ideal()) {
      lay_bins(sheets_[i], strips_[i]);
    } else {
      lay_pixels(sheets_[i], strips_[i]);
    }
  }
  for (Strip& strip : strips_) {
    const std::size_t size = strip.counts.size();
    strip.reference.resize(size);
    strip.inverse_reference.resize(size);
    for (std::size_t i = 0; i < size; ++i) strip.reference[i] = std::max(strip.counts[i], 1.0);
    for (std::size_t i = 0; i < size; ++i) strip.inverse_reference[i] = 1 / strip.reference[i];
  }
  laid_ = revision_;
  return strips_;
}

void CameraData::lay_photons(Strip& strip) const {
  BinRange range = photons_.occupied();
  int pad = margin(photons_.count());
  if (!instrument_.compact()) {
    // Heavy tails have no last photon: the strip is a sensor around the bulk of the light.
    const double outer = std::floor(0.01 * photons_.count());
    for (double n = 0; (n += photons_.photons(range.first)) <= outer;) ++range.first;
    for (double n = 0; (n += photons_.photons(range.last)) <= outer;) --range.last;
    pad = static_cast<int>(0.875 * instrument_.window() / kFineBin);
  }
  const int first = std::max(range.first - pad, photons_.all().first);
  const int size = std::min(range.last + pad, photons_.all().last) + 1 - first;
  blank(strip, photons_.centre(first), size);
  strip.open = instrument_.compact();
  strip.points = instrument_.has_moments();
  for (int i = 0; i < size; ++i) {
    fill(strip, i, photons_.photons(first + i), photon_time_ * instrument_.camera().efficiency);
    if (strip.points) strip.counts[i] = photons_.weight(first + i);
  }
}

void CameraData::lay_bins(const Sheet& sheet, Strip& strip) const {
  const int size = static_cast<int>(sheet.counts.size());
  int first = 0, last = size - 1;
  if (instrument_.compact()) {
    while (first < last && sheet.counts[first] == 0) ++first;
    while (first < last && sheet.counts[last] == 0) --last;
    const int pad = margin(std::accumulate(sheet.counts.begin(), sheet.counts.end(), 0.0));
    first -= pad;
    last += pad;
  }
  blank(strip, sheet.origin + kFineBin * first, last + 1 - first);
  strip.open = instrument_.compact();
  const double exposure = sheet.time[0] * instrument_.camera().efficiency;
  for (int i = first; i <= last; ++i) {
    fill(strip, i - first, i >= 0 && i < size ? sheet.counts[i] : 0, exposure);
  }
}

void CameraData::lay_pixels(const Sheet& sheet, Strip& strip) const {
  const Camera& camera = instrument_.camera();
  const int size = static_cast<int>(sheet.counts.size());
  double read_variance = square(camera.read_noise);
  if (read_variance == 0) {
    // Negative values need some read noise to explain them, and are a measure of it.
    double squares = 0, reads = 0;
    for (int i = 0; i < size; ++i) {
      if (sheet.counts[i] >= 0) continue;
      squares += square(sheet.counts[i]);
      reads += sheet.reads[i];
    }
    if (reads > 0) read_variance = squares / reads;
  }
  blank(strip, sheet.origin, size);
  for (int i = 0; i < size; ++i) {
    if (sheet.reads[i] == 0) continue;
    const double shift = sheet.reads[i] * read_variance;
    fill(strip, i, sheet.counts[i], sheet.time[i] * camera.response(i));
    strip.counts[i] += shift;
    strip.noise[i] = shift;
    strip.time[i] = sheet.time[i];
  }
}

}  // namespace subrayleigh
