// A Fisher matrix in which most outcomes bear on few of the parameters.
#pragma once

#include <algorithm>
#include <array>

namespace subrayleigh {

template <int N>
class FisherSum {
 public:
  using Gradient = std::array<double, N>;

  /// Adds an outcome whose mean has this gradient, with `weight` its inverse variance.
  void add(const Gradient& gradient, double weight) {
    update(gradient, weight);
    for (int i = 0; i < N; ++i) gross_[i] += weight * gradient[i] * gradient[i];
  }

  /// Adds `weight` times the information on the parameters that the two have in common.
  template <int M>
  void add(const FisherSum<M>& other, double weight = 1) {
    constexpr int kCommon = std::min(M, N);
    for (int k = 0; k < at(kCommon, 0); ++k) m_[k] += weight * other.m_[k];
    for (int i = 0; i < kCommon; ++i) gross_[i] += weight * other.gross_[i];
  }

  void add_prior(int i, double precision) { m_[at(i, i)] += precision; }

  double operator()(int i, int j) const { return m_[i > j ? at(i, j) : at(j, i)]; }

  /// From now on parameter k counts as known.
  void fix(int k) {
    for (int i = 0; i < N; ++i) m_[i > k ? at(i, k) : at(k, i)] = 0;
    gross_[k] = 0;
  }

  /// From now on it counts as fitted, at the cost of the others. Its place is free for another.
  void fit(int k) {
    if (const double pivot = known(k); pivot > 0) {
      Gradient column;
      for (int i = 0; i < N; ++i) column[i] = (*this)(i, k);
      update(column, -1 / pivot);
    }
    fix(k);
  }

  /// As if each gradient's last entry, k, had been raised by the product of the others with `by`.
  template <std::size_t M>
  void shift(int k, const std::array<double, M>& by) {
    for (int i = 0; i < static_cast<int>(M); ++i) {
      double change = 0;
      for (int j = 0; j < static_cast<int>(M); ++j) change += (*this)(i, j) * by[j];
      m_[at(k, k)] += by[i] * (2 * m_[at(k, i)] + change);
      m_[at(k, i)] += change;
    }
  }

  /// On one parameter, with the others known. Zero if only rounding is left of it.
  double known(int i) const { return m_[at(i, i)] > 1e-14 * gross_[i] ? m_[at(i, i)] : 0; }

  /// On one parameter, with the others fitted.
  double fitted(int target) const {
    FisherSum rest = *this;
    for (int k = N - 1; k >= 0; --k) {
      if (k != target && m_[at(k, k)] > 0) rest.fit(k);
    }
    return rest.known(target);
  }

  /// On the first M parameters, with the others fitted.
  template <int M>
  FisherSum<M> leading() {
    for (int k = N - 1; k >= M; --k) {
      if (m_[at(k, k)] > 0) fit(k);
    }
    FisherSum<M> head;
    head.add(*this);
    return head;
  }

 private:
  template <int>
  friend class FisherSum;

  static constexpr int at(int row, int column) { return row * (row + 1) / 2 + column; }

  void update(const Gradient& gradient, double weight) {
    std::array<int, N> used;
    int count = 0;
    for (int i = 0; i < N; ++i) {
      if (gradient[i] == 0) continue;
      used[count++] = i;
      const double factor = weight * gradient[i];
      for (int j = 0; j < count; ++j) m_[at(i, used[j])] += factor * gradient[used[j]];
    }
  }

  std::array<double, N*(N + 1) / 2> m_{};  ///< The lower triangle, row after row.
  Gradient gross_{};                       ///< The diagonal, before anything was fitted.
};

}  // namespace subrayleigh
