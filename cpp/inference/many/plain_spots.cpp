#include "inference/many/plain_spots.hpp"

#include "inference/diagnostics/goodness.hpp"
#include "inference/outliers/spikes.hpp"

namespace subrayleigh::many {
namespace {

/// Far below the general solver's, since Fisher's scoring converges slowly where the model fits
/// badly. The slowest spots then run out of steps, and go to the general path.
constexpr double kLastSpotGain = 1e-6;
/// The precision that holds a known value where it is.
constexpr double kKnown = 1e150;
/// A spike is over twice what its neighbours allow. So there is none under a spot that is not much
/// narrower than stated, if no pixel is 4.5 deviations off.
constexpr double kQuietResidual = 20, kQuietWidth = 0.75;
/// Beyond these multiples of the stated width, the spot may be a hot pixel or the sky.
constexpr double kNarrowest = 0.5, kWidest = 2;
/// Pearson's statistic is trusted to so many of its deviations.
constexpr double kPearsonDeviations = 3;

}  // namespace

bool PlainSpots::suits(const Instrument& instrument, const scene::Query& query,
                       const Window& window) {
  const Priors& priors = instrument.priors();
  return query.count == 1 && !query.depth && instrument.dimensions() == 2 &&
         instrument.gaussian() && !instrument.departures() && priors.psf.size() == 1 &&
         priors.background_order == 0 && instrument.camera().excess_noise == 1 &&
         std::max(window.columns, window.rows) <= kLongestSpotSide;
}

PlainSpots::PlainSpots(const Instrument& instrument, double sets)
    : model_(instrument, free_emitters({})), sets_(sets), indices_{kFlux, kX, kY, -1, kBackground} {
  for (int k : model_.psf().indices()) indices_[kSpotWidth] = k;
  for (int u = 0; u < kSpotUnknowns; ++u) {
    const NormalPrior& prior =
        u == kSpotWidth ? instrument.priors().width() : model_[indices_[u]].prior;
    view_.mean[u] = prior.mean;
    view_.precision[u] = std::min(1 / (square(prior.deviation) + 1e-300), kKnown);
  }
  view_.pitch = instrument.camera().pitch;
}

void PlainSpots::fit(Evidence* const* lanes) {
  const auto any = std::find_if(lanes, lanes + kLanes, [](Evidence* one) { return one; });
  if (any == lanes + kLanes) return;
  const Window window = (*any)->camera().grids()[0].window();
  const std::size_t size = std::size_t{kLanes} * window.columns * window.rows;
  pixels_.resize(5 * size);
  for (int lane = 0; lane < kLanes; ++lane) {
    const BinnedCounts& grid = (lanes[lane] ? lanes[lane] : *any)->camera().grids()[0];
    double* to = &pixels_[lane];
    for (const Vector* from : {&grid.counts, &grid.exposure, &grid.noise, &grid.time}) {
      for (int y = 0; y < window.rows; ++y) {
        const double* row = from->data() + y * window.stride();
        for (int x = 0; x < window.columns; ++x) to[x * kLanes] = row[x];
        to += window.columns * kLanes;
      }
    }
  }
  view_.columns = window.columns;
  view_.rows = window.rows;
  view_.counts = &pixels_[0];
  view_.exposure = &pixels_[size];
  view_.noise = &pixels_[2 * size];
  view_.time = &pixels_[3 * size];
  view_.means = &pixels_[4 * size];
  view_.best = best_[0];
  view_.variances = variances_[0];
  view_.gain = gain_;
  view_.pearson = pearson_;
  view_.worst = worst_;
  kernels().fit_spots(view_, kLastSpotGain);
}

bool PlainSpots::is_highest(int lane, const BinnedCounts& grid) const {
  const double width = best_[kSpotWidth][lane];
  const auto on_pixels = [&](int u, int pixels) {
    return best_[u][lane] >= 0 && best_[u][lane] <= view_.pitch * (pixels - 1);
  };
  // Another spot would have to gain more than this one, from the light that this one leaves.
  const double bins = grid.size * grid.rows;
  const double left = pearson_[lane] - bins + kPearsonDeviations * std::sqrt(2 * bins);
  const double signal = square(best_[kSpotFlux][lane]) / variances_[kSpotFlux][lane];
  return gain_[lane] < kLastSpotGain && width > kNarrowest && width < kWidest &&
         on_pixels(kSpotX, grid.size) && on_pixels(kSpotY, grid.rows) &&
         signal > std::max(left, 25.0);
}

std::optional<PlainSpots::Spot> PlainSpots::spot(int lane, Evidence& evidence) {
  const BinnedCounts& grid = evidence.camera().grids()[0];
  if (!is_highest(lane, grid)) return {};
  const bool quiet = worst_[lane] < kQuietResidual && best_[kSpotWidth][lane] > kQuietWidth;
  if (sets_ > 0 && !quiet &&
      !screen::find_spikes(evidence.instrument(), evidence.camera(), sets_).empty())
    return {};
  Spot found;
  Parameters at = model_.stated();
  for (int u = 0; u < kSpotUnknowns; ++u) {
    const bool known = view_.precision[u] == kKnown;
    found.values[u] = known ? view_.mean[u] : best_[u][lane];
    found.values[u] += u == kSpotX ? grid.origin : u == kSpotY ? grid.origin_y : 0;
    found.errors[u] = known ? kNaN : std::sqrt(variances_[u][lane]);
    if (indices_[u] >= 0) at[indices_[u]] = found.values[u];
  }
  means_.resize(grid.counts.size());
  for (int y = 0, i = lane; y < grid.rows; ++y) {
    for (int x = 0; x < grid.size; ++x, i += kLanes)
      means_[y * padded(grid.size) + x] = view_.means[i];
  }
  const Goodness test = image_goodness(model_, grid, at, means_);
  found.goodness = test.dof > 0 ? test.p_value : kNaN;
  return found;
}

}  // namespace subrayleigh::many
