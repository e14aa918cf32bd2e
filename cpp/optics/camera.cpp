#include "optics/camera.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {

std::shared_ptr<const Camera> Camera::part(const Window& window) const {
  if (pixels == 0 || (window.columns == pixels && window.rows == rows)) return nullptr;
  const auto cut = [&](const Vector& map) {
    if (map.size() <= 1) return map;
    Vector kept;
    for (int row = 0; row < window.rows; ++row) {
      const auto from = map.begin() + window.corner + static_cast<std::ptrdiff_t>(row) * pixels;
      kept.insert(kept.end(), from, from + window.columns);
    }
    return kept;
  };
  return std::make_shared<const Camera>(Camera{pitch,
                                               window.columns,
                                               efficiency,
                                               background,
                                               fit_background,
                                               read_noise,
                                               cut(flat),
                                               window.rows,
                                               cut(read_noises),
                                               excess_noise,
                                               {cut(gain.values)},
                                               {cut(offset.values)},
                                               saturation,
                                               cut(background_map)});
}

void Image::resize(int bins) {
  size_ = padded(bins);
  if (data_.size() < 3 * static_cast<std::size_t>(size_))
    data_.resize(3 * static_cast<std::size_t>(size_));
}

void Image::clear() { std::fill_n(data_.begin(), layers_ * static_cast<std::size_t>(size_), 0.0); }

ImageView Image::view(int first) {
  double* start = data_.data() + first;
  if (layers_ == 1) return {start, nullptr, nullptr};
  return {start, start + size_, start + 2 * size_};
}

ImageTable::ImageTable(const Psf& psf, double pitch, bool integrated, double reach)
    : pitch_(pitch),
      phases_(static_cast<int>(std::ceil(pitch / kFineBin * psf.traits().sharpness - 1e-9))),
      half_(static_cast<int>(reach / pitch) + 2),
      stride_(padded(2 * half_ + 1) + 2 * kLanes),
      cells_per_length_(phases_ / pitch),
      bins_per_cell_(1.0 / phases_),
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
        table_[entry(phase, bin) + k * stride_] = terms[k];
      }
    }
  }
}

ImageTable::ImageTable(const ImageTable& other, Vector table)
    : pitch_(other.pitch_),
      phases_(other.phases_),
      half_(other.half_),
      stride_(other.stride_),
      cells_per_length_(other.cells_per_length_),
      bins_per_cell_(other.bins_per_cell_),
      table_(std::move(table)) {}

ImageTable ImageTable::comb(int teeth, int gap) const {
  Vector sums(table_.size());
  for (int row = 0; row < phases_ * kImageTerms; ++row) {
    const double* from = &table_[row * stride_ + kLanes];
    double* to = &sums[row * stride_ + kLanes];
    for (int shift = 0; shift < teeth * gap; shift += gap) {
      for (int i = 0; i + shift <= 2 * half_; ++i) to[i] += from[i + shift];
    }
  }
  return {*this, std::move(sums)};
}

const ImageTable::Integral& ImageTable::integral() const {
  return integral_.get([&] {
    const CellFit fit(kImageTerms);
    Integral sums{Vector(table_.size()), 0};
    // Each side starts from its far end. The image runs against the phase.
    for (int side : {-1, 1}) {
      double outer = 0;
      for (int bin = side * half_; side < 0 ? bin <= 0 : bin > 0; bin -= side) {
        if (bin % 64 == 0) check_interrupt();
        for (int step = 0; step < phases_; ++step) {
          const std::ptrdiff_t at = entry(side < 0 ? phases_ - 1 - step : step, bin);
          std::array<double, kImageTerms> terms, values;
          for (int k = 0; k < kImageTerms; ++k) {
            terms[k] = table_[at + k * stride_] * bins_per_cell_ / (k + 1);
          }
          const auto up_to = [&](double f) { return f * horner(terms.data(), kImageTerms, f); };
          const double start = outer + up_to(-0.5 * side);
          for (int i = 0; i < kImageTerms; ++i) values[i] = start - up_to(fit.node(i));
          outer = start - up_to(0.5 * side);
          fit.solve(values.data());
          for (int k = 0; k < kImageTerms; ++k) sums.table[at + k * stride_] = values[k];
        }
      }
      sums.total -= side * outer;
    }
    return sums;
  });
}

ImageTable::Patch ImageTable::patch(double x, int bins) const {
  // Counted from the furthest home that can light a bin, so that conversions round down.
  const double place = x * cells_per_length_, before = static_cast<double>(half_) * phases_;
  if (!(place + before > 0 && place < before + static_cast<double>(bins) * phases_ - 1)) {
    return {0, 0, 0, 0, x > 0 ? bins : 0};
  }
  const auto cell = static_cast<std::int64_t>(place + before + 0.5);
  const auto whole = static_cast<std::int64_t>((static_cast<double>(cell) + 0.5) * bins_per_cell_);
  const int home = static_cast<int>(whole) - half_,
            phase = static_cast<int>(cell - whole * phases_);
  const int first = std::max(home - half_, 0) / kLanes * kLanes;
  return {first, std::min(padded(home + half_ + 1), bins) - first, entry(phase, first - home),
          place - (static_cast<double>(cell) - before), std::clamp(home + 1, 0, bins)};
}

void ImageTable::add(const Vector& table, const Patch* patches, const double* weights, int count,
                     bool fresh, Image& image) const {
  const Patch &a = patches[0], &b = patches[count - 1];
  const TableRun runs[] = {{&table[a.entry], a.phase, weights[0]},
                           {&table[b.entry], b.phase, weights[count - 1]}};
  const int together = a.first == b.first && a.count == b.count ? count : 1;
  if (fresh && a.count < image.size()) image.clear();
  for (int j = 0; j < count; j += together) {
    kernels().blur(runs + j, together, stride_, cells_per_length_, fresh && j == 0,
                   image.view(patches[j].first), patches[j].count);
  }
}

void ImageTable::render(const Rule& emitters, double theta, double centroid, int bins,
                        Image& image) const {
  image.resize(bins);
  for (int j = 0; j < emitters.size(); j += 2) {
    const int count = std::min(emitters.size() - j, 2);
    Patch lit[2];
    for (int k = 0; k < count; ++k) {
      lit[k] = patch(centroid + theta * emitters.nodes[j + k], image.size());
    }
    add(table_, lit, &emitters.weights[j], count, j == 0, image);
  }
}

void ImageTable::render(const Window& window, const Light& light, const Layers& wanted, double* out,
                        Workspace&) const {
  const Mix* mixes = wanted.mixes;
  const int layers = wanted.count;
  SmallVector<double, 2 * kFewParameters> weights(2 * layers);
  const int size = window.size();
  std::fill_n(out, static_cast<std::size_t>(layers) * size, 0.0);
  for (int j = 0; j < light.count; ++j, mixes += layers) {
    const Patch lit = patch(light.places[j].x - window.origin.x, size);

    for (int k = 0; k < layers; ++k) {
      weights[2 * k] = mixes[k].value;
      weights[2 * k + 1] = mixes[k].dx * cells_per_length_;
    }
    kernels().blur_layers(&table_[lit.entry], stride_, lit.phase, weights.begin(), layers,
                          out + lit.first, size, lit.count);
  }
}

void ImageTable::render_line(double length, double centroid, int bins, Image& image) const {
  image.resize(bins);
  const Integral& sums = integral();
  const Patch ends[] = {patch(centroid - length / 2, image.size()),
                        patch(centroid + length / 2, image.size())};
  const double weights[] = {pitch_ / length, -pitch_ / length}, level = weights[0] * sums.total;
  add(sums.table, ends, weights, 2, true, image);
  double* values = image.view().value;
  for (int i = ends[0].past; i < ends[1].past; ++i) values[i] += level;
}

void ImageTable::render_line(const Window& window, double centroid, double length, const Mix* mixes,
                             int layers, double* out) const {
  const int size = window.size();
  const Integral& sums = integral();
  const double middle = centroid - window.origin.x, height = pitch_ / length;
  const Patch ends[] = {patch(middle - length / 2, size), patch(middle + length / 2, size)};
  SmallVector<double, 2 * kFewParameters> left(2 * layers), right(2 * layers);
  for (int k = 0; k < layers; ++k) {
    const Mix &a = mixes[k], &b = mixes[layers + k];
    left[2 * k] = height * (a.value + b.value - 2 * (b.dx - a.dx) / length);
    right[2 * k] = -left[2 * k];
    left[2 * k + 1] = 2 * height * cells_per_length_ * a.dx;
    right[2 * k + 1] = -2 * height * cells_per_length_ * b.dx;
  }
  std::fill_n(out, static_cast<std::size_t>(layers) * size, 0.0);
  for (int k = 0; k < layers; ++k) {
    double* layer = out + static_cast<std::size_t>(k) * size;
    std::fill(layer + ends[0].past, layer + ends[1].past, left[2 * k] * sums.total);
  }
  for (int j = 0; j < 2; ++j) {
    kernels().blur_layers(&sums.table[ends[j].entry], stride_, ends[j].phase,
                          (j == 0 ? left : right).begin(), layers, out + ends[j].first, size,
                          ends[j].count);
  }
}

}  // namespace subrayleigh
