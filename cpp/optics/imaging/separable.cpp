#include "optics/imaging/separable.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/spline.hpp"
#include "optics/nuisances.hpp"

namespace subrayleigh {
namespace {

/// In sigmas. A Gaussian has fallen to 1e-105 there.
constexpr double kGaussianReach = 22;

/// The bins along one axis that are lit.
struct LitRun {
  int first = 0, bins = 0;
};

/// One call of `render`.
class Rendering {
 public:
  Rendering(bool plane, double pitch, const Window& window, double width, int layers, int parts,
            double* out)
      : plane_(plane),
        pitch_(pitch),
        width_(width),
        window_(window),
        layers_(layers),
        parts_(parts),
        out_(out) {}

  /// Makes room for this many terms.
  void reserve(std::size_t terms, Vector& scratch) {
    const std::size_t across = terms * window_.stride(), down = terms * padded(window_.rows);
    const std::size_t needed =
        3 * (across + down) + 2 * std::max(across, down) + 4 * terms * kLanes;
    if (scratch.size() < needed + kLanes) scratch.resize(needed + kLanes);
    double* a = scratch.data() + (64 - reinterpret_cast<std::uintptr_t>(scratch.data()) % 64) / 8;
    double* b = a + 3 * across;
    work_ = b + 3 * down;
    x_ = {a, a + across, a + 2 * across, window_.stride(), 1};
    y_ = {b, b + down, b + 2 * down, padded(window_.rows), 1};
    if (plane_) return;
    std::fill_n(b, down, 1.0);
    std::fill_n(b + down, 2 * down, 0.0);
  }

  void add_table(const SeparableTerms& terms, Point place, const Mix* mixes) {
    const SplineView across = terms.x.view(), down = terms.y.view();
    if (across.terms == 0 || !light(&place, 1, {terms.x.reach(), terms.y.reach()})) return;
    FactorView y = y_;
    y.term_stride = 1;
    y.bin_stride = down.stride;
    set_.spline_factors(across, edges(columns_, place.x - window_.origin.x), parts_, x_, work_);
    if (plane_) {
      set_.spline_factors(down, edges(rows_, place.y - window_.origin.y), parts_, y, work_);
    }
    set_.add_separable(x_, y, across.terms, parts_, target(mixes));
  }

  /// Several terms of one emitter. The last is the widest.
  void add_gaussians(const std::vector<GaussianTerm>& terms, Point place, const Mix* mixes) {
    if (terms.empty() || !light(&place, 1, kGaussianReach * terms.back().sigma)) return;
    const int count = static_cast<int>(terms.size());
    for (int r = 0; r < count; ++r) fill(r, terms[r], place);
    set_.add_separable(x_, y_, count, parts_, target(mixes));
  }

  /// One term of several emitters, which takes only one pass over the layers.
  void add_gaussian(const GaussianTerm& term, const Point* places, int count, const Mix* mixes) {
    if (!light(places, count, kGaussianReach * term.sigma)) return;
    for (int j = 0; j < count; ++j) fill(j, term, places[j]);
    set_.add_outer(x_, y_, count, parts_, target(mixes));
  }

  /// Gives the layers their zeros, unless they have been written.
  void clear() {
    if (fresh_) std::fill_n(out_, static_cast<std::size_t>(layers_) * window_.size(), 0.0);
    fresh_ = false;
  }

 private:
  /// Finds the bins within reach of the emitters. False if there are none.
  bool light(const Point* places, int count, Point reach) {
    Point low = places[0], high = low;
    for (int j = 1; j < count; ++j) {
      low = {std::min(low.x, places[j].x), std::min(low.y, places[j].y)};
      high = {std::max(high.x, places[j].x), std::max(high.y, places[j].y)};
    }
    low = (1 / pitch_) * (low - width_ * reach - window_.origin);
    high = (1 / pitch_) * (high + width_ * reach - window_.origin);
    columns_ = between(low.x + 0.5, high.x + 0.5, window_.stride(), kLanes);
    rows_ = plane_ ? between(low.y + 0.5, high.y + 0.5, window_.rows, 1) : LitRun{0, 1};
    return columns_.bins > 0 && rows_.bins > 0;
  }

  /// In whole groups of bins.
  static LitRun between(double low, double high, int bins, int group) {
    if (!(low < bins && high > 0 && bins > 0)) return {};
    const int first = static_cast<int>(std::max(low, 0.0)) / group * group;
    return {first,
            (static_cast<int>(std::min<double>(high, bins - 1)) / group + 1) * group - first};
  }

  EdgeRun edges(const LitRun& run, double place) const {
    return {((run.first - 0.5) * pitch_ - place) / width_, pitch_ / width_, run.bins, width_};
  }

  void fill(int index, const GaussianTerm& term, Point place) {
    const auto one = [index](const FactorView& all) -> FactorView {
      const std::ptrdiff_t shift = index * all.term_stride;
      return {all.value + shift, all.slope + shift, all.stretch + shift, all.term_stride, 1};
    };
    const Point from = place - window_.origin;
    set_.gaussian_factor(edges(columns_, from.x), term.sigma.x, term.weight, one(x_), work_);
    if (plane_) set_.gaussian_factor(edges(rows_, from.y), term.sigma.y, 1, one(y_), work_);
  }

  LayerView target(const Mix* mixes) {
    static_assert(sizeof(Mix) == 4 * sizeof(double));
    if (rows_.bins * columns_.bins < window_.size()) clear();
    return {out_ + rows_.first * window_.stride() + columns_.first,
            window_.stride(),
            window_.size(),
            rows_.bins,
            columns_.bins,
            layers_,
            &mixes->value,
            std::exchange(fresh_, false)};
  }

  const Kernels& set_ = kernels();
  bool plane_, fresh_ = true;
  double pitch_, width_;
  Window window_;
  int layers_, parts_;
  double *out_, *work_ = nullptr;
  FactorView x_{}, y_{};
  LitRun columns_, rows_;
};

class SeparableImager final : public Imager {
 public:
  SeparableImager(int dimensions, double pitch, TermSupply supply)
      : plane_(dimensions == 2), pitch_(pitch), supply_(std::move(supply)) {}

  double pitch() const override { return pitch_; }

  void render(const Window& window, const Light& light, const Layers& wanted, double* out,
              Workspace& workspace) const override {
    const Point* places = light.places;
    const Mix* mixes = wanted.mixes;
    const int emitters = light.count, layers = wanted.count;
    const double width = light.psf[kPsfWidth];
    const Point half = (pitch_ / 2) * Point{1.0 * window.columns, 1.0 * window.rows};
    const Point middle = window.origin + half - Point{pitch_ / 2, pitch_ / 2};
    double distance = 0;
    for (int j = 0; j < emitters; ++j) {
      const Point from = places[j] - middle;
      distance = std::max({distance, std::abs(from.x) + half.x, std::abs(from.y) + half.y});
    }
    int parts = 1;
    for (const Mix* mix = mixes; mix < mixes + emitters * layers; ++mix) {
      parts = std::max(parts, mix->dpsf != 0 ? 4 : mix->dx != 0 || mix->dy != 0 ? 3 : 1);
    }
    const SeparableTerms& terms = supply_(distance / width);
    const int tabulated = terms.x.view().stride,
              gaussians = static_cast<int>(terms.gaussians.size());
    const bool lone = tabulated == 0 && gaussians == 1;
    Rendering image(plane_, pitch_, window, width, layers, parts, out);
    image.reserve(std::max({tabulated, gaussians, kMostAtOnce}), workspace.values);
    double work = 0;
    for (int j = 0; j < emitters; j += lone ? kMostAtOnce : 1) {
      if (lone) {
        image.add_gaussian(terms.gaussians[0], places + j, std::min(kMostAtOnce, emitters - j),
                           mixes + j * layers);
      } else {
        image.add_gaussians(terms.gaussians, places[j], mixes + j * layers);
        image.add_table(terms, places[j], mixes + j * layers);
      }
      if ((work += window.size()) > 1e5) {
        check_interrupt();
        work = 0;
      }
    }
    image.clear();
  }

 private:
  bool plane_;
  double pitch_;
  TermSupply supply_;
};

}  // namespace

FactorTable::FactorTable(const Matrix& functions, double step)
    : terms_(static_cast<int>(functions.size())), stride_(padded(terms_)), step_(step) {
  if (functions.empty()) return;
  // The integral of a spline is the spline of the next degree on the running sums.
  const int rows = static_cast<int>(functions[0].size()) - 2 * kSplineMargin + 1;
  cells_ = rows - kSplineTaps + 1;
  start_ = -step * cells_ / 2;
  coefficients_.resize(static_cast<std::size_t>(rows) * stride_);
  for (int r = 0; r < terms_; ++r) {
    const Vector spline = spline_coefficients(functions[r], kSplineTaps - 1);
    double sum = 0;
    for (int i = 1; i < rows; ++i) {
      sum += step * spline[kSplineMargin + i - 1];
      coefficients_[static_cast<std::size_t>(i) * stride_ + r] = sum;
    }
  }
}

std::unique_ptr<Imager> separable_imager(int dimensions, double pitch, TermSupply supply) {
  return std::make_unique<SeparableImager>(dimensions, pitch, std::move(supply));
}

std::unique_ptr<Imager> separable_imager(int dimensions, double pitch, SeparableTerms terms) {
  return separable_imager(
      dimensions, pitch,
      [kept = std::move(terms)](double) -> const SeparableTerms& { return kept; });
}

}  // namespace subrayleigh
