// An incoherent object of unit size, as weighted emitters around its centre of brightness.
#pragma once

#include <array>
#include <memory>

#include "numerics/lazy.hpp"
#include "numerics/point.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/random.hpp"

namespace subrayleigh {

/// An evenly bright stretch of a source. A point has no width.
struct Segment {
  double centre;
  double width;
  double weight;
};

struct Emitter {
  Point place;
  double weight;
};

class Source {
 public:
  virtual ~Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  /// Whether it lies along the x axis. Only then has it `emitters` and `segments`.
  bool collinear() const { return !segments_.empty(); }

  /// Emitters that stand for the source at size `theta`, to 1e-11 of a Gaussian response.
  /// `extra` more of them keep the relative accuracy of that many high modes. Thread-safe.
  const Rule& emitters(double theta, int extra = 0) const;

  /// The same as places in the plane, at an angle of zero. It serves every source.
  const std::vector<Emitter>& lay_out(double theta, int extra = 0) const;

  /// Where one photon comes from, at an angle of zero.
  virtual Point draw(Random& random) const;

  /// Whether turning it changes nothing, so that it has no angle.
  virtual bool round() const { return false; }

  /// The source exactly, for drawing photons.
  const std::vector<Segment>& segments() const { return segments_; }

  /// The central moment of order 0 to 6. Off a line, the even ones are those of the distance
  /// from the centroid, and the odd ones are zero.
  double moment(int order) const { return moments_[order]; }

  double low() const { return low_; }
  double high() const { return high_; }
  double span() const { return high_ - low_; }
  bool symmetric() const { return symmetric_; }

 protected:
  explicit Source(std::vector<Segment> segments);

  /// For a source that is not collinear. Its span is its diameter.
  Source(const std::array<double, 7>& moments, double span, bool symmetric);

  /// A rule that integrates polynomials of degree below 2 `order` over the source.
  virtual Rule rule(int) const { return {}; }

  /// The same in the plane. It need serve only up to a diameter of `widest` widths.
  virtual std::vector<Emitter> scatter(int order, double widest) const;

 private:
  static constexpr int kRungs = 64;

  int rung(double theta, int extra) const;

  std::vector<Segment> segments_;
  Vector below_;  ///< The light up to the end of each segment.
  std::array<double, 7> moments_{};
  double low_ = 0, high_ = 0;
  bool symmetric_ = true;
  std::array<Lazy<Rule>, kRungs> rules_;
  std::array<Lazy<std::vector<Emitter>>, kRungs> layouts_;
};

/// Points with any weights that are not negative.
std::shared_ptr<Source> point_source(const Vector& positions, const Vector& weights);

std::shared_ptr<Source> line_source();

/// An evenly bright disk of unit diameter.
std::shared_ptr<Source> disk_source();

/// Points in the plane.
std::shared_ptr<Source> scattered_source(const Vector& x, const Vector& y, const Vector& weights);

}  // namespace subrayleigh
