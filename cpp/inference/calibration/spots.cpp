#include "inference/calibration/spots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/calibration/spot_fit.hpp"
#include "inference/data/coadded_frames.hpp"
#include "inference/likelihood/line_camera.hpp"
#include "inference/search/features.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh::calibration {
namespace {

/// The box that best picks out a Gaussian is this many deviations wide, and holds this share of it
/// along each axis.
constexpr double kBoxWidth = 2.8, kBoxShare = 0.84;

/// How far around its spot an image is used, in widths.
constexpr double kSky = 10;

/// Counts that every pixel expects at least, so that one stray photon cannot veto a shape.
constexpr double kStrayRate = 1e-6;

/// How many deviations high a flux must be, on a line and in the plane: the brightest of many noisy
/// places is picked.
constexpr double kLeastHeight[] = {4, 5};

/// In widths: nearer light than this may be the PSF's own, and more so if it has aberrations.
constexpr double kNearestNeighbour = 4.5, kNearestPastAberrations = 8;
/// A neighbour is so many deviations high, and so many times as bright as other places that far.
constexpr double kNeighbourHeight = 7, kLopsided = 5;
/// In widths. A Gaussian has 4e-6 of its light further out.
constexpr double kNeighbourRadius = 5;
constexpr int kMostNeighbours = 8;
/// Of the spot's light. Anything fainter moves no width, and may be a speckle.
constexpr double kFaintestNeighbour = 0.02;

/// The count of one read-out in each pixel, with the gaps bridged and the mean taken off.
Vector contrasts(const Vector& counts, const Vector& reads) {
  Vector values(counts.size());
  std::ptrdiff_t last = -1;
  for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(counts.size()); ++i) {
    if (reads[i] == 0) continue;
    values[i] = counts[i] / reads[i];
    const double slope = last < 0 ? 0 : (values[i] - values[last]) / (i - last);
    for (std::ptrdiff_t gap = last + 1; gap < i; ++gap) values[gap] = values[i] - slope * (i - gap);
    last = i;
  }
  std::fill(values.begin() + last, values.end(), values[last]);
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
  for (double& value : values) value -= mean;
  return values;
}

double stated_spread(const Instrument& instrument, double focus) {
  const Departures* departures = instrument.departures();
  return departures ? departures->spread(departures->stated().begin(), focus) : 0;
}

/// Leaves out the pixels about any other source. Returns how many there are.
int leave_out_neighbours(SpotLikelihood& one, const Parameters& at, BinnedCounts& grid) {
  const Instrument& instrument = one.likelihood().instrument();
  const double pitch = instrument.imager().pitch();
  const double nearest = (instrument.departures() ? kNearestPastAberrations : kNearestNeighbour) +
                         stated_spread(instrument, grid.focus);
  const Vector means = one.likelihood().camera().means(grid, at);
  const auto from = [&](int i, Point place) {
    const int stride = padded(grid.size);
    return norm(grid.window().origin + pitch * Point{1.0 * (i % stride), 1.0 * (i / stride)} -
                place);
  };
  const auto excess_about = [&](Point place) {
    double sum = 0;
    grid.each_bin(1, [&](int i, int) {
      sum += from(i, place) < square(2 + pitch) ? grid.recorded[i] - means[i] : 0;
    });
    return sum;
  };
  std::vector<Feature> features;
  ExcessMap(instrument, grid, means).add_peaks(kMostNeighbours, features);
  int found = 0;
  for (const Feature& feature : features) {
    const Point way = feature.place - centroid_of(at);
    if (feature.significance < kNeighbourHeight || feature.flux < kFaintestNeighbour * at[kFlux] ||
        norm(way) < square(nearest))
      continue;
    // A ring of the PSF goes on to either side, however lopsided it is.
    double ring = 0;
    for (double turn : {-kPi / 2, -1.0, 1.0, kPi / 2, kPi}) {
      ring = std::max(
          ring, excess_about(centroid_of(at) + turned(way, {std::cos(turn), std::sin(turn)})));
      if (instrument.dimensions() == 1) ring = std::max(excess_about(centroid_of(at) - way), 0.0);
    }
    if (!(excess_about(feature.place) > kLopsided * ring)) continue;
    ++found;
    const double radius = std::min(kNeighbourRadius + stated_spread(instrument, grid.focus),
                                   0.6 * std::sqrt(norm(way)));
    grid.each_bin(1, [&](int i, int) {
      if (from(i, feature.place) < square(radius)) grid.leave_out(i);
    });
  }
  return found;
}

}  // namespace

void Spots::add(const FrameView& view) {
  const Window window{
      {}, view.window.columns, view.window.rows, view.window.focus, view.window.corner};
  const std::size_t size = static_cast<std::size_t>(window.rows) * window.columns;
  Frame frame{window,
              Vector(view.counts, view.counts + size),
              Vector(view.reads, view.reads + size),
              view.duration,
              view.read_outs,
              {}};
  const int side = dimensions_ == 1 ? window.columns : std::min(window.columns, window.rows);
  std::vector<int> lengths;
  for (int i = 0; i < 24; ++i) lengths.push_back(static_cast<int>(std::pow(0.7 * side, i / 23.0)));
  lengths.erase(std::unique(lengths.begin(), lengths.end()), lengths.end());
  frame.box = brightest_box(frame, lengths);
  frames_.push_back(std::move(frame));
}

Spots::Box Spots::brightest_box(const Frame& frame, const std::vector<int>& lengths) const {
  const int rows = frame.window.rows, columns = frame.window.columns;
  const Vector values = contrasts(frame.counts, frame.reads);
  Matrix running(rows + 1, Vector(columns + 1));
  for (int r = 0; r < rows; ++r) {
    double sum = 0;
    for (int c = 0; c < columns; ++c) {
      sum += frame.read_outs * values[static_cast<std::size_t>(r) * columns + c];
      running[r + 1][c + 1] = running[r][c + 1] + sum;
    }
  }
  Box best{-kInfinity, 1, 0, {}};
  for (int length : lengths) {
    check_interrupt();
    const int height = dimensions_ == 1 ? 1 : length;
    double excess = -kInfinity;
    Point corner;
    for (int r = 0; r + height <= rows; ++r) {
      const Vector &top = running[r], &bottom = running[r + height];
      for (int c = 0; c + length <= columns; ++c) {
        const double sum = bottom[c + length] - bottom[c] - top[c + length] + top[c];
        if (sum > excess) excess = sum, corner = {1.0 * c, 1.0 * r};
      }
    }
    const double area = 1.0 * length * height, rest = 1 - area / values.size();
    const double contrast = excess / std::sqrt(area * rest);
    if (contrast > best.contrast) {
      best = {contrast, length, excess / rest, corner + 0.5 * Point{length - 1.0, height - 1.0}};
    }
  }
  return best;
}

Spots::Rough Spots::rough() const {
  double strongest = -kInfinity, light = 0;
  int longest = 0;
  double focus = 0;
  for (const Frame& frame : frames_) {
    if (frame.box.contrast > strongest) focus = frame.window.focus;
    strongest = std::max(strongest, frame.box.contrast);
    light += frame.box.light;
    longest = std::max({longest, frame.window.columns, frame.window.rows});
  }
  Vector lengths;
  for (const Frame& frame : frames_) {
    if (frame.box.contrast >= std::min(0.5 * strongest, strongest)) {
      lengths.push_back(frame.box.length);
    }
  }
  std::sort(lengths.begin(), lengths.end());
  const double median = (lengths[lengths.size() / 2] + lengths[(lengths.size() - 1) / 2]) / 2;
  return {median / kBoxWidth, std::max(light / std::pow(kBoxShare, dimensions_), 1.0), longest,
          focus};
}

Spot Spots::cut_out(const Instrument& instrument, const Frame& frame) const {
  const double width = 1 / instrument.imager().pitch();
  Window whole = frame.window;
  whole.focus = instrument.departures() ? whole.focus / width : 0;
  const double spread = stated_spread(instrument, whole.focus);
  const int side = dimensions_ == 1 ? whole.columns : std::min(whole.columns, whole.rows);
  const int length = std::clamp(static_cast<int>((kBoxWidth + spread) * width + 0.5), 1, side - 1);
  const Point place = brightest_box(frame, {length}).centre;
  const auto edge = [&](double centre, int towards, int pixels) {
    const double reach = dimensions_ == 1 ? pixels : (kSky + spread) * width + 3.5;
    return static_cast<int>(std::clamp(centre + towards * reach + 1, 0.0, 1.0 * pixels));
  };
  const Region region{{edge(place.x, -1, whole.columns), edge(place.y, -1, whole.rows)},
                      {edge(place.x, 1, whole.columns), edge(place.y, 1, whole.rows)}};
  CoaddedFrames frames{whole, frame.counts, frame.reads, frame.reads,
                       instrument.camera().part(whole)};
  for (double& time : frames.time) time *= frame.duration;
  Spot spot{{}, frame.duration * frame.read_outs, place};
  frames.lay_pixels(instrument.camera(), region, spot.grid);
  spot.grid.each_bin(1, [&](int i, int) { spot.grid.noise[i] += kStrayRate; });
  return spot;
}

void Spots::find(const Instrument& instrument) {
  const Model model(instrument, point_object);
  found_.clear();
  for (const Frame& frame : frames_) {
    Spot spot = cut_out(instrument, frame);
    const Vector& counts = spot.grid.recorded;
    if (!(*std::max_element(counts.begin(), counts.end()) > 0)) continue;
    SpotLikelihood one(model, spot);
    const Maximum best = ascend(one.likelihood(), one.start(), one.own());
    const double variance = one.likelihood().precision(best, one.own()).variance(kFlux);
    if (instrument.camera().noisy() &&
        !(square(best.at[kFlux] / kLeastHeight[dimensions_ - 1]) > variance))
      continue;
    spot.place = 1 / instrument.imager().pitch() * centroid_of(best.at);
    spot.frame = static_cast<int>(&frame - frames_.data());
    spot.neighbours = leave_out_neighbours(one, best.at, spot.grid);
    found_.push_back(std::move(spot));
  }
}

}  // namespace subrayleigh::calibration
