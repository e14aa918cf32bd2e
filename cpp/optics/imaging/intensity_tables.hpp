// Any smooth intensity in the plane, as few separable terms as each size of window needs.
#pragma once

#include <array>

#include "numerics/lazy.hpp"
#include "numerics/random.hpp"
#include "optics/imaging/separable.hpp"

namespace subrayleigh {

/// The most widths from an emitter, along either axis, within which an image is exact.
inline constexpr double kExactReach = 64;

/// Right to 1e-8 of the peak within `exact`. Over the next `kFade` of that distance the intensity
/// fades into a round tail without rings, which falls as 1/r^3 and holds the rest of the light.
/// Each table is made when it is first wanted. Thread-safe.
class IntensityTables {
 public:
  static constexpr double kFade = 0.375;

  /// The intensity at every (grid[column], grid[row]), in rows.
  using Sampler = std::function<Matrix(const Vector& grid)>;

  /// Without a `tail` there is no light beyond the fade. The `tolerance` is what a table leaves
  /// out, over the peak.
  IntensityTables(Sampler sampler, double sharpness, double exact, bool tail,
                  double tolerance = 1e-9);

  /// It must not outlive the tables.
  std::unique_ptr<Imager> imager(double pitch) const;

  /// How much of the true intensity is kept at a place: 1 within `exact`, and 0 past the fade.
  double kept(Point x) const { return fade(x.x) * fade(x.y); }

  /// A photon from the light that is not kept.
  Point draw_tail(Random& random) const;

 private:
  static constexpr int kLevels = 20;

  double fade(double x) const;
  Vector grid(double reach) const;
  std::vector<GaussianTerm> tail_shape() const;
  SeparableTerms whole() const;
  SeparableTerms factorised(Matrix samples, double peak) const;

  Sampler sampler_;
  double step_, exact_, tolerance_;
  bool tail_;
  std::array<double, kLevels> reaches_;
  std::array<Lazy<SeparableTerms>, kLevels + 1> levels_;
};

}  // namespace subrayleigh
