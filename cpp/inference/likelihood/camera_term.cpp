#include "inference/likelihood/camera_term.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The second derivative in the angle is left out once the information on the angle passes twice
/// this, at an error of 0.05 radians. Its share falls linearly from here.
constexpr double kFixedAngle = 200;
/// From so many layers on, their products are taken in tiles.
constexpr int kManyLayers = 16;
/// The steps of the differences that give second derivatives.
constexpr double kTurnStep = 1e-3, kShareStep = 1e-5;

}  // namespace

void CameraTerm::render(const Piece& piece, const Parameters& at, const int* columns, int count,
                        int first) {
  const Window window = piece.grid->window();
  const std::size_t size = window.size();
  if (layers_.size() < (first + count) * size) layers_.resize((first + count) * size);
  images_.render(window, at, columns, count, layers_.data() + first * size, piece.table);
  for (int k = 0; k < count && model_.background().size() > 0; ++k) {
    if (!model_.background().has(columns[k])) continue;
    // The sums take each layer as a share of the source's light.
    double* layer = &layers_[(first + k) * size];
    add_background(*piece.grid, columns[k], 1 / at[kFlux], layer);
    piece.grid->each_bin(1, [&](int i, int) { layer[i] /= piece.grid->exposure[i]; });
  }
}

void CameraTerm::add_background(const BinnedCounts& grid, int parameter, double factor,
                                double* out) const {
  const BinnedCounts& first = data_.grids()[0];
  const double pitch = model_.instrument().camera().pitch;
  const Point half{(first.size - 1) / 2.0, (first.rows - 1) / 2.0};
  const Point start = 1 / pitch * (grid.window().origin - first.window().origin) - half;
  for (int y = 0; y < grid.rows; ++y) {
    for (int x = 0, i = y * padded(grid.size); x < grid.size; ++x, ++i) {
      const Point place{(start.x + x) / half.x, (start.y + y) / std::max(half.y, 1.0)};
      out[i] += factor * grid.time[i] * model_.background().term(parameter, place);
    }
  }
}

double CameraTerm::render_ahead(const Piece& piece, Parameters at, int column, int target) {
  const double step = column == kAngle ? kTurnStep / (1 + theta_of(at)) : kShareStep;
  at[column] += step;
  render(piece, at, &column, 1, target);
  return step;
}

double CameraTerm::add(const Parameters& at, const Selection& over, Expansion& sum) {
  Columns columns(1, kFlux);
  for (int k : over& model_.seen_by_camera()) {
    if (k != kFlux && k != kBackground) columns.push_back(k);
  }
  const bool room = sum.gradient.size() > model_.size();
  turning_share_ = room && over.has(kAngle) ? std::nullopt : std::optional(0.0);
  int pieces = 0;
  for (const Piece& piece : data_.pieces()) {
    if (++pieces % 256 == 0) check_interrupt();
    add_piece(piece, at, columns, sum);
  }
  return std::max(turning_share_.value_or(0), 0.0);
}

void CameraTerm::multiply(const BinnedCounts& grid, const Parameters& at, const BinWeights& bins,
                          BinSums& whole) const {
  const double unit = square(model_.instrument().camera().excess_noise),
               floor = share_floor(model_.instrument());
  for (int n = 0; n < grid.multiplied.size(); ++n) {
    const int i = grid.multiplied.bin(n);
    const double time = grid.time[i], lit = grid.exposure[i] * (layers_[i] > floor);
    const double mean =
        at[kFlux] * grid.exposure[i] * std::max(layers_[i], floor) + at[kBackground] * time;
    const double shifted = std::max(mean + grid.noise[i], 1e-250), count = grid.counts[i];
    const auto [value, score, information] = grid.multiplied.fit(n, unit * mean);
    const double weight = unit * unit * information;
    whole.value += value - (count * std::log(shifted * grid.inverse_reference[i]) - shifted +
                            grid.reference[i]);
    whole.score += time * (unit * score - (count - shifted) / shifted);
    whole.information += time * time * (weight - 1 / shifted);
    bins.residual[i] = lit * unit * score;
    bins.weight[i] = lit * lit * weight;
    bins.shared[i] = lit * time * weight;
  }
}

void CameraTerm::add_piece(const Piece& piece, const Parameters& at, Columns columns,
                           Expansion& sum) {
  const BinnedCounts& grid = *piece.grid;
  render(piece, at, columns.begin(), columns.size(), 0);
  CountsView view = grid.view();
  if (model_.background().size() > 0) {
    shifts_ = grid.noise;
    for (int k : model_.background().indices()) add_background(grid, k, at[k], shifts_.data());
    view.noise = shifts_.data();
  }
  const std::size_t size = view.size;
  if (weights_.size() < 3 * size) weights_.resize(3 * size);
  const BinWeights bins{weights_.data(), weights_.data() + size, weights_.data() + 2 * size};
  const double flux = at[kFlux];
  BinSums whole = kernels().weigh_bins(view, layers_.data(), flux, at[kBackground],
                                       share_floor(model_.instrument()), bins);
  multiply(grid, at, bins, whole);
  sum.value += whole.value;
  sum.gradient[kBackground] += whole.score;
  sum.information[kBackground][kBackground] += whole.information;
  // The light that misses an open grid is one more bin, with no count.
  double missed = 0;
  Parameters products(columns.size() + 1), lost = products;
  const auto sum_layer = [&](int first, int own) {
    return kernels().sum_layer(bins, view.exposure, &layers_[first * size], own, view.size,
                               products.begin());
  };
  const int plain = columns.size();
  const int paired = plain < kManyLayers ? 0 : plain;
  pairs_.resize(static_cast<std::size_t>(paired) * paired);
  if (paired > 0)
    kernels().sum_pairs(bins.weight, layers_.data(), paired, view.size, pairs_.data());
  for (int k = 0; k < columns.size(); ++k) {
    const LayerSums sums = k < paired ? sum_layer(k, 0) : sum_layer(0, k);
    if (k < paired) std::copy_n(&pairs_[k * paired], k + 1, products.begin());
    if (k == 0 && grid.open && grid.exposure[0] - sums.total > 1e-14 * sums.total) {
      missed = grid.exposure[0] - sums.total;
      sum.value -= flux * missed;
    }
    const int i = columns[k];
    const double factor = k == 0 ? 1 : flux;
    lost[k] = missed == 0 ? 0 : k == 0 ? missed : -flux * sums.total;
    const double score = factor * sums.score - lost[k];
    sum.gradient[i] += score;
    sum.information[kBackground][i] = sum.information[i][kBackground] += factor * sums.shared;
    for (int l = 0; l <= k; ++l) {
      double product = factor * (l == 0 ? 1 : flux) * products[l];
      // Where next to nothing spills, the ratio is one of rounding errors.
      if (missed > 0) product += lost[k] * lost[l] / (flux * (missed + 1e-9 * grid.exposure[0]));
      sum.information[columns[l]][i] = sum.information[i][columns[l]] += product;
    }
    if (k >= plain || !model_.object().stationary().has(i)) continue;
    if (i != kAngle) {
      const double step = render_ahead(piece, at, i, plain + 1);
      const LayerSums ahead = sum_layer(plain + 1, 0);
      sum.residual_curvature[i][i] -=
          (flux * (ahead.score + (missed > 0) * ahead.total) - score) / step;
      continue;
    }
    if (!turning_share_)
      turning_share_ = std::min(2 - square(flux) * products[k] / kFixedAngle, 1.0);
    if (!(turning_share_ > 0)) continue;
    const double inverse_step = 1 / render_ahead(piece, at, i, plain);
    double* second = &layers_[plain * size];
    const double* first = &layers_[k * size];
    for (std::size_t bin = 0; bin < size; ++bin)
      second[bin] = (second[bin] - first[bin]) * inverse_step;
    columns.push_back(model_.size());
  }
}

Vector CameraTerm::derivative(const BinnedCounts& grid, const Parameters& at, int parameter) {
  if (parameter == kBackground) return grid.time;
  const Instrument& instrument = model_.instrument();
  render({&grid, instrument.tabulated() ? &instrument.bins() : nullptr}, at, &parameter, 1, 0);
  Vector result = grid.exposure;
  const double factor = parameter == kFlux ? 1 : at[kFlux];
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= factor * layers_[i];
  return result;
}

Vector CameraTerm::means(const BinnedCounts& grid, const Parameters& at) {
  Vector result = derivative(grid, at, kFlux);
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = at[kFlux] * std::max(result[i], 0.0) + at[kBackground] * grid.time[i];
  }
  for (int k : model_.background().indices()) add_background(grid, k, at[k], result.data());
  return result;
}

}  // namespace subrayleigh
