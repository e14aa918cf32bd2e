#include "planning/inversion.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/roots.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// The midpoint rule for x = sin(u) on [0, 1], which removes a square root's kink at 1.
Rule arc_rule(int count) {
  Rule rule;
  for (int i = 0; i < count; ++i) {
    const double u = kPi / 2 * (i + 0.5) / count;
    rule.nodes.push_back(std::sin(u));
    rule.weights.push_back(std::cos(u) * kPi / 2 / count);
  }
  return rule;
}

const Rule kArc = arc_rule(16), kFineArc = arc_rule(48);

/// The root of b1 q + b2 q^2 + b3 q^3 = e that grows from zero with e, for b1 and e positive. If
/// that branch turns back first, it is the turning point.
double branch_root(double b1, double b2, double b3, double e) {
  const auto excess = [&](double q) { return q * (b1 + q * (b2 + q * b3)) - e; };
  const double discriminant = b2 * b2 - 3 * b1 * b3;
  const double rate = discriminant >= 0 ? std::sqrt(discriminant) - b2 : 0;
  double low = 0, high = rate > 0 ? b1 / rate : kInfinity;
  if (rate > 0 && excess(high) <= 0) return high;
  double q = std::min(e / b1, high / 2);
  for (int i = 0; i < 100; ++i) {
    const double value = excess(q);
    (value > 0 ? high : low) = q;
    const double next = q - value / (b1 + q * (2 * b2 + 3 * q * b3));
    if (std::abs(next - q) <= 1e-8 * q) return next;
    q = next > low && next < high ? next : std::min((low + high) / 2, 2 * q);
  }
  return q;
}

}  // namespace

bool has_cubic(const Instrument& instrument) {
  return instrument.psf().traits().gaussian && instrument.source().symmetric() &&
         instrument.sorter().modes->traits().matched_binary;
}

double Inversion::leak(double theta, double misalignment) const {
  const Rule& emitters = instrument_.emitters(theta);
  double sum = 0;
  for (int j = 0; j < emitters.size(); ++j) {
    const double d = misalignment + theta * emitters.nodes[j];
    sum += emitters.weights[j] * instrument_.psf().leak(d);
  }
  return sum;
}

double Inversion::size(double leak, double misalignment) const {
  if (!cubic_) return exact_size(leak, misalignment);
  // Far off the axis the cubic's root grows without bound, and then overflows.
  return std::fmin(cubic_size(leak, misalignment), largest());
}

double Inversion::largest() const {
  return std::min(16 / std::sqrt(instrument_.source().moment(2)), instrument_.max_theta());
}

double Inversion::cubic_size(double leak, double misalignment) const {
  // With Q = theta^2 / 16, the mode keeps exp(-x) (1 - b1 Q - b2 Q^2 - b3 Q^3) of the light.
  const Source& source = instrument_.source();
  const double x = square(misalignment) / 4, grown = std::expm1(x);
  const double e = leak + (leak - 1) * grown, b1 = 4 * source.moment(2) * (1 - 2 * x);
  if (!(e * b1 > 0)) return 0;
  const double b2 = -16 * source.moment(4) * (3 + x * (4 * x - 12)) / 6;
  const double b3 = -64 * source.moment(6) * (x * (90 + x * (8 * x - 60)) - 15) / 90;
  const double sign = b1 > 0 ? 1 : -1;
  return 4 * std::sqrt(branch_root(sign * b1, sign * b2, sign * b3, sign * e));
}

double Inversion::exact_size(double leak, double misalignment) const {
  const double root_c = std::sqrt(instrument_.source().moment(2));
  const double most = largest();
  const auto excess = [&](double t) { return this->leak(std::sqrt(t), misalignment) - leak; };
  double a = 0, fa = excess(0);
  if (fa >= 0) return 0;
  for (double theta = 2.1 * std::sqrt(-fa) / root_c;; theta += std::min(theta, 1 / root_c) / 3) {
    const double b = square(std::min(theta, most)), fb = excess(b);
    if (fb >= 0) return std::sqrt(find_root(excess, a, b, fa, fb, 1e-10 * b));
    if (fb < fa && a > 0) return std::sqrt(a);
    if (theta >= most || fb < fa) return fb < fa ? 0 : most;
    a = b;
    fa = fb;
  }
}

double Inversion::widest_misalignment(double leak) const {
  if (instrument_.psf().traits().gaussian) return 2 * std::sqrt(-std::log1p(-leak));
  const auto excess = [&](double d) { return instrument_.psf().leak(d) - leak; };
  const double far = std::min(4 * std::sqrt(leak), 3.0), beyond = excess(far);
  return beyond > 0 ? find_root(excess, 0, far, -leak, beyond, 1e-10 * far) : far;
}

double Inversion::mean_size(double leak, double deviation) const {
  check_interrupt();
  leak = std::clamp(leak, 0.0, 1.0);
  if (deviation == 0) return size(leak, 0);
  const bool symmetric = instrument_.source().symmetric();
  const double reach = 7 * deviation;
  const Rule& rule = reach > 1.2 ? kFineArc : kArc;
  const auto integral = [&](double from, double to) {
    double sum = 0;
    for (int i = 0; i < rule.size(); ++i) {
      const double x = from + (to - from) * rule.nodes[i];
      const double both = symmetric ? 2 * size(leak, x) : size(leak, x) + size(leak, -x);
      sum += rule.weights[i] * both * std::exp(-square(x / deviation) / 2);
    }
    return sum * std::abs(to - from) / (kSqrtTwoPi * deviation);
  };
  // Past this misalignment a point leaks as much as was seen, and the size is zero.
  const double edge = widest_misalignment(leak);
  if (!cubic_) return integral(0, std::min(edge, reach));
  // Past sqrt(2) a larger object leaks less, and the cubic has positive roots again.
  const double turn = std::sqrt(2.0), again = std::max(edge, turn);
  return integral(0, std::min({edge, turn, reach})) + (again < reach ? integral(reach, again) : 0);
}

}  // namespace subrayleigh
