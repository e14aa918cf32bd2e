#include "optics/sorting/phased_response.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// In PSF widths: how far the first level's rule holds, and the factor from one to the next.
constexpr double kFirstRuleReach = 3, kRuleRatio = 1.5;
/// The response is level beyond this offset along either axis.
constexpr double kPhasedReach = 48;
/// Fixed modes have other products at each stretch. So many serve a band and its derivatives.
constexpr std::size_t kKeptStretches = 64;

/// The series for the jitter ends at a term that is this share of its first.
constexpr double kJitterTerm = 1e-4;
constexpr int kMostJitterOrder = 40;

double rule_reach(int level) { return kFirstRuleReach * std::pow(kRuleRatio, level); }

}  // namespace

PhasedResponse::PhasedResponse(std::shared_ptr<const ModeDesign> design,
                               const Departures& departures)
    : design_(std::move(design)),
      departures_(departures),
      outputs_(std::max(static_cast<int>(design_->routing.rows.size()), 1)),
      stride_(padded(2 * outputs_)) {
  // The series' terms fall as a Poisson law's do, whose mean is the phase variance that it causes.
  const double reach =
      std::min(design_->light->traits().band, departures.radius / 1.5) / departures.least_stretch();
  const double mean = square(departures.likely(kPsfJitter) * std::max(reach, 1.0));
  double term = mean * std::exp(-mean);
  while (!design_->routing.parity() && jitter_order_ < kMostJitterOrder &&
         (term > kJitterTerm * std::min(mean, 1.0) || jitter_order_ < mean)) {
    term *= mean / (++jitter_order_ + 1);
  }
}

PhasedResponse::Nodes PhasedResponse::lay_nodes(int level, double stretch) const {
  const ModeDesign& design = *design_;
  const Routing& routing = design.routing;
  const ModeFields::Traits& light = design.light->traits();
  ModeFields::Traits own = design.fields->traits();
  const double waist = design.placement.waist / stretch;
  own.band /= waist;
  // The rule follows the edge that cuts the product off, in that edge's frame.
  const bool theirs =
      !routing.parity() && light.cells == 0 && (own.cells > 0 || own.band < light.band);
  const ModeFields::Traits& edge = theirs ? own : light;
  const Point frame = theirs
                          ? Point{std::cos(design.placement.turn), std::sin(design.placement.turn)}
                          : Point{1, 0};
  const double extent = rule_reach(level) + light.extent + waist * own.extent;
  Nodes made{level, stretch, {}, {}, {}, Matrix(departures_.noll.size())};
  ComplexVector modes(own.count);
  std::complex<double> matched;
  for (const FrequencyRow& row : frequency_rule(edge, static_cast<int>(edge.band * extent))) {
    check_interrupt();
    for (std::size_t i = 0; i < row.kx.size(); ++i) {
      const Point k = turned({row.kx[i], row.ky}, frame);
      std::complex<double> field;
      design.light->amplitudes(k, &field);
      if (field == 0.0) continue;
      if (routing.parity()) design.light->amplitudes(-1 * k, modes.data());
      if (!routing.parity()) design.amplitudes(1 / stretch * k, modes.data());
      matched += row.weights[i] * std::norm(field);
      made.kx.push_back(k.x);
      made.ky.push_back(k.y);
      made.products.resize(made.products.size() + stride_);
      double* products = &made.products.end()[-stride_];
      for (int r = 0; r < outputs_; ++r) {
        std::complex<double> output = routing.parity() ? modes[0] : 0;
        for (int q = 0; q < routing.span() && !routing.parity(); ++q)
          output += routing.rows[r][q] * modes[q] / stretch;
        const std::complex<double> product = row.weights[i] * std::conj(output) * field;
        products[r] = product.real();
        products[outputs_ + r] = product.imag();
      }
      for (std::size_t j = 0; j < made.aberrations.size(); ++j) {
        const auto phase = [&](Point at) {
          return departures_.aberration_phase(static_cast<int>(j), at);
        };
        made.aberrations[j].push_back(phase(k) - (routing.parity() ? phase(-1 * k) : 0));
      }
    }
  }
  // The rule's own error must not pass for light that misses a matched mode.
  if (!theirs)
    for (double& product : made.products) product /= matched.real();
  const int count = padded(static_cast<int>(made.kx.size()));
  for (Vector* column : {&made.kx, &made.ky}) column->resize(count);
  for (Vector& column : made.aberrations) column.resize(count);
  made.products.resize(static_cast<std::size_t>(count) * stride_);
  return made;
}

const PhasedResponse::Nodes& PhasedResponse::nodes(int level, double stretch,
                                                   Workspace& workspace) const {
  if (design_->adapted || design_->routing.parity())
    return adapted_[level].get([&] { return lay_nodes(level, 1); });
  using Kept = std::deque<std::pair<const void*, Nodes>>;
  if (!workspace.kept.has_value()) workspace.kept = Kept();
  Kept& kept = std::any_cast<Kept&>(workspace.kept);
  for (const auto& [owner, known] : kept) {
    if (owner == this && known.level == level && known.stretch == stretch) return known;
  }
  if (kept.size() == kKeptStretches) kept.pop_front();
  return kept.emplace_back(this, lay_nodes(level, stretch)).second;
}

void PhasedResponse::add(Point offset, double weight, const double* psf, double colour,
                         double depth, bool slopes, Response* out, Workspace& workspace) const {
  const Routing& routing = design_->routing;
  const bool parity = routing.parity();
  // A parity sorter compares the light with its mirror image, which is twice as far away.
  const double stretch = colour * psf[kPsfWidth], rate = (1 + parity) / stretch,
               z = psf[kPsfDepth] + depth;
  const Point given = offset - (parity ? design_->placement.centre : Point{});
  const Point d = rate * Point{std::clamp(given.x, -kPhasedReach, kPhasedReach),
                               std::clamp(given.y, -kPhasedReach, kPhasedReach)};
  const double jitter = rate * psf[kPsfJitter],
               furthest = std::sqrt(norm(d)) + rate * departures_.spread(psf, depth) + 4 * jitter;
  int level = 0;
  while (level < kLevels - 1 && rule_reach(level) < furthest) ++level;
  const Nodes& rule = nodes(level, stretch, workspace);
  const int n = static_cast<int>(rule.kx.size()), orders = jitter_order_ + 1 + 2 * slopes,
            rows = 2 * modes_below(orders);
  if (const std::size_t size = n + rows * (n + stride_); workspace.values.size() < size)
    workspace.values.resize(size);
  double *angle = workspace.values.data(), *waves = angle + n, *sums = waves + rows * n;
  for (int i = 0; i < n; ++i) angle[i] = -rule.kx[i] * d.x - rule.ky[i] * d.y;
  for (std::size_t j = 0; j < rule.aberrations.size(); ++j) {
    const double radians = psf[kPsfAberrations + j] / colour, *shape = rule.aberrations[j].data();
    for (int i = 0; i < n; ++i) angle[i] += radians * shape[i];
  }
  for (int side = 1; z != 0 && side >= (parity ? -1 : 1); side -= 2) {
    const double factor = side * z / colour, width = psf[kPsfWidth];
    for (int i = 0; i < n; ++i)
      angle[i] += factor * departures_.depth_phase(side * Point{rule.kx[i], rule.ky[i]}, width);
  }
  kernels().phasors(angle, 1, n, waves, waves + n);
  if (jitter != 0) {
    for (int i = 0; i < n; ++i)
      angle[i] = -square(jitter) / 2 * (square(rule.kx[i]) + square(rule.ky[i]));
    kernels().exponentiate(angle, 0, n, angle);
    for (int part = 0; part < 2; ++part) {
      for (int i = 0; i < n; ++i) waves[part * n + i] *= angle[i];
    }
  }
  // The wave times kx^a ky^b, each as a row of cosines and one of sines.
  const auto row = [](int a, int b) { return 2 * (modes_below(a + b) + b); };
  for (int order = 1; order < orders; ++order) {
    for (int b = 0; b <= order; ++b) {
      const int a = order - b;
      const double *k = a ? rule.kx.data() : rule.ky.data(),
                   *from = waves + n * (a ? row(a - 1, b) : row(0, b - 1));
      double* to = waves + n * row(a, b);
      for (int part = 0; part < 2 * n; part += n) {
        for (int i = 0; i < n; ++i) to[part + i] = from[part + i] * k[i];
      }
    }
  }
  kernels().multiply(waves, rule.products.data(), rows, n, stride_, sums);
  const double x = rate * (std::abs(given.x) < kPhasedReach),
               y = rate * (std::abs(given.y) < kPhasedReach);
  Response caught;
  for (int r = 0; r < outputs_; ++r) {
    // The mean of exp(i (k - k') j) is the two Gaussians above times exp(k k' jitter^2). Each term
    // of that one's series adds the power of a moment.
    double along = 1;
    for (int a = 0; a <= jitter_order_; along *= square(jitter) / ++a) {
      double share = along;
      for (int b = 0; a + b <= jitter_order_; share *= square(jitter) / ++b) {
        const auto moment = [&](int more_a, int more_b, double factor) -> std::complex<double> {
          if (!slopes && more_a + more_b > 0) return 0;
          const double *c = sums + row(a + more_a, b + more_b) * stride_ + r, *s = c + stride_;
          return {factor * (c[0] - s[outputs_]), factor * (s[0] + c[outputs_])};
        };
        const std::complex<double> m[] = {moment(0, 0, 1),     moment(1, 0, x),
                                          moment(0, 1, y),     moment(2, 0, x * x),
                                          moment(1, 1, x * y), moment(0, 2, y * y)};
        const auto real = [&](int p, int q) {
          return 2 * (m[p].real() * m[q].real() + m[p].imag() * m[q].imag());
        };
        const auto imaginary = [&](int q) {
          return 2 * (m[0].real() * m[q].imag() - m[0].imag() * m[q].real());
        };
        const Response part = parity ? 0.5 * Response{1 + m[0].real(), m[1].imag(),  m[2].imag(),
                                                      -m[3].real(),    -m[4].real(), -m[5].real()}
                                     : share * Response{real(0, 0) / 2,
                                                        imaginary(1),
                                                        imaginary(2),
                                                        real(1, 1) - real(0, 3),
                                                        real(1, 2) - real(0, 4),
                                                        real(2, 2) - real(0, 5)};
        out[parity ? 0 : routing.channel[r]] += weight * part;
        caught += part;
      }
    }
  }
  if (!parity && !routing.remainder) return;
  caught.value = std::min(caught.value, 1.0) - 1;
  out[routing.channels() - 1] += -weight * caught;
}

}  // namespace subrayleigh
