#include "inference/camera_term.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

void CameraTerm::render(const Imager& imager, const Strip& strip, const Parameters& at,
                        const int* order, int layers) {
  figure_.lay_out(instrument_, at);
  // Below this the derivative in t is a difference with too few digits.
  const double theta = std::max(figure_.theta, 1e-5 / instrument_.source().span());
  const int count = static_cast<int>(figure_.emitters.size());
  places_.resize(count);
  mixes_.resize(static_cast<std::size_t>(count) * layers);
  Mix* mix = mixes_.data();
  for (int j = 0; j < count; ++j) {
    const auto& [place, weight] = figure_.emitters[j];
    places_[j] = centroid_of(at) + theta * place;
    const auto moved = [w = weight](Point by) { return Mix{0, w * by.x, w * by.y, 0}; };
    for (int k = 0; k < layers; ++k, ++mix) {
      switch (order[k]) {
        case kSize:
          *mix = moved(0.5 / theta * place);
          break;
        case kAngle:
          *mix = moved(theta * across(place));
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
          *mix = moved(-theta * figure_.direction);
          mix->value = j == 0 ? -1 : 1;
          break;
        default:
          *mix = {weight, 0, 0, 0};
      }
    }
  }
  const Window window = strip.window();
  const std::size_t needed = static_cast<std::size_t>(layers) * window.size();
  if (layers_.size() < needed) layers_.resize(needed);
  imager.render(window, places_.data(), count, at[kWidth], mixes_.data(), layers, layers_.data(),
                scratch_);
}

void CameraTerm::add(const Parameters& at, const Selection& free, Expansion& sum) {
  for (const Strip& strip : data_.strips()) add_strip(strip, at, free, sum);
}

void CameraTerm::add_strip(const Strip& strip, const Parameters& at, const Selection& free,
                           Expansion& sum) {
  int order[kMostLayers] = {kFlux}, layers = 1;
  for (int k : free) {
    if (k < kFlux) order[layers++] = k;
  }
  const Imager& imager = strip.points ? instrument_.points() : instrument_.imager();
  render(imager, strip, at, order, layers);
  const StripView view = strip.view();
  const std::size_t size = view.size;
  if (weights_.size() < 3 * size) weights_.resize(3 * size);
  const BinWeights bins{weights_.data(), weights_.data() + size, weights_.data() + 2 * size};
  const double flux = at[kFlux];
  const BinSums whole = kernels().weigh_bins(view, layers_.data(), flux, at[kBackground],
                                             share_floor(instrument_), bins);
  LayerSums sums[kMostLayers];
  kernels().sum_layers(bins, view.exposure, layers_.data(), layers, view.size, sums);

  // The light that misses an open strip is one more bin, with no count.
  const double missed = strip.exposure[0] - sums[0].total;
  const bool spills = strip.open && missed > 1e-14 * sums[0].total;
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
      if (spills) product += lost[k] * lost[l] / (flux * (missed + 1e-9 * strip.exposure[0]));
      sum.information[order[l]][i] = sum.information[i][order[l]] += product;
    }
  }

  for (int k = 1; k < layers; ++k) {
    const int i = order[k];
    if (i != kAngle && i != kBrightness) continue;
    // The bend fades out where the data fix the angle so well that it cannot matter.
    const double share = i == kAngle ? std::min(2 - sum.information[i][i] / 200, 1.0) : 1;
    if (share <= 0) continue;
    const double step = i == kAngle ? 1e-3 / (1 + figure_.theta) : 1e-5;
    Parameters moved = at;
    moved[i] += step;
    render(imager, strip, moved, &i, 1);
    LayerSums there;
    kernels().sum_layers(bins, view.exposure, layers_.data(), 1, view.size, &there);
    const double change = there.score - sums[k].score + spills * (there.total - sums[k].total);
    sum.bend[i][i] -= share * flux * change / step;
  }
}

Vector CameraTerm::slopes(const Strip& strip, const Parameters& at, int unknown) {
  if (unknown == kBackground) return strip.time;
  render(instrument_.imager(), strip, at, &unknown, 1);
  Vector result = strip.exposure;
  const double factor = unknown == kFlux ? 1 : at[kFlux];
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= factor * layers_[i];
  return result;
}

Vector CameraTerm::means(const Strip& strip, const Parameters& at) {
  Vector result = slopes(strip, at, kFlux);
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = at[kFlux] * std::max(result[i], 0.0) + at[kBackground] * strip.time[i];
  }
  return result;
}

}  // namespace subrayleigh
