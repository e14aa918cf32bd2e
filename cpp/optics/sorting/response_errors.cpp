#include "optics/sorting/response_errors.hpp"

#include <cmath>

#include "numerics/interpolation.hpp"
#include "optics/sorting/mode_design.hpp"
#include "optics/sorting/sorter.hpp"

namespace subrayleigh {
namespace {

/// The step of a finite difference in the placement. It errs by this share of a small error.
constexpr double kPlacementStep = 1e-5;
/// A wide prior is cut at so many deviations, and followed by a polynomial of so many terms.
constexpr double kPriorCut = 4;
constexpr int kPlacementTerms = 7;

/// Returns the index of its first function.
int add_source(Sorter& sorter, std::shared_ptr<Modes> modes, Matrix mixing) {
  int first = sorter.channels();
  for (const auto& source : sorter.errors.sources) first += source.modes->traits().channels;
  sorter.errors.sources.push_back({std::move(modes), std::move(mixing)});
  return first;
}

int add_quantity(ResponseErrors& errors, int first, Vector weights) {
  while (!weights.empty() && weights.back() == 0) weights.pop_back();
  const auto lead = std::find_if(weights.begin(), weights.end(), [](double w) { return w != 0; });
  errors.quantities.push_back(
      {first + static_cast<int>(lead - weights.begin()), Vector(lead, weights.end())});
  return static_cast<int>(errors.quantities.size()) - 1;
}

/// Returns the index of the first.
int add_unit_parameters(ResponseErrors& errors, const char* cause, std::size_t count) {
  const auto first = static_cast<int>(errors.parameters.size());
  for (std::size_t k = 0; k < count; ++k) {
    errors.parameters.push_back({cause + ("_" + std::to_string(first + k)), cause, {0, 1}});
  }
  return first;
}

/// Adds the change that a step of the placement makes, times a polynomial in the quantity. The
/// `coefficients` start at the first power.
void add_placement(Sorter& sorter, Calibrated which, double step, int quantity,
                   const Vector& coefficients) {
  Placement to = sorter.modes->design->placement;
  if (which == kWaist) to.waist *= std::exp(step);
  if (which == kModeTurn || which == kMirror) to.turn += step;
  to.centre = to.centre + step * Point{1.0 * (which == kCentreX), 1.0 * (which == kCentreY)};
  const int first = add_source(sorter, placed_modes(sorter.modes, to), sorter.mixing());
  const bool small = step == kPlacementStep;
  for (int c = 0; c < sorter.channels(); ++c) {
    int power = 0;
    for (double weight : coefficients) {
      sorter.errors.terms.push_back({quantity, ++power, c, first + c, weight, small});
      sorter.errors.terms.push_back({quantity, power, c, c, -weight, small});
    }
  }
}

}  // namespace

Matrix identity_matrix(int size) {
  Matrix rows(size, Vector(size));
  for (int i = 0; i < size; ++i) rows[i][i] = 1;
  return rows;
}

void add_calibration(Sorter& sorter, const Matrix& loadings, double mirror_gap) {
  ResponseErrors& errors = sorter.errors;
  const int first = add_unit_parameters(errors, "calibration", loadings[0].size());
  const int channels = sorter.channels();
  const int pure = add_source(sorter, sorter.modes, identity_matrix(channels));
  for (int row = 0; row < calibrated_count(channels); ++row) {
    const int quantity = add_quantity(errors, first, loadings[row]), entry = row - kTransfer;
    if (entry >= channels * channels) {
      errors.dark.push_back(quantity);
    } else if (errors.quantities.back().weights.empty()) {
      continue;
    } else if (entry >= 0) {
      errors.terms.push_back({quantity, 1, entry / channels, pure + entry % channels, 1});
    } else if (row == kMirror) {
      add_placement(sorter, kMirror, mirror_gap, quantity, {1});
    } else {
      add_placement(sorter, Calibrated(row), kPlacementStep, quantity, {1 / kPlacementStep});
    }
  }
}

void add_placement_prior(Sorter& sorter, Calibrated which, double deviation) {
  ResponseErrors& errors = sorter.errors;
  errors.wide = true;
  const bool waist = which == kWaist;
  const char* name = waist ? "waist" : "rotation";
  const double mean = waist ? 1 : sorter.modes->design->placement.turn,
               half = kPriorCut * deviation;
  const int quantity =
      add_quantity(errors, static_cast<int>(errors.parameters.size()), {0.5 / half});
  errors.parameters.push_back({name, name, {mean, deviation}, mean - half, mean + half});
  const CellFit fit(kPlacementTerms);
  for (int i = 1; i < kPlacementTerms; ++i) {
    Vector lagrange(kPlacementTerms);
    lagrange[i] = 1;
    fit.solve(lagrange.data());
    const double step = 2 * half * fit.node(i);
    add_placement(sorter, which, waist ? std::log1p(step) : step, quantity,
                  Vector(lagrange.begin() + 1, lagrange.end()));
  }
}

void add_scan_errors(Sorter& sorter, int channel, std::shared_ptr<Modes> functions) {
  const int count = functions->traits().channels;
  const int parameter = add_unit_parameters(sorter.errors, "scan", count);
  const int first = add_source(sorter, std::move(functions), identity_matrix(count));
  const Matrix mixing = sorter.mixing();
  for (int k = 0; k < count; ++k) {
    const int quantity = add_quantity(sorter.errors, parameter + k, {1});
    for (int to = 0; to < sorter.channels(); ++to) {
      const double weight = mixing[to][channel];
      if (weight != 0) sorter.errors.terms.push_back({quantity, 1, to, first + k, weight});
    }
  }
}

}  // namespace subrayleigh
