#include <algorithm>
#include <array>
#include <utility>

#include "numerics/spline.hpp"
#include "optics/sorting/plane_modes.hpp"
#include "optics/sorting/plane_responders.hpp"

namespace subrayleigh {
namespace {

constexpr int kScanTaps = 6;

Response quotient(const Response& a, const Response& b) {
  const double inverse = 1 / b.value, q = a.value * inverse;
  const double dx = (a.dx - q * b.dx) * inverse, dy = (a.dy - q * b.dy) * inverse;
  return {q,
          dx,
          dy,
          (a.dxx - 2 * dx * b.dx - q * b.dxx) * inverse,
          (a.dxy - dx * b.dy - dy * b.dx - q * b.dxy) * inverse,
          (a.dyy - 2 * dy * b.dy - q * b.dyy) * inverse};
}

/// Where a place lies among the even pieces of a spline, which is level beyond them.
struct ScanPlace {
  ScanPlace(double x, double low, double high, std::size_t coefficients)
      : pieces(static_cast<int>(coefficients) - kScanTaps + 1),
        place(x > low ? pieces * std::min((x - low) / (high - low), 1.0) : 0),
        rate(x > low && x < high ? pieces / (high - low) : 0),
        piece(std::min(static_cast<int>(place), pieces - 1)),
        weights(place - piece) {}

  int pieces;
  double place, rate;
  int piece;
  SplineWeights<kScanTaps> weights;
};

class ScannedPlaneModes final : public PlaneModes {
 public:
  ScannedPlaneModes(Point low, Point high, std::vector<Matrix> splines, bool complete, bool errors)
      : low_(low), high_(high), splines_(std::move(splines)), errors_(errors) {
    const double reach = std::max({-low.x, -low.y, high.x, high.y}) + 1;
    traits_ = {static_cast<int>(splines_.size()), 1, reach, complete, false, true};
  }

  /// With the second derivatives too.
  void respond(Point d, Response* out) const override {
    Response total;
    for (int c = 0; c < traits_.channels; ++c) {
      const Matrix& spline = splines_[c];
      const ScanPlace x(d.x, low_.x, high_.x, spline[0].size()),
          y(d.y, low_.y, high_.y, spline.size());
      Response& sum = out[c] = {};
      for (int j = 0; j < kScanTaps; ++j) {
        double value = 0, slope = 0, bend = 0;
        for (int i = 0; i < kScanTaps; ++i) {
          const double coefficient = spline[y.piece + j][x.piece + i];
          value += coefficient * x.weights.value[i];
          slope += coefficient * x.weights.slope[i] * x.rate;
          bend += coefficient * x.weights.bend[i] * x.rate * x.rate;
        }
        const double w = y.weights.value[j], dw = y.weights.slope[j] * y.rate;
        sum += Response{w * value, w * slope,  dw * value,
                        w * bend,  dw * slope, y.weights.bend[j] * y.rate * y.rate * value};
      }
      if (!errors_ && !(sum.value > 1e-12)) sum = {1e-12};
      total += sum;
    }
    for (int c = 0; traits_.complete && c < traits_.channels; ++c) out[c] = quotient(out[c], total);
  }

  std::unique_ptr<FixedResponse> responder(const Matrix& mixing) const override {
    return exact_response(*this, mixing);
  }

 private:
  Point low_, high_;
  std::vector<Matrix> splines_;
  bool errors_;
};

}  // namespace

std::shared_ptr<Modes> scanned_plane_modes(Point low, Point high, std::vector<Matrix> splines,
                                           bool complete, bool errors) {
  return std::make_shared<ScannedPlaneModes>(low, high, std::move(splines), complete, errors);
}

}  // namespace subrayleigh
