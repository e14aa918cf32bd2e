#include "optics/camera.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {

void Image::reset(int bins) {
  size_ = padded(bins);
  data_.assign(3 * static_cast<std::size_t>(size_), 0.0);
}

ImageView Image::view(int first) {
  double* start = data_.data() + first;
  return {start, start + size_, start + 2 * size_};
}

ImageTable::ImageTable(const Psf& psf, double pitch, bool integrated, double reach)
    : pitch_(pitch),
      phases_(static_cast<int>(std::ceil(pitch / kFineBin * psf.traits().sharpness - 1e-9))),
      half_(static_cast<int>(reach / pitch) + 2),
      stride_(padded(2 * half_ + 1) + 2 * kLanes),
      table_(static_cast<std::size_t>(phases_) * kImageTerms * stride_) {
  const CellFit fit(kImageTerms);
  std::array<double, kImageTerms> terms;
  for (int phase = 0; phase < phases_; ++phase) {
    for (int bin = -half_; bin <= half_; ++bin) {
      if (bin % 64 == 0) check_interrupt();
      for (int i = 0; i < kImageTerms; ++i) {
        const double x = pitch * (bin - (phase + fit.node(i)) / phases_);
        terms[i] = integrated ? psf.mass(x - pitch / 2, x + pitch / 2) : pitch * psf.intensity(x);
      }
      fit.solve(terms.data());
      for (int k = 0; k < kImageTerms; ++k) {
        table_[(phase * kImageTerms + k) * stride_ + kLanes + half_ + bin] = terms[k];
      }
    }
  }
}

ImageTable::Patch ImageTable::patch(double x, int bins) const {
  const double place = x * (phases_ / pitch_);
  const double cell = std::floor(place + 0.5), nearest = std::floor(cell / phases_);
  if (!(nearest >= -half_ && nearest < bins + half_)) return {0, 0, nullptr, 0};
  const int home = static_cast<int>(nearest), phase = static_cast<int>(cell - nearest * phases_);
  const int first = std::max(home - half_, 0) / kLanes * kLanes;
  return {first, std::min(padded(home + half_ + 1), bins) - first,
          &table_[phase * kImageTerms * stride_ + kLanes + half_ + first - home], place - cell};
}

void ImageTable::render(const Rule& emitters, double theta, double centroid, int bins,
                        Image& image) const {
  image.reset(bins);
  for (int j = 0; j < emitters.size(); ++j) {
    const Patch lit = patch(centroid + theta * emitters.nodes[j], image.size());
    kernels().blur(lit.table, stride_, lit.phase, emitters.weights[j], phases_ / pitch_,
                   image.view(lit.first), lit.count);
  }
}

void ImageTable::render(const Window& window, const Point* places, int emitters, double,
                        const Mix* mixes, int layers, double* out, Vector&) const {
  const int size = window.size();
  std::fill_n(out, static_cast<std::size_t>(layers) * size, 0.0);
  for (int j = 0; j < emitters; ++j, mixes += layers) {
    const Patch lit = patch(places[j].x - window.origin.x, size);
    std::array<double, 2 * kMostLayers> weights;
    for (int k = 0; k < layers; ++k) {
      weights[2 * k] = mixes[k].value;
      weights[2 * k + 1] = mixes[k].dx * phases_ / pitch_;
    }
    kernels().blur_layers(lit.table, stride_, lit.phase, weights.data(), layers, out + lit.first,
                          size, lit.count);
  }
}

}  // namespace subrayleigh
