#include "inference/calibration/spots.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/data/coadded_frames.hpp"
#include "inference/likelihood/line_camera.hpp"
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

Spot spot_of(const Window& window, BinnedCounts grid, double duration, const Camera& camera,
             Point place) {
  for (std::size_t i = 0; i < grid.time.size(); ++i) {
    if (grid.exposure[i] > 0) grid.noise[i] += kStrayRate;
    grid.exposure[i] /= duration;
    grid.time[i] /= duration;
  }
  const double least = least_background({grid});
  return {window, std::move(grid), camera.background * duration, least, place};
}

/// The variance of each own parameter of a spot, with the others fitted too.
Vector own_variances(const Matrix& information) {
  Vector variances;
  for (std::size_t k = 0; k < information.size(); ++k) {
    Vector unit(information.size());
    unit[k] = 1;
    variances.push_back(solve_damped(information, unit)[k]);
  }
  return variances;
}

}  // namespace

void InstrumentShape::render(const Vector& terms, const Window& window, Point place, bool slopes,
                             Vector& layers) const {
  static constexpr Mix kMixes[] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}};
  const std::size_t size = window.size();
  const auto draw = [&](const Instrument& instrument, int count, double* out) {
    const Point at = instrument.imager().pitch() * (place - window.origin);
    instrument.imager().render({{}, window.columns, window.rows}, &at, 1, 1, kMixes, count, out,
                               scratch_);
  };
  layers.resize(size * (slopes ? 3 + terms.size() : 1));
  draw(instrument_, slopes ? 3 : 1, layers.data());
  if (!slopes || terms.empty()) return;
  double* change = &layers[3 * size];
  draw(*wider_, 1, change);
  for (std::size_t i = 0; i < size; ++i) change[i] = (change[i] - layers[i]) / gap_;
}

void Spots::add(const FrameView& view) {
  const Window window{{}, view.window.columns, view.window.rows};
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
  for (const Frame& frame : frames_) {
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
  return {median / kBoxWidth, std::max(light / std::pow(kBoxShare, dimensions_), 1.0), longest};
}

void Spots::find(const Instrument& instrument) {
  found_.clear();
  for (const Frame& frame : frames_) {
    if (dimensions_ == 1) {
      find_on_line(instrument, frame);
    } else {
      find_in_plane(instrument, frame, 1 / instrument.imager().pitch());
    }
  }
}

void Spots::find_on_line(const Instrument& instrument, const Frame& frame) {
  CameraData data(instrument);
  data.add_frame(frame.view());
  const CameraFit point = CameraLikelihood(instrument, data).fit(0);
  // The flux must be four deviations high, since the brightest of many noisy places is picked.
  if (instrument.camera().noisy() && !(point.signal > 16)) return;
  found_.push_back(spot_of(frame.window, data.grids().front(), frame.duration, instrument.camera(),
                           {point.centroid / instrument.imager().pitch()}));
}

void Spots::find_in_plane(const Instrument& instrument, const Frame& frame, double width) {
  const Window& whole = frame.window;
  const int side = std::min(whole.columns, whole.rows);
  const int length = std::clamp(static_cast<int>(kBoxWidth * width + 0.5), 1, side - 1);
  const Point place = brightest_box(frame, {length}).centre;
  const auto edge = [&](double centre, int towards, int pixels) {
    return static_cast<int>(
        std::clamp(centre + towards * (kSky * width + 3.5) + 1, 0.0, 1.0 * pixels));
  };
  const Region region{{edge(place.x, -1, whole.columns), edge(place.y, -1, whole.rows)},
                      {edge(place.x, 1, whole.columns), edge(place.y, 1, whole.rows)}};
  CoaddedFrames frames{whole, frame.counts, frame.reads, frame.reads};
  for (double& time : frames.time) time *= frame.duration;
  BinnedCounts grid;
  frames.lay_pixels(instrument.camera(), region, grid);
  grid.finish();
  const Window part{{1.0 * region.first[0], 1.0 * region.first[1]}, grid.size, grid.rows};
  Spot spot = spot_of(part, std::move(grid), frame.duration, instrument.camera(), place);

  const InstrumentShape shape(instrument);
  SpotModel model(shape, &spot, 1, instrument);
  const Guess best = model.descend(model.start(), 40, 1e-3);
  // There are more places in the plane, so the flux must be five deviations high.
  const double flux_variance = own_variances(model.tangent(best, 0).own)[2];
  if (instrument.camera().noisy() && !(flux_variance < 1.0 / 25)) return;
  spot.place = best.spots[0].place;
  found_.push_back(std::move(spot));
}

double Spots::log_likelihood(const Instrument& instrument) const {
  // Each integral is over widths of the PSF, which differ from one PSF to the next.
  const double unit = -dimensions_ * std::log(instrument.imager().pitch());
  double total = 0;
  if (dimensions_ == 1) {
    for (const Frame& frame : frames_) {
      CameraData data(instrument);
      data.add_frame(frame.view());
      CameraLikelihood likelihood(instrument, data);
      Spread place;
      total += likelihood.integrate(likelihood.fit(0), place) + unit;
    }
    return total;
  }
  const InstrumentShape shape(instrument);
  for (const Spot& spot : found_) {
    SpotModel model(shape, &spot, 1, instrument);
    const Guess best = model.descend(model.start(), 40, 1e-5);
    const Vector variances = own_variances(model.tangent(best, 0).own);
    // No place is vaguer than the PSF is wide.
    const double area = std::min(variances[0], 4.0) * std::min(variances[1], 4.0);
    total += std::log(area) / 2 - best.loss + unit;
  }
  return total;
}

}  // namespace subrayleigh::calibration
