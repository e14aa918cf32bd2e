// An incoherent object of unit size, as weighted emitters around its centre of brightness.
#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "numerics/point.hpp"
#include "numerics/quadrature.hpp"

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
  virtual ~Source();
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  /// Emitters that stand for the source at size `theta`, to 1e-11 of a Gaussian response.
  /// `extra` more of them keep the relative accuracy of that many high modes. Thread-safe.
  const Rule& emitters(double theta, int extra = 0) const;

  /// The same as places in the plane, at an angle of zero. It serves every source.
  virtual void lay_out(double theta, std::vector<Emitter>& out) const;

  /// Whether turning it changes nothing, so that it has no angle.
  virtual bool round() const { return false; }

  /// The source exactly, for drawing photons.
  const std::vector<Segment>& segments() const { return segments_; }

  /// The central moment of order 0 to 6.
  double moment(int order) const { return moments_[order]; }

  double low() const { return low_; }
  double high() const { return high_; }
  double span() const { return high_ - low_; }
  bool symmetric() const { return symmetric_; }

 protected:
  explicit Source(std::vector<Segment> segments);

  /// A rule that integrates polynomials of degree below 2 `order` over the source.
  virtual Rule rule(int order) const = 0;

 private:
  static constexpr int kRungs = 64;

  std::vector<Segment> segments_;
  std::array<double, 7> moments_{};
  double low_ = 0, high_ = 0;
  bool symmetric_ = true;
  mutable std::array<std::atomic<const Rule*>, kRungs> rules_{};
};

/// Points with any weights that are not negative.
std::shared_ptr<Source> point_source(const Vector& positions, const Vector& weights);

std::shared_ptr<Source> line_source();

}  // namespace subrayleigh
