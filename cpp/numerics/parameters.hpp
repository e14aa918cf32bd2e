// Vectors and matrices over the parameters of a fit, and subsets of those parameters.
#pragma once

#include <iterator>

#include "numerics/small_vector.hpp"

namespace subrayleigh {

/// So many parameters take no allocation. It holds every setup with up to three calibrations.
inline constexpr int kFewParameters = 14;

using Parameters = SmallVector<double, kFewParameters>;

/// Some of the parameters, by their indices in rising order.
class Selection {
 public:
  Selection() = default;
  Selection(std::initializer_list<int> indices) {
    for (int k : indices) insert(k);
  }
  /// From `first` up to `end`.
  static Selection range(int first, int end) {
    Selection all;
    for (int k = first; k < end; ++k) all.list_.push_back(k);
    return all;
  }

  void insert(int k) {
    if (size() > 0 && k <= end()[-1] && has(k)) return;
    list_.push_back(k);
    for (int i = size() - 1; i > 0 && list_[i - 1] > k; --i) std::swap(list_[i - 1], list_[i]);
  }
  bool has(int k) const { return std::find(begin(), end(), k) != end(); }
  int size() const { return list_.size(); }
  int operator[](int i) const { return list_[i]; }
  const int* begin() const { return list_.begin(); }
  const int* end() const { return list_.end(); }

  Selection operator|(const Selection& other) const {
    Selection both = *this;
    for (int k : other) both.insert(k);
    return both;
  }
  Selection operator&(const Selection& other) const { return filtered(other, true); }
  Selection operator-(const Selection& other) const { return filtered(other, false); }

 private:
  Selection filtered(const Selection& other, bool inside) const {
    Selection kept;
    const int* next = other.begin();
    for (int k : list_) {
      while (next != other.end() && *next < k) ++next;
      if ((next != other.end() && *next == k) == inside) kept.list_.push_back(k);
    }
    return kept;
  }

  SmallVector<int, kFewParameters + 2> list_;
};

/// A square matrix, row after row.
class Square {
 public:
  Square() = default;
  explicit Square(int size) : size_(size), entries_(size * size) {}

  int size() const { return size_; }
  double* operator[](int row) { return &entries_[row * size_]; }
  const double* operator[](int row) const { return &entries_[row * size_]; }
  Parameters row(int index) const {
    Parameters copy(size_);
    std::copy_n((*this)[index], size_, copy.begin());
    return copy;
  }

 private:
  int size_ = 0;
  SmallVector<double, kFewParameters * kFewParameters> entries_;
};

/// `a` may be a row of a matrix.
template <class Row>
double dot(const Row& a, const Parameters& b, const Selection& over) {
  double sum = 0;
  for (int k : over) sum += a[k] * b[k];
  return sum;
}

inline Parameters times(const Square& matrix, const Parameters& vector, const Selection& over) {
  Parameters product(vector.size());
  for (int k : over) product[k] = dot(matrix[k], vector, over);
  return product;
}

inline double quadratic_form(const Square& matrix, const Parameters& vector,
                             const Selection& over) {
  double sum = 0;
  for (int k : over) sum += vector[k] * dot(matrix[k], vector, over);
  return sum;
}

}  // namespace subrayleigh
