#include "optics/sorting/sorter.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interpolation.hpp"
#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// Of a cell's polynomial, from its middle.
double integral_to(const double* terms, double x) {
  static_assert(kResponseTerms == 11);
  constexpr double kInverses[] = {1.0,     1.0 / 2, 1.0 / 3, 1.0 / 4,  1.0 / 5, 1.0 / 6,
                                  1.0 / 7, 1.0 / 8, 1.0 / 9, 1.0 / 10, 1.0 / 11};
  double sum = 0;
  for (int k = kResponseTerms - 1; k >= 0; --k) sum = (sum + terms[k] * kInverses[k]) * x;
  return sum;
}

}  // namespace

Matrix Sorter::mixing() const {
  Matrix shares = crosstalk;
  for (Vector& row : shares) {
    for (double& share : row) share *= efficiency;
  }
  return shares;
}

ResponseTable::ResponseTable(const Sorter& sorter, double sharpness)
    : channels_(sorter.channels()),
      half_cells_(static_cast<int>(2 * sharpness * sorter.modes->traits().reach) + 1),
      inverse_cell_(2 * sharpness),
      total_(sorter.modes->traits().matched_binary && loses_evenly(sorter.crosstalk)
                 ? sorter.efficiency * (sorter.crosstalk[0][0] + sorter.crosstalk[1][0])
                 : 0) {
  const CellFit fit(kResponseTerms);
  const auto exact = exact_response(*sorter.modes, sorter.mixing());
  std::vector<Response> responses(channels_);
  coefficients_.resize(static_cast<std::size_t>(2 * half_cells_ + 1) * channels_ * kResponseTerms);
  double* terms = coefficients_.data();
  for (int index = -half_cells_; index <= half_cells_; ++index) {
    check_interrupt();
    for (int i = 0; i < kResponseTerms; ++i) {
      const Point offset{(index + fit.node(i)) / inverse_cell_};
      exact->respond(&offset, 1, responses.data());
      for (int c = 0; c < channels_; ++c) terms[c * kResponseTerms + i] = responses[c].value;
    }
    for (int c = 0; c < channels_; ++c, terms += kResponseTerms) {
      fit.solve(terms);
      cell_means_.push_back(integral_to(terms, 0.5) - integral_to(terms, -0.5));
    }
  }
  if (total_ > 0) fit_leak(sorter, sharpness);
}

void ResponseTable::fit_leak(const Sorter& sorter, double sharpness) {
  const CellFit fit(kResponseTerms);
  const Vector& mixing = sorter.crosstalk[1];
  floor_ = sorter.efficiency * mixing[0];
  const auto exact = [&](double u) {
    Response chances[2];
    sorter.modes->respond({std::sqrt(u)}, chances);
    return chances[1].value / u;
  };
  // The bright channel is what the leak leaves, so the range stops short of its first zero.
  for (double range = 6 / (sharpness * sharpness); range * sharpness * sharpness > 0.5;
       range /= 2) {
    for (int i = 0; i < kResponseTerms; ++i) even_[i] = exact(range * (fit.node(i) + 0.5));
    fit.solve(even_.data());
    bool good = true;
    for (double x : {-0.4999, -0.35, -0.07, 0.2, 0.42, 0.5}) {
      const double u = range * (x + 0.5), leak = exact(u);
      good = good && std::abs(horner(even_.data(), kResponseTerms, x) / leak - 1) < 1e-11 &&
             u * leak < 0.99;
    }
    if (!good) continue;
    for (double& term : even_) term *= sorter.efficiency * (mixing[1] - mixing[0]);
    range_ = range;
    return;
  }
}

void ResponseTable::evaluate(const Rule& emitters, const double* centroid, const double* theta,
                             double axis, int count, double* out) const {
  kernels().respond(
      {cell(0), inverse_cell_, half_cells_, channels_, total_, even_.data(), floor_, range_},
      {emitters.nodes.data(), emitters.weights.data(), emitters.size()}, centroid, theta, axis,
      count, out);
}

double ResponseTable::evaluate(const Rule& emitters, int channel, double misalignment,
                               double theta) const {
  double sum = 0;
  for (int j = 0; j < emitters.size(); ++j) {
    const double place = std::clamp<double>(
        (misalignment + theta * emitters.nodes[j]) * inverse_cell_, -half_cells_, half_cells_);
    const int index = static_cast<int>(place + half_cells_ + 0.5) - half_cells_;
    sum += emitters.weights[j] *
           horner(cell(index) + channel * kResponseTerms, kResponseTerms, place - index);
  }
  return std::max(sum, 0.0);
}

void ResponseTable::respond_line(double centre, double length, Response* out) const {
  const Point ends[] = {{centre - length / 2}, {centre + length / 2}};
  respond(ends, 2, out);
  double place[2];
  int index[2];
  for (int j = 0; j < 2; ++j) {
    place[j] = std::clamp<double>(ends[j].x * inverse_cell_, -half_cells_, half_cells_);
    index[j] = static_cast<int>(place[j] + half_cells_ + 0.5) - half_cells_;
  }
  const double cells = length * inverse_cell_;
  // The response is level beyond the table.
  const double before = std::clamp(-half_cells_ - ends[0].x * inverse_cell_, 0.0, cells);
  const double after = std::clamp(ends[1].x * inverse_cell_ - half_cells_, 0.0, cells);
  for (int c = 0; c < channels_; ++c) {
    Response &left = out[c], &right = out[channels_ + c];
    const double *first = cell(index[0]) + c * kResponseTerms,
                 *last = cell(index[1]) + c * kResponseTerms;
    double sum = integral_to(last, place[1] - index[1]) - integral_to(first, place[0] - index[0]);
    if (index[0] < index[1]) sum += integral_to(first, 0.5) - integral_to(last, -0.5);
    for (int i = index[0] + 1; i < index[1]; ++i)
      sum += cell_means_[(half_cells_ + i) * channels_ + c];
    const double mean = (sum + before * left.value + after * right.value) / cells;
    const double slope = (right.value - left.value) / length, bend = (right.dx - left.dx) / length;
    const double spread = (left.value + right.value - 2 * mean) / length;
    left = {mean, slope - spread, 0, bend, 0, 0};
    right = {mean, slope + spread, 0, bend, 0, 0};
  }
}

void ResponseTable::respond(const Point* offsets, int count, Response* out) const {
  for (int i = 0; i < count; ++i) {
    const double raw = offsets[i].x * inverse_cell_;
    const double place = std::clamp<double>(raw, -half_cells_, half_cells_);
    const int index = static_cast<int>(place + half_cells_ + 0.5) - half_cells_;
    static_assert(kResponseTerms % 2 == 1);
    const double x = place - index, z = x * x, rate = place == raw ? inverse_cell_ : 0;
    const double* terms = cell(index);
    for (int c = 0; c < channels_; ++c, terms += kResponseTerms) {
      // Horner's rule in x^2 takes the even and the odd terms side by side.
      double value[2] = {terms[kResponseTerms - 1]}, slope[2] = {}, bend[2] = {};
      for (int k = kResponseTerms - 3; k >= 0; k -= 2) {
        for (int odd = 0; odd < 2; ++odd) {
          bend[odd] = bend[odd] * z + slope[odd];
          slope[odd] = slope[odd] * z + value[odd];
          value[odd] = value[odd] * z + terms[k + odd];
        }
      }
      const double first = value[1] + 2 * x * (slope[0] + x * slope[1]);
      const double second = 2 * slope[0] + 6 * x * slope[1] + 8 * z * (bend[0] + x * bend[1]);
      *out++ = {value[0] + x * value[1], rate * first, 0, rate * rate * second, 0, 0};
    }
  }
}

}  // namespace subrayleigh
