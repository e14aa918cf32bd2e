#include "inference/calibration/psf_shape.hpp"

#include <algorithm>
#include <cmath>

#include "inference/calibration/hermite_shape.hpp"
#include "inference/calibration/spot_fit.hpp"
#include "inference/search/maxima.hpp"
#include "numerics/special.hpp"

namespace subrayleigh::calibration {
namespace {

/// For one dimension and for two.
struct Limits {
  int degree;
  int patience;  ///< The expansion ends once this many more degrees have not paid for themselves.
  int paired;    ///< From here on two degrees are added at once, since each fit is costly.
  double step;   ///< At which an amplitude is searched for dips.
};
constexpr Limits kLimits[] = {{24, 6, 24, 1.0 / 16}, {16, 4, 6, 1.0 / 4}};

/// In PSF widths past its turning point, where the highest function has no light left.
constexpr double kRim = 3;

/// What the last step may gain in the chosen fit, and in any other over the price of its new terms.
constexpr double kShapeGain = 0.3, kShareOfPrice = 0.03;

/// A dip is left alone once its other sign has failed so often, within so many widths of it.
constexpr int kMostFailures = 2;
constexpr double kSameDip = 0.6;

Vector even_grid(double step) {
  Vector grid;
  for (double x = -kHermiteReach; x <= kHermiteReach; x += step) grid.push_back(x);
  return grid;
}

/// The pixels that functions up to this degree can light, with a rim of sky.
Spot cut_out(Spot spot, double pitch, int degree) {
  const BinnedCounts whole = std::move(spot.grid);
  const double half = std::min(2 * std::sqrt(degree + 0.5) + kRim, kHermiteReach) / pitch;
  const Point middle = spot.place - 1 / pitch * whole.window().origin;
  const auto first = [&](double place, int size) {
    return static_cast<int>(std::clamp(place - half, 0.0, size - 1.0));
  };
  const auto end = [&](double place, int size) {
    return static_cast<int>(std::clamp(place + half + 1.5, 1.0, 1.0 * size));
  };
  const int left = first(middle.x, whole.size), top = first(middle.y, whole.rows);
  spot.grid = whole.part(left, top, end(middle.x, whole.size) - left,
                         end(middle.y, whole.rows) - top, pitch);
  return spot;
}

/// Degrees that can pile light up beside the sensor would do so to explain any misfit on it.
int covered_degree(const std::vector<Spot>& spots, double pitch, int most, bool along_x) {
  double low = kInfinity, high = -kInfinity;
  for (const Spot& spot : spots) {
    const Window window = spot.grid.window();
    const Point corner = 1 / pitch * window.origin - spot.place;
    for (int i = 0; i < window.size(); ++i) {
      if (spot.grid.exposure[i] == 0) continue;
      const int stride = window.stride();
      const double edge = pitch * ((along_x ? corner.x + i % stride : corner.y + i / stride) - 0.5);
      low = std::min(low, edge);
      high = std::max(high, edge);
    }
  }
  const double step = kLimits[0].step;
  Vector seen;
  for (double x : even_grid(step)) {
    if (x >= low && x <= high) seen.push_back(x);
  }
  Matrix functions = hermite_gauss(seen, most + 1);
  functions.erase(functions.begin() + 1);
  for (int degree = 2; degree <= most; ++degree) {
    Matrix overlaps(degree, Vector(degree));
    for (int i = 0; i < degree; ++i) {
      for (int j = 0; j < degree; ++j) overlaps[i][j] = step * dot(functions[i], functions[j]);
    }
    const Vector shares = eigensystem(overlaps).values;
    if (*std::min_element(shares.begin(), shares.end()) <= 0.5) return degree - 1;
  }
  return most;
}

/// Each dip, and the amplitude with its sign turned beyond it, which no gradual descent could
/// reach. In the plane a dip is a dark ring.
std::vector<std::pair<double, Matrix>> sign_changes(const Matrix& amplitude, const Vector& grid,
                                                    double photons) {
  const bool plane = amplitude.size() > 1;
  const int size = static_cast<int>(grid.size()), middle = size / 2;
  const auto ring_of = [&](int row, int column) {
    if (!plane) return column;
    const long ring = std::lround(std::hypot(row - middle, column - middle));
    return middle + std::min(static_cast<int>(ring), middle);
  };
  Vector light(size), points(size, 1e-300);
  double total = 0;
  for (int row = 0; row < static_cast<int>(amplitude.size()); ++row) {
    total += dot(amplitude[row], amplitude[row]);
    for (int column = 0; column < size; ++column) {
      light[ring_of(row, column)] += square(amplitude[row][column]);
      points[ring_of(row, column)] += 1;
    }
  }
  std::vector<std::pair<double, Matrix>> changed;
  const auto level = [&](int i) { return light[i] / points[i]; };
  for (int dip = 1; dip + 1 < size; ++dip) {
    if (!(level(dip) < level(dip - 1) && level(dip) < level(dip + 1))) continue;
    Matrix flipped = amplitude;
    double beyond = 0;
    for (int row = 0; row < static_cast<int>(amplitude.size()); ++row) {
      for (int column = 0; column < size; ++column) {
        if ((ring_of(row, column) - dip) * (dip - middle) <= 0) continue;
        beyond += square(flipped[row][column] *= -1);
      }
    }
    if (photons * beyond > 10 * total) changed.emplace_back(grid[dip], std::move(flipped));
  }
  return changed;
}

/// Tries the other sign beyond each dip, as the terms grow in number.
class SignSearch {
 public:
  SignSearch(const HermiteShape& shape, SpotFit& fit, double step, double photons)
      : shape_(shape), fit_(fit), grid_(even_grid(step)), photons_(photons) {}

  /// `best` is a fit of the terms in `over`.
  void improve(Maximum& best, const Selection& over) {
    const Vector terms(&best.at[over[0]], &best.at[over[0]] + over.size());
    for (const auto& [place, flipped] :
         sign_changes(shape_.amplitude(terms, grid_), grid_, photons_)) {
      const auto near = [dip = place](double other) { return std::abs(other - dip) < kSameDip; };
      if (std::count_if(failures_.begin(), failures_.end(), near) >= kMostFailures) continue;
      Parameters start = best.at;
      std::copy_n(shape_.project(flipped, grid_, terms.size()).begin(), over.size(),
                  &start[over[0]]);
      const Maximum rival = ascend(fit_, start, over, best.value());
      if (rival.value() < best.value() - kFarBelow) failures_.push_back(place);
      if (rival.value() < best.value() + 1) continue;
      best = rival;
      failures_.clear();
    }
  }

 private:
  const HermiteShape& shape_;
  SpotFit& fit_;
  Vector grid_;
  double photons_;
  Vector failures_;  ///< The dips at which the other sign has fitted far worse.
};

}  // namespace

Amplitude fit_amplitude(Spots& spots, const Instrument& gaussian, const Vector& grid,
                        const Amplitude& earlier) {
  spots.find(gaussian);
  const std::vector<Spot>& found = spots.found();
  const Limits limits = kLimits[spots.dimensions() - 1];
  const double pitch = gaussian.imager().pitch(), photons = spots.rough().photons;
  if (found.empty()) return {HermiteShape(spots.dimensions(), pitch, 0).amplitude({}, grid), 0};

  int most = covered_degree(found, pitch, limits.degree, true);
  if (spots.dimensions() == 2) {
    // Nor may the amplitude turn faster than the pixels can follow.
    const int resolved = static_cast<int>(std::min(square(kPi / pitch), 1.0 * most));
    most = std::min(resolved, covered_degree(found, pitch, limits.degree, false));
  }
  const auto shape = std::make_shared<HermiteShape>(spots.dimensions(), pitch, std::max(most, 2));
  std::vector<PsfParameter> parameters(1 + shape->terms(std::max(most, 2)),
                                       {"term", {0, kInfinity}, -kInfinity, kInfinity, 1});
  parameters[kPsfWidth] = Priors().psf[kPsfWidth];
  const auto instrument = gaussian.with_imager(shape, parameters);
  std::vector<Spot> cut_outs;
  for (const Spot& spot : found) cut_outs.push_back(cut_out(spot, pitch, most));
  SpotFit fit(*instrument, cut_outs);

  SignSearch signs(*shape, fit, limits.step, photons);
  const double penalty = std::log(std::max(photons, 100.0)) / 2;
  Maximum latest = ascend(fit, fit.model().stated(), {});
  Parameters best = latest.at;
  double top = latest.value();
  int paid = 1, fitted = 0;

  const int first = fit.first(), least = std::min(std::max(earlier.second, 2), most);
  const bool resumed = least > 2;
  if (resumed) {
    const Vector terms = shape->project(earlier.first, grid, shape->terms(least));
    std::copy(terms.begin(), terms.end(), &latest.at[first]);
    paid = least;
    top = -kInfinity;
    fitted = static_cast<int>(shape->terms(least - 1));
  }
  const auto next = [&](int degree) {
    return degree + 1 + (degree >= limits.paired && degree + 1 < most);
  };
  for (int degree = std::max(least, 2); degree <= std::min(paid + limits.patience, most);
       degree = next(degree)) {
    const int count = static_cast<int>(shape->terms(degree));
    const Selection over = Selection::range(first, first + count);

    fit.set_tolerance({kShareOfPrice * penalty * static_cast<double>(count - fitted)});
    latest = ascend(fit, latest.at, over);
    // An earlier result has its signs already.
    if (!resumed) signs.improve(latest, over);
    fitted = count;
    if (const double value = latest.value() - penalty * count; value > top) {
      top = value, best = latest.at, paid = degree;
    }
  }
  const int count = static_cast<int>(shape->terms(paid));
  fit.set_tolerance({kShapeGain});
  best = ascend(fit, best, Selection::range(first, first + count)).at;
  return {shape->amplitude({&best[first], &best[first] + count}, grid), paid};
}

}  // namespace subrayleigh::calibration
