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

double rule_reach(int level) { return kFirstRuleReach * std::pow(kRuleRatio, level); }

}  // namespace

PhasedResponse::PhasedResponse(std::shared_ptr<const ModeDesign> design,
                               const Departures& departures)
    : design_(std::move(design)),
      departures_(departures),
      outputs_(std::max(static_cast<int>(design_->routing.rows.size()), 1)),
      stride_(padded(2 * outputs_)) {}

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

void PhasedResponse::add(const std::vector<Point>& offsets, const Vector& weights,
                         const double* psf, double colour, double depth, Response* out,
                         Workspace& workspace) const {
  const Routing& routing = design_->routing;
  const bool parity = routing.parity();
  // A parity sorter compares the light with its mirror image, which is twice as far away.
  const double stretch = colour * psf[kPsfWidth], rate = (1 + parity) / stretch,
               z = psf[kPsfDepth] + depth;
  const Point centre = parity ? design_->placement.centre : Point{};
  double furthest = 0;
  for (Point offset : offsets)
    furthest = std::max(furthest, std::min(std::sqrt(norm(offset - centre)), 1.5 * kPhasedReach));
  int level = 0;
  while (level < kLevels - 1 &&
         rule_reach(level) < rate * (furthest + departures_.spread(psf, depth)))
    ++level;
  const Nodes& rule = nodes(level, stretch, workspace);
  const int n = static_cast<int>(rule.kx.size());
  workspace.values.assign(14 * n + 12 * stride_, 0.0);
  double *phase = workspace.values.data(), *angle = phase + n, *waves = angle + n,
         *sums = waves + 12 * n;
  for (std::size_t j = 0; j < rule.aberrations.size(); ++j) {
    for (int i = 0; i < n; ++i)
      phase[i] += psf[kPsfAberrations + j] / colour * rule.aberrations[j][i];
  }
  for (int i = 0; i < n && z != 0; ++i) {
    const auto own = [&](Point k) { return departures_.depth_phase(k, psf[kPsfWidth]); };
    const Point k{rule.kx[i], rule.ky[i]};
    phase[i] += z / colour * (own(k) - (parity ? own(-1 * k) : 0));
  }
  const int last = routing.channels() - 1;
  for (std::size_t o = 0; o < offsets.size(); ++o) {
    const Point given = offsets[o] - centre;
    const Point d = rate * Point{std::clamp(given.x, -kPhasedReach, kPhasedReach),
                                 std::clamp(given.y, -kPhasedReach, kPhasedReach)};
    const double along_x = rate * (std::abs(given.x) < kPhasedReach),
                 along_y = rate * (std::abs(given.y) < kPhasedReach);
    for (int i = 0; i < n; ++i) angle[i] = phase[i] - rule.kx[i] * d.x - rule.ky[i] * d.y;
    kernels().phasors(angle, 1, n, waves, waves + n);
    // The wave times 1, kx, ky, kx kx, kx ky and ky ky, each as a row of cosines and one of sines.
    for (int part = 0; part < 2; ++part) {
      double* w = waves + part * n;
      for (int i = 0; i < n; ++i) {
        const double x = along_x * rule.kx[i], y = along_y * rule.ky[i], wave = w[i];
        w[2 * n + i] = wave * x;
        w[4 * n + i] = wave * y;
        w[6 * n + i] = wave * x * x;
        w[8 * n + i] = wave * x * y;
        w[10 * n + i] = wave * y * y;
      }
    }
    kernels().multiply(waves, rule.products.data(), 12, n, stride_, sums);
    Response caught;
    for (int r = 0; r < outputs_; ++r) {
      std::complex<double> m[6];
      for (int p = 0; p < 6; ++p) {
        const double *c = sums + 2 * p * stride_ + r, *s = c + stride_;
        m[p] = {c[0] - s[outputs_], s[0] + c[outputs_]};
      }
      if (parity) {
        caught = 0.5 * Response{1 + m[0].real(), m[1].imag(),  m[2].imag(),
                                -m[3].real(),    -m[4].real(), -m[5].real()};
        out[0] += weights[o] * caught;
        continue;
      }
      const auto inner = [&](int a, int b) { return 2.0 * std::conj(m[a]) * m[b]; };
      const Response power{std::norm(m[0]),
                           inner(0, 1).imag(),
                           inner(0, 2).imag(),
                           (inner(1, 1) - inner(0, 3)).real(),
                           (inner(1, 2) - inner(0, 4)).real(),
                           (inner(2, 2) - inner(0, 5)).real()};
      out[routing.channel[r]] += weights[o] * power;
      caught += power;
    }
    if (!parity && !routing.remainder) continue;
    caught.value = std::min(caught.value, 1.0) - 1;
    out[last] += -weights[o] * caught;
  }
}

}  // namespace subrayleigh
