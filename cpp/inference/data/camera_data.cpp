#include "inference/data/camera_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/data/folded_tails.hpp"

namespace subrayleigh {
namespace {

/// Empty bins kept beside an open grid. With very many photons, the light that misses the grid
/// must be too little to matter, since 1 - sum cannot give it to enough digits.
int margin(double photons) { return photons > 1e7 ? 24 : 1; }

}  // namespace

CameraData::CameraData(const Instrument& instrument)
    : instrument_(instrument), photons_(instrument), tiles_(instrument) {}

void CameraData::clear() {
  undo_.roll_back();
  photons_.clear();
  if (instrument_.dimensions() == 2) tiles_.clear();
  coadded_.clear();
  windows_.clear();
  time_ = photon_time_ = 0;
  lit_ = binned_ = false;
  saturated_ = negatives_ = 0;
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

void CameraData::add_raw(const RawFrame& frame) {
  const auto part = instrument_.camera().part(frame.window);
  electrons_.convert(part ? *part : instrument_.camera(), frame);
  const double* counts = electrons_.counts;
  saturated_ += electrons_.saturated;
  if (instrument_.camera().read_noise == 0) {
    negatives_ += static_cast<int>(
        std::count_if(counts, counts + frame.pixels(), [](double n) { return n < 0; }));
  }
  add_frame({frame.window, counts, frame.duration, 1.0 * frame.read_outs,
             electrons_.reads.empty() ? nullptr : electrons_.reads.data()});
  if (frame.pixels() > kWholeImage) electrons_ = {};
}

void CameraData::exclude(std::vector<ExcludedBin>& bins) {
  undo_.roll_back();
  ++revision_;
  const Camera& camera = instrument_.camera();
  for (ExcludedBin& bin : bins) {
    if (camera.ideal()) {
      bin.lost = instrument_.dimensions() == 1 ? photons_.thin(bin.place.x, bin.kept, undo_)
                                               : tiles_.thin(bin.place, bin.kept, undo_);
      continue;
    }
    CoaddedFrames& frames = coadded_[bin.grid];
    const Point steps = 1 / camera.pitch * (bin.place - frames.window.origin);
    const auto i = std::lround(steps.y) * frames.window.columns + std::lround(steps.x);
    bin.lost = frames.counts[i];
    for (Vector* sums : {&frames.counts, &frames.time, &frames.reads}) undo_.set((*sums)[i], 0);
  }
  lit_ = std::any_of(coadded_.begin(), coadded_.end(), [](const CoaddedFrames& frames) {
    return std::any_of(frames.counts.begin(), frames.counts.end(), [](double n) { return n > 0; });
  });
}

void CameraData::add_frame(const FrameView& frame) {
  binned_ = instrument_.camera().ideal();
  if (instrument_.dimensions() == 2 && instrument_.camera().ideal()) {
    tiles_.add(frame.window, frame.counts);
    return add_photon_time(frame.duration);
  }
  const int size = frame.window.columns * frame.window.rows;
  auto frames = coadded_.begin() + index_of(frame.window);
  if (instrument_.camera().ideal()) {
    if (frames == coadded_.end())
      frames = coadded_.insert(frames, {frame.window, Vector(size), {0}, {}});
    return add_bins(frame, *frames);
  }
  if (frames == coadded_.end()) {
    frames = coadded_.insert(frames, {frame.window, Vector(size), Vector(size), Vector(size),
                                      instrument_.camera().part(frame.window)});
  }
  const Vector& flat = (frames->part ? *frames->part : instrument_.camera()).flat;
  const auto add = [&, duration = frame.duration](auto reads_of) {
    for (int i = 0; i < size; ++i) {
      const double reads = reads_of(i);
      if (reads == 0) continue;
      frames->counts[i] += frame.counts[i];
      frames->time[i] += reads * duration;
      frames->reads[i] += reads;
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

std::ptrdiff_t CameraData::index_of(const Window& window) {
  const auto count = static_cast<std::ptrdiff_t>(coadded_.size());
  if (count == 0 || coadded_[0].window == window) return 0;
  return windows_
      .try_emplace({window.origin.x, window.origin.y, window.focus, window.columns, window.rows},
                   count)
      .first->second;
}

void CameraData::adopt(std::vector<BinnedCounts> grids, double time) {
  clear();
  grids_ = std::move(grids);
  time_ = time;
  laid_ = revision_;
  for (BinnedCounts& grid : grids_) {
    grid.finish();
    lit_ = lit_ || largest(grid.recorded) > 0;
  }
}

void CameraData::copy_photons(const CameraData& other) {
  clear();
  photons_ = other.photons_;
  tiles_.copy(other.tiles_);
  time_ = photon_time_ = other.photon_time_;
}

bool CameraData::multiplied() {
  return instrument_.camera().excess_noise > 1 &&
         std::any_of(grids().begin(), grids().end(),
                     [](auto& grid) { return grid.multiplied.size() > 0; });
}

void CameraData::add_bins(const FrameView& frame, CoaddedFrames& frames) {
  const double* counts = frame.counts;
  const std::size_t size = frames.counts.size();
  for (std::size_t i = 0; i < size; ++i) frames.counts[i] += counts[i];
  // The light is most often in the middle.
  const auto positive = [](double count) { return count > 0; };
  lit_ = lit_ || (size > 0 && counts[size / 2] > 0) || std::any_of(counts, counts + size, positive);
  frames.time[0] += frame.read_outs * frame.duration;
  time_ += frame.read_outs * frame.duration;
  ++revision_;
}

const std::vector<Piece>& CameraData::pieces() {
  if (pieced_ == revision_) return pieces_;
  pieces_.clear();
  const bool tabulated = instrument_.dimensions() == 1 && instrument_.priors().psf_known();
  if (grids().size() == 1 && fold_tails(instrument_, grids_[0], folded_)) {
    for (const BinnedCounts& grid : folded_) {
      pieces_.push_back(
          {&grid, pieces_.empty() ? &instrument_.bins() : &instrument_.folded_bins()});
    }
  } else {
    for (const BinnedCounts& grid : grids_) {
      const ImageTable* table = !tabulated    ? nullptr
                                : grid.points ? &instrument_.points()
                                              : &instrument_.bins();
      pieces_.push_back({&grid, table});
    }
  }
  pieced_ = revision_;
  return pieces_;
}

const std::vector<BinnedCounts>& CameraData::grids() {
  if (laid_ == revision_) return grids_;
  const bool photons = photons_.count() > 0 || tiles_.count() > 0;
  grids_.resize(coadded_.size() + photons);
  if (photons) lay_photons(grids_.back());
  for (std::size_t i = 0; i < coadded_.size(); ++i) {
    if (instrument_.camera().ideal()) {
      lay_bins(coadded_[i], grids_[i]);
    } else {
      coadded_[i].lay_pixels(instrument_, grids_[i]);
    }
  }
  for (BinnedCounts& grid : grids_) grid.finish();
  laid_ = revision_;
  return grids_;
}

void CameraData::lay_photons(BinnedCounts& grid) const {
  if (tiles_.count() > 0) return tiles_.lay(photon_time_ * instrument_.camera().efficiency, grid);
  BinRange range = photons_.occupied();
  int pad = margin(photons_.count());
  if (!instrument_.compact()) {
    // Heavy tails have no last photon: the grid is a sensor around the bulk of the light.
    const double outer = std::floor(0.01 * photons_.count());
    for (double n = 0; (n += photons_.photons(range.first)) <= outer;) ++range.first;
    for (double n = 0; (n += photons_.photons(range.last)) <= outer;) --range.last;
    pad = static_cast<int>(0.875 * instrument_.window() / kFineBin);
  }
  const int first = std::max(range.first - pad, photons_.all().first);
  const int size = std::min(range.last + pad, photons_.all().last) + 1 - first;
  grid.blank({{photons_.centre(first)}, size});
  grid.cropped = !instrument_.compact();
  grid.open = instrument_.compact();
  grid.points = instrument_.has_moments();
  for (int i = 0; i < size; ++i) {
    grid.fill(i, photons_.photons(first + i), photon_time_ * instrument_.camera().efficiency);
    if (grid.points) grid.counts[i] = photons_.weight(first + i);
  }
}

void CameraData::lay_bins(const CoaddedFrames& frames, BinnedCounts& grid) const {
  const int size = static_cast<int>(frames.counts.size());
  int first = 0, last = size - 1;
  if (instrument_.compact()) {
    while (first < last && frames.counts[first] == 0) ++first;
    while (first < last && frames.counts[last] == 0) --last;
    const int pad = margin(std::reduce(&frames.counts[first], &frames.counts[last] + 1));
    first -= pad;
    last += pad;
  }
  grid.blank({{frames.window.origin.x + kFineBin * first}, last + 1 - first});
  grid.cropped = !instrument_.compact();
  grid.open = instrument_.compact();
  const double exposure = frames.time[0] * instrument_.camera().efficiency;
  const int from = std::max(first, 0), to = std::min(last + 1, size);
  std::copy(frames.counts.begin() + from, frames.counts.begin() + to, &grid.recorded[from - first]);
  expose_evenly(grid, exposure);
}

}  // namespace subrayleigh
