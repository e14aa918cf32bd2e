// A Fisher matrix from which parameters are eliminated one by one.
#pragma once

#include "numerics/parameters.hpp"

namespace subrayleigh {

/// It takes singular matrices in its stride. A receiver builds thousands in one trial, each of
/// which bears on a few of the parameters, so only those get a row.
class Information {
 public:
  explicit Information(int size = 0) : rows_(size, kNone) {}

  /// Adds an outcome whose mean has this gradient, with `weight` its inverse variance.
  void add(const Parameters& gradient, double weight);
  /// Adds `weight` times the information on the parameters that the two have in common.
  void add(const Information& other, double weight = 1);
  /// Adds to one entry and its mirror image.
  void add(int i, int j, double value);
  void add_prior(int i, double precision) {
    const int row = row_for(i);
    entry(row, row) += precision;
  }

  int size() const { return rows_.size(); }
  double operator()(int i, int j) const {
    return rows_[i] == kNone || rows_[j] == kNone ? 0 : lower_[index(rows_[i], rows_[j])];
  }

  /// From now on parameter k counts as known.
  void fix(int k);
  /// From now on it counts as fitted, at the cost of the others. Its place is free for another.
  void fit(int k);
  /// Fits and drops every parameter from `size` on.
  void shrink(int size);

  /// On one parameter, with the others known. Zero if only rounding is left of it.
  double known(int i) const;
  /// On one parameter, with the others fitted.
  double fitted(int target) const { return Information(*this).fit_all_but(target); }
  /// The same in place.
  double fit_all_but(int target);

 private:
  static constexpr int kNone = -1, kFewRows = 20;
  using Column = SmallVector<double, kFewRows>;

  static constexpr int index(int row, int column) {
    return row >= column ? row * (row + 1) / 2 + column : column * (column + 1) / 2 + row;
  }
  double& entry(int row, int column) { return lower_[index(row, column)]; }
  int row_for(int parameter) {
    return rows_[parameter] == kNone ? new_row(parameter) : rows_[parameter];
  }
  int new_row(int parameter);
  void add_outer(const Column& column, double weight);

  SmallVector<int, 2 * kFewParameters> rows_;  ///< That of each parameter.
  SmallVector<int, kFewRows> parameters_;      ///< That of each row.
  SmallVector<double, kFewRows*(kFewRows + 1) / 2> lower_;
  Column gross_;  ///< The diagonal, before anything was fitted.
};

}  // namespace subrayleigh
