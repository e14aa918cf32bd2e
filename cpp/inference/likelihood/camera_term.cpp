#include "inference/likelihood/camera_term.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

void CameraTerm::render(const Piece& piece, const Parameters& at, const int* order, int layers,
                        int first) {
  const Window window = piece.grid->window();
  const std::size_t needed = static_cast<std::size_t>(first + layers) * window.size();
  if (layers_.size() < needed) layers_.resize(needed);
  double* out = layers_.data() + first * window.size();
  if (const double length = std::sqrt(at[kSize]); piece.table && instrument_.long_line(length)) {
    Mix mixes[kMostLayers];
    for (int k = 0; k < layers; ++k) {
      mixes[k] = {1.0 * (order[k] == kFlux), 1.0 * (order[k] == kX), 0,
                  order[k] == kSize ? 0.5 / length : 0};
    }
    return piece.table->render_line(window, at[kX], length, mixes, layers, out);
  }
  layout_.lay_out(instrument_, at);
  // Below this the derivative in t is a difference with too few digits.
  const double theta = std::max(layout_.theta, 1e-5 / instrument_.source().span());
  const int count = static_cast<int>(layout_.emitters.size());
  places_.resize(count);
  mixes_.resize(static_cast<std::size_t>(count) * layers);
  Mix* mix = mixes_.data();
  for (int j = 0; j < count; ++j) {
    const auto& [place, weight] = layout_.emitters[j];
    places_[j] = centroid_of(at) + theta * place;
    const auto moved = [w = weight](Point by) { return Mix{0, w * by.x, w * by.y, 0}; };
    for (int k = 0; k < layers; ++k, ++mix) {
      switch (order[k]) {
        case kSize:
          *mix = moved(0.5 / theta * place);
          break;
        case kAngle:
          *mix = moved(1 / theta * across(place));
          break;
        case kX:
          *mix = moved({1, 0});
          break;
        case kY:
          *mix = moved({0, 1});
          break;
        case kWidth:
          *mix = {0, 0, 0, weight};
          break;
        case kBrightness:
          *mix = moved(-theta * layout_.direction);
          mix->value = j == 0 ? -1 : 1;
          break;
        default:
          *mix = {weight, 0, 0, 0};
      }
    }
  }
  const Imager& imager = piece.table ? *piece.table : instrument_.imager();
  imager.render(window, places_.data(), count, at[kWidth], mixes_.data(), layers, out, scratch_);
}

double CameraTerm::add(const Parameters& at, const Selection& free, Expansion& sum) {
  bend_share_ = free.has(kAngle) ? std::nullopt : std::optional(0.0);
  for (const Piece& piece : data_.pieces()) add_piece(piece, at, free, sum);
  if (!(bend_share_ > 0)) return 0;
  const auto difference = [&](double& turned, double own) { turned = (turned - own) / turn_; };
  Square& matrix = sum.information;
  difference(sum.gradient[kSquash], sum.gradient[kAngle]);
  for (int k = 0; k <= kSquash; ++k) difference(matrix[k][kSquash], matrix[k][kAngle]);
  for (int k = 0; k <= kSquash; ++k) difference(matrix[kSquash][k], matrix[kAngle][k]);
  return *bend_share_;
}

void CameraTerm::add_piece(const Piece& piece, const Parameters& at, const Selection& free,
                           Expansion& sum) {
  const BinnedCounts& grid = *piece.grid;
  int order[kMostLayers] = {kFlux}, layers = 1;
  for (int k : free) {
    if (k < kFlux) order[layers++] = k;
  }
  render(piece, at, order, layers);
  const CountsView view = grid.view();
  const std::size_t size = view.size;
  if (weights_.size() < 3 * size) weights_.resize(3 * size);
  const BinWeights bins{weights_.data(), weights_.data() + size, weights_.data() + 2 * size};
  const double flux = at[kFlux];
  const BinSums whole = kernels().weigh_bins(view, layers_.data(), flux, at[kBackground],
                                             share_floor(instrument_), bins);
  LayerSums sums[kMostLayers];
  kernels().sum_layers(bins, view.exposure, layers_.data(), 0, layers, view.size, sums);
  const auto layer_of = [&](int unknown) {
    return static_cast<int>(std::find(order, order + layers, unknown) - order);
  };
  if (!bend_share_) {
    const int k = layer_of(kAngle);
    bend_share_ = std::min(2 - square(flux * at[kSize]) * sums[k].products[k] / 200, 1.0);
  }
  if (bend_share_ > 0) {
    Parameters turned = at;
    turned[kAngle] += turn_ = 1e-3 / (1 + layout_.theta);
    render(piece, turned, order + layer_of(kAngle), 1, layers);
    kernels().sum_layers(bins, view.exposure, layers_.data(), layers, layers + 1, view.size, sums);
    order[layers++] = kSquash;
  }

  // The light that misses an open grid is one more bin, with no count.
  const double missed = grid.exposure[0] - sums[0].total;
  const bool spills = grid.open && missed > 1e-14 * sums[0].total;
  double lost[kMostLayers];
  sum.value += whole.value - (spills ? flux * missed : 0);
  sum.gradient[kBackground] += whole.score;
  sum.information[kBackground][kBackground] += whole.information;
  for (int k = 0; k < layers; ++k) {
    const int i = order[k];
    const double factor = k == 0 ? 1 : flux;
    lost[k] = !spills ? 0 : k == 0 ? missed : -flux * sums[k].total;
    sum.gradient[i] += factor * sums[k].score - lost[k];
    sum.information[kBackground][i] = sum.information[i][kBackground] += factor * sums[k].shared;
    for (int l = 0; l <= k; ++l) {
      double product = factor * (l == 0 ? 1 : flux) * sums[k].products[l];
      // Where next to nothing spills, the ratio is one of rounding errors.
      if (spills) product += lost[k] * lost[l] / (flux * (missed + 1e-9 * grid.exposure[0]));
      sum.information[order[l]][i] = sum.information[i][order[l]] += product;
    }
  }

  if (!free.has(kBrightness)) return;
  const int k = layer_of(kBrightness);
  constexpr double kStep = 1e-5;
  Parameters moved = at;
  moved[kBrightness] += kStep;
  render(piece, moved, order + k, 1);
  LayerSums there;
  kernels().sum_layers(bins, view.exposure, layers_.data(), 0, 1, view.size, &there);
  const double change = there.score - sums[k].score + spills * (there.total - sums[k].total);
  sum.bend[kBrightness][kBrightness] -= flux * change / kStep;
}

Vector CameraTerm::slopes(const BinnedCounts& grid, const Parameters& at, int unknown) {
  if (unknown == kBackground) return grid.time;
  render({&grid, instrument_.long_line(std::sqrt(at[kSize])) ? &instrument_.bins() : nullptr}, at,
         &unknown, 1);
  Vector result = grid.exposure;
  const double factor = unknown == kFlux ? 1 : at[kFlux] * (unknown == kAngle ? at[kSize] : 1);
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= factor * layers_[i];
  return result;
}

Vector CameraTerm::means(const BinnedCounts& grid, const Parameters& at) {
  Vector result = slopes(grid, at, kFlux);
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = at[kFlux] * std::max(result[i], 0.0) + at[kBackground] * grid.time[i];
  }
  return result;
}

}  // namespace subrayleigh
