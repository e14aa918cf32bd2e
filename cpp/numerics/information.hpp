// A Fisher matrix from which parameters are eliminated one by one.
#pragma once

#include "numerics/parameters.hpp"

namespace subrayleigh {

/// It skips zeros, of which a plan's matrices are mostly made, and takes singular ones in its
/// stride. A receiver builds thousands in one trial.
class Information {
 public:
  explicit Information(int size = 0) : size_(size), m_(at(size, 0)), gross_(size) {}

  /// Adds an outcome whose mean has this gradient, with `weight` its inverse variance.
  void add(const Parameters& gradient, double weight) {
    const Sparse entries(gradient.size(), [&](int i) { return gradient[i]; });
    update(entries, weight);
    for (const auto& [i, value] : entries.list) gross_[i] += weight * value * value;
  }

  /// Adds to one entry and its mirror image.
  void add(int i, int j, double value) {
    m_[i > j ? at(i, j) : at(j, i)] += value;
    if (i == j) gross_[i] += value;
  }

  /// Adds `weight` times the information on the parameters that the two have in common.
  void add(const Information& other, double weight = 1) {
    const int common = std::min(size_, other.size_);
    for (int k = 0; k < at(common, 0); ++k) m_[k] += weight * other.m_[k];
    for (int i = 0; i < common; ++i) gross_[i] += weight * other.gross_[i];
  }

  void add_prior(int i, double precision) { m_[at(i, i)] += precision; }

  int size() const { return size_; }
  double operator()(int i, int j) const { return m_[i > j ? at(i, j) : at(j, i)]; }

  /// From now on parameter k counts as known.
  void fix(int k) {
    for (int i = 0; i < size_; ++i) m_[i > k ? at(i, k) : at(k, i)] = 0;
    gross_[k] = 0;
  }

  /// From now on it counts as fitted, at the cost of the others. Its place is free for another.
  void fit(int k) {
    if (m_[at(k, k)] == 0) return;
    const double pivot = known(k);
    const Sparse column(size_, [&](int i) { return i == k ? 0 : (*this)(i, k); });
    if (pivot > 0) update(column, -1 / pivot);
    for (const auto& [i, value] : column.list) m_[i > k ? at(i, k) : at(k, i)] = 0;
    m_[at(k, k)] = gross_[k] = 0;
  }

  /// Fits and drops every parameter from `size` on.
  void shrink(int size) {
    while (size_ > size) {
      const int last = --size_;
      if (const double pivot = known(last); pivot > 0)
        update({last, [&](int i) { return m_[at(last, i)]; }}, -1 / pivot);
    }
    m_.resize(at(size, 0));
    gross_.resize(size);
  }

  /// On one parameter, with the others known. Zero if only rounding is left of it.
  double known(int i) const { return m_[at(i, i)] > kRounding * gross_[i] ? m_[at(i, i)] : 0; }

  /// On one parameter, with the others fitted.
  double fitted(int target) const { return Information(*this).fit_all_but(target); }
  /// The same in place.
  double fit_all_but(int target) {
    shrink(target + 1);
    for (int k = target - 1; k >= 0; --k) fit(k);
    return known(target);
  }

 private:
  static constexpr double kRounding = 1e-14;
  static constexpr int at(int row, int column) { return row * (row + 1) / 2 + column; }

  /// The entries of a vector that are not zero.
  struct Sparse {
    struct Entry {
      int index;
      double value;
    };
    template <class Values>
    Sparse(int size, const Values& values) {
      for (int i = 0; i < size; ++i) {
        if (const double value = values(i); value != 0) list.push_back({i, value});
      }
    }
    SmallVector<Entry, 2 * kFewParameters> list;
  };

  void update(const Sparse& g, double weight) {
    for (auto i = g.list.begin(); i != g.list.end(); ++i) {
      const double factor = weight * i->value;
      double* row = &m_[at(i->index, 0)];
      for (auto j = g.list.begin(); j <= i; ++j) row[j->index] += factor * j->value;
    }
  }

  int size_;
  SmallVector<double, 210> m_;                     ///< The lower triangle, row after row.
  SmallVector<double, 2 * kFewParameters> gross_;  ///< The diagonal, before anything was fitted.
};

}  // namespace subrayleigh
