#include "optics/imaging/varying_imager.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// In PSF widths. Further out than this and the spread of the light, a hard aperture's tail is
/// taken as stated: it depends only on the aperture's edge.
constexpr double kVaryingReach = 28;
/// An emitter near a window's edge, or off it, is followed only this far, or for so many of the
/// window's half widths. A search visits many such places.
constexpr double kLeastVaryingReach = 14, kPastWindow = 1.25;
/// The step of the differences that give derivatives, over a parameter's reach.
constexpr double kDifferenceStep = 3e-7;
/// So many depths are kept, which serves a stack through focus.
constexpr std::size_t kKeptDepths = 64;
/// Each fit opens with the same few values of the PSF's parameters, so their changes are shared.
constexpr int kOpening = 2;

/// What the PSF's values change at one depth, and its derivative in each that has been asked for.
struct Change {
  const void* owner;
  int level;
  double depth, spread;
  Parameters psf;
  Transfer whole, difference;
  std::vector<Lazy<Transfer>> derivatives;
};

using SharedChange = std::shared_ptr<const Change>;

struct KeptChanges {
  std::deque<SharedChange> changes;
  int made = 0;  ///< Up to kOpening.
};

class VaryingImager final : public Imager {
 public:
  VaryingImager(std::unique_ptr<Imager> stated, const TransferFunction& transfer)
      : stated_(std::move(stated)),
        transfer_(transfer),
        departures_(transfer.departures()),
        means_(departures_.stated()) {
    // Neither a motion nor a depth grows with the PSF.
    stretches_ = Departures::smoothing(means_.begin()) == 0 && means_[kPsfDepth] == 0;
  }

  double pitch() const override { return stated_->pitch(); }

  void render(const Window& window, const Light& light, const Layers& layers, double* out,
              Workspace& workspace) const override {
    bool varies = !departures_.as_stated(light.psf) ||
                  (!stretches_ && light.psf[kPsfWidth] != means_[kPsfWidth]);
    std::vector<Mix> fixed(layers.mixes, layers.mixes + light.count * layers.count);
    for (int j = 0; j < light.count; ++j) {
      varies = varies || light.depth(j) != 0;
      for (int k = 0; k < layers.count; ++k) {
        const bool own = stretches_ && layers.varied[k] == kPsfWidth;
        varies = varies || (!own && fixed[j * layers.count + k].dpsf != 0);
      }
    }
    if (!varies) return stated_->render(window, light, layers, out, workspace);
    for (Mix& mix : fixed) mix.dpsf = 0;
    stated_->render(window, {light.places, light.count, means_.begin()},
                    {fixed.data(), layers.varied, layers.count}, out, workspace);
    const Point half =
        pitch() / 2 * Point{1.0 * window.columns, 1.0 * transfer_.plane() * window.rows};
    const Point middle = window.origin + half - pitch() / 2 * Point{1, 1.0 * transfer_.plane()};
    double furthest = 0;
    for (int j = 0; j < light.count; ++j) {
      const Point from = light.places[j] - middle;
      furthest = std::max({furthest, std::abs(from.x) + half.x, std::abs(from.y) + half.y});
    }
    for (int j = 0; j < light.count; ++j) {
      check_interrupt();
      add(window, light.places[j],
          change(light.psf, light.depth(j), furthest, std::max(half.x, half.y), workspace),
          {layers.mixes + j * layers.count, layers.varied, layers.count}, out, workspace.values);
    }
  }

 private:
  const Change& change(const double* psf, double depth, double furthest, double half,
                       Workspace& workspace) const {
    const double spread =
        std::max(departures_.spread(psf, depth), departures_.spread(means_.begin(), 0));
    const double smooth =
        6 * std::sqrt(std::max(Departures::smoothing(psf), Departures::smoothing(means_.begin())));
    const double core =
        std::min(transfer_.dark_beyond() * departures_.most_stretch(),
                 std::clamp(kPastWindow * half - spread, kLeastVaryingReach, kVaryingReach));
    const int level = transfer_.level(std::min(furthest + smooth / 2, core + spread + smooth));
    if (!workspace.kept.has_value()) workspace.kept = KeptChanges();
    auto& [kept, made] = std::any_cast<KeptChanges&>(workspace.kept);
    const auto same_psf = [&](const Change& known) {
      return known.owner == this && std::equal(known.psf.begin(), known.psf.end(), psf);
    };
    if (!kept.empty() && !same_psf(*kept[0])) kept.clear();
    for (const SharedChange& known : kept) {
      if (known->level == level && known->depth == depth) return *known;
    }
    if (kept.size() == kKeptDepths) kept.pop_front();
    const auto make = [&] { return make_change(level, psf, depth, spread); };
    if (made == kOpening) return *kept.emplace_back(make());
    const SharedChange& first = openings_[level][made++].get(make);
    return *kept.emplace_back(same_psf(*first) && first->depth == depth ? first : make());
  }

  SharedChange make_change(int level, const double* psf, double depth, double spread) const {
    Change made{this,   level,
                depth,  spread,
                means_, transfer_(level, psf, depth, spread),
                {},     std::vector<Lazy<Transfer>>(means_.size())};
    std::copy_n(psf, means_.size(), made.psf.begin());
    made.difference = made.whole;
    add_multiple(made.difference, -1, at_means_[level].get([&] {
      return transfer_(level, means_.begin(), 0, departures_.spread(means_.begin(), 0));
    }));
    return std::make_shared<const Change>(std::move(made));
  }

  const Transfer& derivative(const Change& change, int parameter) const {
    return change.derivatives[parameter].get([&] {
      const double step = kDifferenceStep * departures_.parameters[parameter].reach;
      Parameters ahead = change.psf;
      ahead[parameter] += step;
      Transfer slope = transfer_(change.level, ahead.begin(), change.depth, change.spread);
      for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = (slope[i] - change.whole[i]) / step;
      return slope;
    });
  }

  /// The first of the bins within the grid's extent, and how many they are.
  std::pair<int, int> within(double place, int bins, const TransferGrid& grid) const {
    const double reach = (grid.extent() + grid.reach()) / 2 / pitch(), at = place / pitch();
    const int first = static_cast<int>(std::clamp<double>(std::ceil(at - reach), 0, bins));
    return {first,
            static_cast<int>(std::clamp<double>(std::floor(at + reach) + 1, first, bins)) - first};
  }

  void add(const Window& window, Point place, const Change& change, const Layers& layers,
           double* out, Vector& scratch) const {
    const TransferGrid& grid = transfer_.grid(change.level);
    const bool plane = transfer_.plane();
    const Point from = place - window.origin;
    const std::pair<int, int> along = within(from.x, window.columns, grid),
                              up = plane ? within(from.y, window.rows, grid) : std::pair(0, 1);
    const int left = along.first, columns = along.second, top = up.first, rows = up.second;
    if (columns == 0 || rows == 0) return;
    const int n = grid.size(), stride = padded(columns), waves = plane ? n : 1;
    scratch.assign(2 * n * stride + 2 * rows * waves + rows * n + rows * stride, 0.0);
    double *across = scratch.data(), *across_slope = across + n * stride,
           *down = across_slope + n * stride;
    double *down_slope = down + rows * waves, *partial = down_slope + rows * waves,
           *image = partial + rows * n;
    grid.synthesis(left * pitch() - from.x, pitch(), pitch(), columns, 1, stride, across,
                   across_slope);
    down[0] = 1;
    if (plane)
      grid.synthesis(top * pitch() - from.y, pitch(), pitch(), rows, n, 1, down, down_slope);
    const auto multiply = kernels().multiply;
    const auto add_image = [&](const double* x, double Mix::* part, int first, int end) {
      multiply(partial, x, rows, n, stride, image);
      for (int k = first; k < end; ++k) {
        const double weight = layers.mixes[k].*part;
        for (int row = 0; row < rows && weight != 0; ++row) {
          double* to = out + static_cast<std::size_t>(k) * window.size() +
                       (top + row) * window.stride() + left;
          for (int i = 0; i < columns; ++i) to[i] += weight * image[row * stride + i];
        }
      }
    };
    const auto wanted = [&](double Mix::* part) {
      return std::any_of(layers.mixes, layers.mixes + layers.count,
                         [&](const Mix& mix) { return mix.*part != 0; });
    };
    multiply(down, change.difference.data(), rows, waves, n, partial);
    if (wanted(&Mix::value)) add_image(across, &Mix::value, 0, layers.count);
    if (wanted(&Mix::dx)) add_image(across_slope, &Mix::dx, 0, layers.count);
    if (wanted(&Mix::dy)) {
      multiply(down_slope, change.difference.data(), rows, waves, n, partial);
      add_image(across, &Mix::dy, 0, layers.count);
    }
    for (int k = 0; k < layers.count; ++k) {
      if (layers.mixes[k].dpsf == 0) continue;
      multiply(down, derivative(change, layers.varied[k]).data(), rows, waves, n, partial);
      add_image(across, &Mix::dpsf, k, k + 1);
    }
  }

  std::unique_ptr<Imager> stated_;
  const TransferFunction& transfer_;
  const Departures& departures_;
  Parameters means_;
  bool stretches_;
  std::array<Lazy<Transfer>, TransferFunction::kLevels> at_means_;
  std::array<Lazy<SharedChange>[kOpening], TransferFunction::kLevels> openings_;
};

}  // namespace

std::unique_ptr<Imager> varying_imager(std::unique_ptr<Imager> stated,
                                       const TransferFunction& transfer) {
  return std::make_unique<VaryingImager>(std::move(stated), transfer);
}

}  // namespace subrayleigh
