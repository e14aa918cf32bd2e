#include "optics/separable.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/spline.hpp"

namespace subrayleigh {
namespace {

/// In sigmas. A Gaussian has fallen to 1e-105 there.
constexpr double kGaussianReach = 22;

/// The bins along one axis that an emitter lights.
struct LitRun {
  int first;
  EdgeRun edges;
};

class SeparableImager final : public Imager {
 public:
  SeparableImager(int dimensions, double pitch, TermSupply supply)
      : plane_(dimensions == 2), pitch_(pitch), supply_(std::move(supply)) {}

  double pitch() const override { return pitch_; }

  void render(const Window& window, const Point* places, int emitters, double width,
              const Mix* mixes, int layers, double* out, Vector& scratch) const override {
    static_assert(sizeof(Mix) == 4 * sizeof(double));
    std::fill_n(out, static_cast<std::size_t>(layers) * window.size(), 0.0);
    const Point half = (pitch_ / 2) * Point{1.0 * window.columns, 1.0 * window.rows};
    const Point corner = window.origin - Point{pitch_ / 2, pitch_ / 2};
    double distance = 0;
    for (int j = 0; j < emitters; ++j) {
      const Point from = places[j] - corner - half;
      distance = std::max({distance, std::abs(from.x) + half.x, std::abs(from.y) + half.y});
    }
    int parts = 1;
    for (int n = 0; n < emitters * layers; ++n) {
      parts = std::max(parts, mixes[n].dwidth != 0                   ? 4
                              : mixes[n].dx != 0 || mixes[n].dy != 0 ? 3
                                                                     : 1);
    }
    const SeparableTerms& terms = supply_(distance / width);
    const int gaussians = static_cast<int>(terms.gaussians.size());
    const std::size_t most = std::max({terms.x.view().terms, gaussians, 2});
    const std::size_t across = most * window.stride(), down = most * padded(window.rows);
    const std::size_t needed = 3 * (across + down) + 2 * std::max(across, down) + 4 * most * kLanes;
    if (scratch.size() < needed + kLanes) scratch.resize(needed + kLanes);
    double* const a = scratch.data() + (-reinterpret_cast<std::uintptr_t>(scratch.data()) % 64) / 8;
    double *const b = a + 3 * across, *const work = b + 3 * down;
    const FactorView x{a, a + across, a + 2 * across, window.stride(), 1};
    FactorView y{b, b + down, b + 2 * down, 1, 1};
    if (!plane_) {
      *y.value = 1;
      *y.slope = *y.stretch = 0;
    }
    Point spread;
    for (const GaussianTerm& term : terms.gaussians) {
      spread = {std::max(spread.x, term.sigma.x), std::max(spread.y, term.sigma.y)};
    }

    const Kernels& set = kernels();
    const int between_checks = 1 + 1000000 / std::max(window.size(), 1);
    for (int j = 0; j < emitters; ++j) {
      if ((j + 1) % between_checks == 0) check_interrupt();
      const Point from = places[j] - corner;
      const auto add = [&](Point reach, int count, auto&& fill) {
        if (count == 0) return;
        const LitRun columns = lit(from.x, reach.x, width, window.stride(), kLanes);
        const LitRun rows =
            plane_ ? lit(from.y, reach.y, width, window.rows, 1) : LitRun{0, {0, 0, 1, 1}};
        if (columns.edges.bins <= 0 || rows.edges.bins <= 0) return;
        fill(columns.edges, rows.edges);
        set.add_separable(
            x, y, count, parts,
            {out + rows.first * window.stride() + columns.first, window.stride(), window.size(),
             rows.edges.bins, columns.edges.bins, layers, &mixes[j * layers].value});
      };
      add({terms.x.reach(), terms.y.reach()}, terms.x.terms(), [&](auto& columns, auto& rows) {
        y.term_stride = 1;
        y.bin_stride = terms.y.view().terms;
        set.spline_factors(terms.x.view(), columns, parts == 4, x, work);
        if (plane_) set.spline_factors(terms.y.view(), rows, parts == 4, y, work);
      });
      add(kGaussianReach * spread, gaussians, [&](auto& columns, auto& rows) {
        y.term_stride = padded(window.rows);
        y.bin_stride = 1;
        for (int r = 0; r < gaussians; ++r) {
          const GaussianTerm& term = terms.gaussians[r];
          set.gaussian_factor(columns, term.sigma.x, term.weight, one_term(x, r), work);
          if (plane_) set.gaussian_factor(rows, term.sigma.y, 1, one_term(y, r), work);
        }
      });
    }
  }

 private:
  static FactorView one_term(const FactorView& all, int term) {
    const std::ptrdiff_t shift = term * all.term_stride;
    return {all.value + shift, all.slope + shift, all.stretch + shift, all.term_stride, 1};
  }

  /// For an emitter at `place` from the first edge of `bins` bins, in whole groups.
  LitRun lit(double place, double reach, double width, int bins, int group) const {
    const double low = (place - reach * width) / pitch_, high = (place + reach * width) / pitch_;
    if (!(low < bins && high > 0)) return {};
    const int first = static_cast<int>(std::max(low, 0.0)) / group * group;
    const int end = (static_cast<int>(std::min<double>(high, bins - 1)) / group + 1) * group;
    return {first, {(first * pitch_ - place) / width, pitch_ / width, end - first, width}};
  }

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
