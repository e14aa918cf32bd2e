#include "optics/sorting/plane_responders.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"
#include "numerics/lazy.hpp"
#include "numerics/once.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A response with this value, and the derivatives of another times a factor.
Response following(double value, double factor, const Response& r) {
  return {value, factor * r.dx, factor * r.dy, factor * r.dxx, factor * r.dxy, factor * r.dyy};
}

class GaussianBinaryResponder final : public FixedResponse {
 public:
  GaussianBinaryResponder(Point sigma, const Matrix& mixing)
      : rate_{0.5 / square(sigma.x), 0.5 / square(sigma.y)},
        mixing_{{{mixing[0][0], mixing[0][1]}, {mixing[1][0], mixing[1][1]}}} {}

  void respond(const Point* offsets, int count, Response* out) const override {
    for (int i = 0; i < count; ++i) {
      const double x = rate_.x * offsets[i].x, y = rate_.y * offsets[i].y;
      const double q = std::min((x * offsets[i].x + y * offsets[i].y) / 2, 200.0);
      double kept, leak;
      if (q < 0.02) {
        static constexpr double kSeries[] = {1,         -1.0 / 2,   1.0 / 6,   -1.0 / 24,
                                             1.0 / 120, -1.0 / 720, 1.0 / 5040};
        kept = 1 - (leak = q * horner(kSeries, 7, q));
      } else {
        leak = 1 - (kept = std::exp(-q));
      }
      const Response shape =
          q < 200 ? Response{1, -x, -y, x * x - rate_.x, x * y, y * y - rate_.y} : Response{};
      for (const auto& [own, other] : mixing_) {
        *out++ = following(own * kept + other * leak, (own - other) * kept, shape);
      }
    }
  }

 private:
  Point rate_;
  std::array<std::array<double, 2>, 2> mixing_;
};

/// Along each axis the order of the mode is a Poisson count, of mean (offset / 2 sigma)^2.
class HermiteGaussResponder final : public FixedResponse {
 public:
  HermiteGaussResponder(Point sigma, int count, const Matrix& mixing)
      : rate_{0.5 / square(sigma.x), 0.5 / square(sigma.y)},
        count_(count),
        channels_(static_cast<int>(mixing.size())),
        orders_(mode_index(2, count - 1).order() + 1) {
    for (int to = 0; to < channels_; ++to) {
      for (int from = 0; from < static_cast<int>(mixing[to].size()); ++from) {
        if (mixing[to][from] != 0) routes_.push_back({to, from, mixing[to][from]});
      }
    }
  }

  void respond(const Point* offsets, int count, Response* out) const override {
    for (int i = 0; i < count; ++i, out += channels_) {
      const Axis x(offsets[i].x, rate_.x, orders_), y(offsets[i].y, rate_.y, orders_);
      Response rest = beyond(x, y);
      Modal pure;
      for (int order = 0, q = 0; order < orders_; ++order) {
        for (int m = order, n = 0; m >= 0; --m, ++n, ++q) {
          const Response r{x.value[m] * y.value[n], x.slope[m] * y.value[n],
                           x.value[m] * y.slope[n], x.curvature[m] * y.value[n],
                           x.slope[m] * y.slope[n], x.value[m] * y.curvature[n]};
          q < count_ ? pure.responses[q] = r : rest += r;
        }
      }
      pure.responses[count_] = rest;
      std::fill_n(out, channels_, Response{});
      for (const auto& [to, from, share] : routes_) out[to] += share * pure.responses[from];
    }
  }

 private:
  /// Left uninitialised, since a call uses few of them.
  union Modal {
    Modal() {}
    Response responses[kMostChannels];
  };

  struct Axis {
    double mean, rise, rate;  ///< The mean order, and its two derivatives.
    std::array<double, kOrderLimit> value, slope, curvature;

    Axis(double offset, double steepness, int orders) {
      // Beyond this mean every mode is dark, and the response is level.
      constexpr double kDark = 200;
      mean = std::min(steepness * offset * offset / 2, kDark);
      rate = mean < kDark ? steepness : 0;
      rise = rate * offset;
      value[0] = std::exp(-mean);
      for (int m = 0; m < orders; ++m) {
        const double below = m > 0 ? value[m - 1] : 0, lower = m > 1 ? value[m - 2] : 0;
        if (m > 0) value[m] = below * (mean / m);
        slope[m] = rise * (below - value[m]);
        curvature[m] = rate * (below - value[m]) + rise * rise * (lower - 2 * below + value[m]);
      }
    }
  };

  /// The light in all higher orders. Near the axis it is summed, since one less the rest has no
  /// digits.
  Response beyond(const Axis& x, const Axis& y) const {
    const double mean = x.mean + y.mean;
    double term = x.value[0] * y.value[0], before = 0, tail = 1 - term;
    for (int k = 1; k < orders_; ++k) tail -= term = (before = term) * (mean / k);
    if (tail < 1e-3) {
      tail = 0;
      double next = term;
      for (int k = orders_; (next *= mean / k) > 1e-16 * tail; ++k) tail += next;
    }
    const double second = before - term;
    return {tail,
            term * x.rise,
            term * y.rise,
            second * x.rise * x.rise + term * x.rate,
            second * x.rise * y.rise,
            second * y.rise * y.rise + term * y.rate};
  }

  struct Route {
    int to, from;
    double share;
  };

  Point rate_;
  int count_, channels_, orders_;
  std::vector<Route> routes_;
};

class TabulatedResponder final : public FixedResponse {
 public:
  TabulatedResponder(const PlaneModes& modes, double sharpness, std::vector<int> nulls,
                     const Matrix& mixing)
      : modes_(modes),
        nulls_(std::move(nulls)),
        mixing_(mixing),
        channels_(modes.traits().channels),
        near_(sharpness / kNearCell, std::min(modes.traits().reach, kNearReach / sharpness)),
        far_(sharpness / kFarCell, modes.traits().reach) {
    // One polynomial serves both channels if the second is the dark one, as it is on the axis.
    if (modes.traits().matched_binary && mixing[0][0] >= mixing[1][0] && loses_evenly(mixing)) {
      total_ = mixing[0][0] + mixing[1][0];
    }
  }

  void respond(const Point* offsets, int count, Response* out) const override {
    const auto evaluate = kernels().evaluate_patch;
    for (int i = 0; i < count; ++i, out += channels_) {
      const Point offset = offsets[i];
      const Cells& cells = near_.holds(offset) ? near_ : far_;
      const Place x = cells.place(offset.x), y = cells.place(offset.y);
      const Row& row = cells.rows[cells.half + y.cell].get([&] { return Row(cells.rows.size()); });
      const double* terms =
          row[cells.half + x.cell].get([&] { return fitted(cells, x.cell, y.cell); }).data();
      for (int c = total_ > 0; c < channels_; ++c) {
        double v[6];
        evaluate(terms + c * kPatch, x.within, y.within, v);
        out[c] = {std::max(v[0], 0.0),    v[1] * x.rate,          v[2] * y.rate,
                  v[3] * x.rate * x.rate, v[4] * x.rate * y.rate, v[5] * y.rate * y.rate};
      }
      if (total_ > 0) out[0] = following(std::max(total_ - out[1].value, 0.0), -1, out[1]);
    }
  }

 private:
  static constexpr int kTerms = kResponseTerms, kPatch = kTerms * kPatchStride;
  using Row = std::vector<Lazy<Vector>>;

  struct Place {
    int cell;
    double within, rate;
  };

  /// In the PSF's finest structure. The wide cells err by 1e-7 of the response within them. A
  /// search visits each only a few times, and there are nine times fewer to fit.
  static constexpr double kNearCell = 0.75, kNearReach = 7, kFarCell = 2.25;

  /// A square of cells, each fitted when it is first wanted. The response is level beyond it.
  struct Cells {
    Cells(double per_width, double reach)
        : inverse(per_width), half(static_cast<int>(reach * inverse - 0.5)), rows(2 * half + 1) {}

    bool holds(Point offset) const {
      return std::max(std::abs(offset.x), std::abs(offset.y)) * inverse < half + 0.5;
    }
    Place place(double offset) const {
      const double raw = offset * inverse;
      if (!(std::abs(raw) < half + 0.5))
        return raw < 0 ? Place{-half, -0.5, 0} : Place{half, 0.5, 0};
      const int cell = std::min(static_cast<int>(raw + half + 0.5) - half, half);
      return {cell, raw - cell, inverse};
    }

    double inverse;
    int half;
    std::vector<Lazy<Row>> rows;
  };

  Vector fitted(const Cells& cells, int column, int row) const {
    const auto& fit = once([] { return CellFit(kTerms); });
    check_interrupt();
    Vector pure(static_cast<std::size_t>(channels_) * kPatch), mixed(pure.size());
    std::vector<Response> responses(channels_);
    for (int j = 0; j < kTerms; ++j) {
      for (int i = 0; i < kTerms; ++i) {
        modes_.respond((1 / cells.inverse) * Point{column + fit.node(i), row + fit.node(j)},
                       responses.data());
        for (int c = 0; c < channels_; ++c) {
          pure[c * kPatch + j * kPatchStride + i] = responses[c].value;
        }
      }
    }
    for (int c = 0; c < channels_; ++c) {
      double* patch = &pure[c * kPatch];
      for (int j = 0; j < kTerms; ++j) fit.solve(patch + j * kPatchStride);
      const int null = row == 0 && column == 0 ? nulls_[c] : 0;
      for (int i = 0; i < kTerms; ++i) {
        std::array<double, kTerms> terms;
        for (int j = 0; j < kTerms; ++j) terms[j] = patch[j * kPatchStride + i];
        fit.solve(terms.data());
        for (int j = std::max(null - i, 0); j < kTerms; ++j) {
          for (int to = 0; to < channels_; ++to) {
            mixed[to * kPatch + j * kPatchStride + i] += mixing_[to][c] * terms[j];
          }
        }
      }
    }
    return mixed;
  }

  const PlaneModes& modes_;
  std::vector<int> nulls_;
  Matrix mixing_;
  int channels_;
  Cells near_, far_;
  double total_ = 0;
};

}  // namespace

std::unique_ptr<FixedResponse> gaussian_binary_responder(Point sigma, const Matrix& mixing) {
  return std::make_unique<GaussianBinaryResponder>(sigma, mixing);
}

std::unique_ptr<FixedResponse> hermite_gauss_responder(Point sigma, int count,
                                                       const Matrix& mixing) {
  return std::make_unique<HermiteGaussResponder>(sigma, count, mixing);
}

std::unique_ptr<FixedResponse> tabulated_responder(const PlaneModes& modes, double sharpness,
                                                   std::vector<int> nulls, const Matrix& mixing) {
  return std::make_unique<TabulatedResponder>(modes, sharpness, std::move(nulls), mixing);
}

}  // namespace subrayleigh
