#include "inference/camera_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/folded_tails.hpp"

namespace subrayleigh {
namespace {

/// Empty bins kept beside an open strip. With very many photons, the light that misses the strip
/// must be too little to matter, since 1 - sum cannot give it to enough digits.
int margin(double photons) { return photons > 1e7 ? 24 : 1; }

}  // namespace

CameraData::CameraData(const Instrument& instrument)
    : instrument_(instrument), photons_(instrument), tiles_(instrument) {}

void CameraData::clear() {
  photons_.clear();
  if (instrument_.dimensions() == 2) tiles_.clear();
  sheets_.clear();
  time_ = photon_time_ = 0;
  lit_ = false;
  ++revision_;
}

void CameraData::add_photons(const double* x, std::size_t count, Point shift, double factor) {
  if (instrument_.dimensions() == 1) {
    photons_.add(x, count, shift.x, factor);
  } else {
    tiles_.add(x, count, shift, factor);
  }
  ++revision_;
}

void CameraData::add_photon_time(double duration) {
  photon_time_ += duration;
  time_ += duration;
  ++revision_;
}

void CameraData::add_frame(const FrameView& frame) {
  if (instrument_.dimensions() == 2 && instrument_.camera().ideal()) {
    tiles_.add(frame.window, frame.counts);
    return add_photon_time(frame.duration);
  }
  const int size = frame.window.columns * frame.window.rows;
  auto sheet = std::find_if(sheets_.begin(), sheets_.end(), [&](const Sheet& other) {
    return other.window.origin == frame.window.origin &&
           other.window.columns == frame.window.columns && other.window.rows == frame.window.rows;
  });
  if (instrument_.camera().ideal()) {
    if (sheet == sheets_.end())
      sheet = sheets_.insert(sheet, {frame.window, Vector(size), {0}, {}});
    return add_bins(frame, *sheet);
  }
  if (sheet == sheets_.end()) {
    sheet = sheets_.insert(sheet, {frame.window, Vector(size), Vector(size), Vector(size)});
  }
  const Vector& flat = instrument_.camera().flat;
  const auto add = [&, duration = frame.duration](auto reads_of) {
    for (int i = 0; i < size; ++i) {
      const double reads = reads_of(i);
      if (reads == 0) continue;
      sheet->counts[i] += frame.counts[i];
      sheet->time[i] += reads * duration;
      sheet->reads[i] += reads;
    }
    for (int i = 0; i < size && !lit_; ++i) lit_ = reads_of(i) > 0 && frame.counts[i] > 0;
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

void CameraData::adopt(std::vector<Strip> strips, double time) {
  clear();
  strips_ = std::move(strips);
  time_ = time;
  laid_ = revision_;
  for (Strip& strip : strips_) {
    strip.finish();
    lit_ = lit_ || *std::max_element(strip.recorded.begin(), strip.recorded.end()) > 0;
  }
}

void CameraData::add_bins(const FrameView& frame, Sheet& sheet) {
  const double* counts = frame.counts;
  const std::size_t size = sheet.counts.size();
  for (std::size_t i = 0; i < size; ++i) sheet.counts[i] += counts[i];
  // The light is most often in the middle.
  const auto positive = [](double count) { return count > 0; };
  lit_ = lit_ || (size > 0 && counts[size / 2] > 0) || std::any_of(counts, counts + size, positive);
  sheet.time[0] += frame.read_outs * frame.duration;
  time_ += frame.read_outs * frame.duration;
  ++revision_;
}

const std::vector<Piece>& CameraData::pieces() {
  if (pieced_ == revision_) return pieces_;
  pieces_.clear();
  const bool tabulated = instrument_.dimensions() == 1 && instrument_.doubts().width.known();
  if (strips().size() == 1 && fold_tails(instrument_, strips_[0], folded_)) {
    for (const Strip& strip : folded_) {
      pieces_.push_back(
          {&strip, pieces_.empty() ? &instrument_.bins() : &instrument_.folded_bins()});
    }
  } else {
    for (const Strip& strip : strips_) {
      const ImageTable* table = !tabulated     ? nullptr
                                : strip.points ? &instrument_.points()
                                               : &instrument_.bins();
      pieces_.push_back({&strip, table});
    }
  }
  pieced_ = revision_;
  return pieces_;
}

const std::vector<Strip>& CameraData::strips() {
  if (laid_ == revision_) return strips_;
  const bool photons = photons_.count() > 0 || tiles_.count() > 0;
  strips_.resize(sheets_.size() + photons);
  if (photons) lay_photons(strips_.back());
  for (std::size_t i = 0; i < sheets_.size(); ++i) {
    if (instrument_.camera().ideal()) {
      lay_bins(sheets_[i], strips_[i]);
    } else {
      sheets_[i].lay_pixels(instrument_, strips_[i]);
    }
  }
  for (Strip& strip : strips_) strip.finish();
  laid_ = revision_;
  return strips_;
}

void CameraData::lay_photons(Strip& strip) const {
  if (tiles_.count() > 0) return tiles_.lay(photon_time_ * instrument_.camera().efficiency, strip);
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
  strip.blank({{photons_.centre(first)}, size});
  strip.cropped = !instrument_.compact();
  strip.open = instrument_.compact();
  strip.points = instrument_.has_moments();
  for (int i = 0; i < size; ++i) {
    strip.fill(i, photons_.photons(first + i), photon_time_ * instrument_.camera().efficiency);
    if (strip.points) strip.counts[i] = photons_.weight(first + i);
  }
}

void CameraData::lay_bins(const Sheet& sheet, Strip& strip) const {
  const int size = static_cast<int>(sheet.counts.size());
  int first = 0, last = size - 1;
  if (instrument_.compact()) {
    while (first < last && sheet.counts[first] == 0) ++first;
    while (first < last && sheet.counts[last] == 0) --last;
    const int pad = margin(std::reduce(&sheet.counts[first], &sheet.counts[last] + 1));
    first -= pad;
    last += pad;
  }
  strip.blank({{sheet.window.origin.x + kFineBin * first}, last + 1 - first});
  strip.cropped = !instrument_.compact();
  strip.open = instrument_.compact();
  const double exposure = sheet.time[0] * instrument_.camera().efficiency;
  const int from = std::max(first, 0), to = std::min(last + 1, size);
  std::copy(sheet.counts.begin() + from, sheet.counts.begin() + to, &strip.recorded[from - first]);
  expose_evenly(strip, exposure);
}

}  // namespace subrayleigh
