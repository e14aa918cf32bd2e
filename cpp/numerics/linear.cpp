#include "numerics/linear.hpp"

#define EIGEN_MPL2_ONLY
#define EIGEN_DONT_PARALLELIZE
#include <Eigen/Eigenvalues>
#include <cmath>
#include <numeric>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// The diagonal is raised by this share, which covers the rounding of a singular matrix.
constexpr double kRoundingShare = 1e-13;

/// Rows whose outer products add up to the matrix. Eigen's pivoted factors cannot stop at a rank.
Matrix square_root_rows(const Matrix& gram, double floor) {
  Vector left(gram.size());
  for (std::size_t i = 0; i < left.size(); ++i) left[i] = gram[i][i];
  Matrix rows;
  while (rows.size() < gram.size()) {
    check_interrupt();
    const auto pivot = std::max_element(left.begin(), left.end()) - left.begin();
    if (!(left[pivot] > floor)) break;
    Vector row = gram[pivot];
    for (const Vector& earlier : rows) add_multiple(row, -earlier[pivot], earlier);
    const double inverse = 1 / std::sqrt(left[pivot]);
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i] *= inverse;
      left[i] -= row[i] * row[i];
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace

double dot(const Vector& a, const Vector& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

double total(const Vector& values) { return std::reduce(values.begin(), values.end()); }

double largest(const Vector& values) {
  return std::reduce(values.begin(), values.end(), -HUGE_VAL,
                     [](double a, double b) { return std::max(a, b); });
}

void add_multiple(Vector& to, double factor, const Vector& from) {
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += factor * from[i];
}

// lower_[j][i] is the factor's entry (i, j), and the diagonal holds the inverses. At the sizes of a
// fit, Eigen would spend longer on setting up its blocks than these loops take.
Cholesky::Cholesky(const Square& matrix, const Selection& over, const Parameters& ridge)
    : size_(matrix.size()), over_(over), lower_(over.size()), positive_(true) {
  const int n = over.size();
  if (n == 0) return;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) lower_[j][i] = matrix[over[i]][over[j]];
    lower_[i][i] = lower_[i][i] * (1 + kRoundingShare) + (ridge.size() ? ridge[over[i]] : 0);
  }
  for (int j = 0; j < n; ++j) {
    double* column = lower_[j];
    if (!(positive_ = column[j] > 0)) return;
    // The next pivot waits only for this division, and not for the root.
    const double inverse = 1 / column[j], root = std::sqrt(inverse);
    for (int k = j + 1; k < n; ++k) {
      double* later = lower_[k];
      const double factor = column[k] * inverse;
      for (int i = k; i < n; ++i) later[i] -= factor * column[i];
      column[k] *= root;
    }
    column[j] = root;
  }
}

Cholesky Cholesky::regularised(const Square& matrix, const Selection& over, Parameters ridge) {
  for (double share = 100 * kRoundingShare;; share *= 100) {
    Cholesky factors(matrix, over, ridge);
    if (factors.positive()) return factors;
    if (share > 1) return {Square(matrix.size()), over, ridge};
    for (int k : over) {
      if (std::isfinite(matrix[k][k])) ridge[k] += share * std::abs(matrix[k][k]);
    }
  }
}

Parameters Cholesky::solve(const Parameters& right) const {
  const int n = over_.size();
  Parameters y(n), x(size_);
  for (int i = 0; i < n; ++i) y[i] = right[over_[i]];
  for (int j = 0; j < n; ++j) {
    y[j] *= lower_[j][j];
    for (int i = j + 1; i < n; ++i) y[i] -= lower_[j][i] * y[j];
  }
  for (int j = n - 1; j >= 0; --j) {
    for (int i = j + 1; i < n; ++i) y[j] -= lower_[j][i] * y[i];
    x[over_[j]] = y[j] *= lower_[j][j];
  }
  return x;
}

Parameters Cholesky::inverse_column(int parameter) const {
  Parameters unit(size_);
  unit[parameter] = 1;
  return solve(unit);
}

Square Cholesky::inverse() const {
  Square result(size_);
  for (int a = 0; a < over_.size(); ++a) {
    const Parameters axis = whitened_axis(a);
    for (int i = 0; i <= a; ++i) {
      for (int j = 0; j <= a; ++j) result[over_[i]][over_[j]] += axis[i] * axis[j];
    }
  }
  return result;
}

double Cholesky::log_determinant() const {
  double sum = 0, product = 1;
  for (int i = 0; i < over_.size(); ++i) {
    product *= lower_[i][i];
    if (product < 1e-100 || product > 1e100) sum += std::log(std::exchange(product, 1.0));
  }
  return -2 * (sum + std::log(product));
}

double solve_low_rank(const Parameters& diagonal, const std::vector<Loadings>& rows,
                      Parameters& right) {
  const int n = diagonal.size(), rank = rows[0].size(), size = std::min(n, rank);
  const Selection all = Selection::range(0, size);
  Square matrix(size);
  if (n <= rank) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j)
        matrix[i][j] = std::inner_product(rows[i].begin(), rows[i].end(), rows[j].begin(), 0.0);
      matrix[i][i] += diagonal[i];
    }
    const Cholesky factors = Cholesky::regularised(matrix, all, Parameters(n, 1e-9));
    right = factors.solve(right);
    return factors.log_determinant();
  }
  // Woodbury's identity.
  Parameters pull(rank);
  double log_diagonal = 0;
  for (int i = 0; i < n; ++i) {
    log_diagonal += std::log(diagonal[i]);
    for (int a = 0; a < rank; ++a) {
      const double scaled = rows[i][a] / diagonal[i];
      pull[a] += scaled * right[i];
      for (int b = 0; b <= a; ++b) matrix[a][b] += scaled * rows[i][b];
    }
  }
  const Cholesky factors = Cholesky::regularised(matrix, all, Parameters(rank, 1.0));
  const Parameters taken = factors.solve(pull);
  for (int i = 0; i < n; ++i) right[i] = (right[i] - dot(rows[i], taken, all)) / diagonal[i];
  return log_diagonal + factors.log_determinant();
}

Eigensystem eigensystem(const Matrix& matrix) {
  const auto n = static_cast<Eigen::Index>(matrix.size());
  if (n == 0) return {};
  Eigen::MatrixXd dense(n, n);
  for (Eigen::Index i = 0; i < n; ++i) std::copy_n(matrix[i].begin(), n, &dense(0, i));
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(dense);
  Eigensystem result{{solver.eigenvalues().begin(), solver.eigenvalues().end()}, {}};
  for (Eigen::Index i = 0; i < n; ++i) {
    const double* vector = &solver.eigenvectors()(0, i);
    result.vectors.emplace_back(vector, vector + n);
  }
  return result;
}

Eigensystem relative_eigensystem(const Square& matrix, const Square& metric, const Selection& over,
                                 const Parameters& ridge) {
  const std::vector<Parameters> axes = Cholesky::regularised(metric, over, ridge).whitening();
  Matrix whitened;
  for (const Parameters& axis : axes) {
    const Parameters image = times(matrix, axis, over);
    Vector& row = whitened.emplace_back();
    for (const Parameters& other : axes) row.push_back(dot(image, other, over));
  }
  Eigensystem result = eigensystem(whitened);
  for (Vector& vector : result.vectors) {
    Vector plain(matrix.size());
    for (int i = 0; i < over.size(); ++i) {
      for (int k : over) plain[k] += vector[i] * axes[i][k];
    }
    vector = std::move(plain);
  }
  return result;
}

Parameters Cholesky::whitened_axis(int a) const {
  Parameters axis(a + 1);
  for (int j = a; j >= 0; --j) {
    double rest = j == a;
    for (int i = j + 1; i <= a; ++i) rest -= lower_[j][i] * axis[i];
    axis[j] = rest * lower_[j][j];
  }
  return axis;
}

std::vector<Parameters> Cholesky::whitening() const {
  std::vector<Parameters> axes(over_.size(), Parameters(size_));
  for (int a = 0; a < over_.size(); ++a) {
    const Parameters axis = whitened_axis(a);
    for (int i = 0; i <= a; ++i) axes[a][over_[i]] = axis[i];
  }
  return axes;
}

Eigensystem leading_eigensystem(const Matrix& gram, double floor) {
  // Once the rows of a square root are turned to be orthogonal, they are the eigenvectors.
  const Matrix rows = square_root_rows(gram, floor / static_cast<double>(gram.size()));
  Matrix inner(rows.size(), Vector(rows.size()));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    check_interrupt();
    for (std::size_t j = 0; j <= i; ++j) inner[i][j] = inner[j][i] = dot(rows[i], rows[j]);
  }
  Eigensystem result;
  for (const Vector& turn : eigensystem(inner).vectors) {
    check_interrupt();
    Vector vector(gram.size());
    for (std::size_t j = 0; j < rows.size(); ++j) add_multiple(vector, turn[j], rows[j]);
    const double value = dot(vector, vector), length = std::sqrt(value);
    if (!(value > floor)) continue;
    for (double& entry : vector) entry /= length;
    result.values.push_back(value);
    result.vectors.push_back(std::move(vector));
  }
  return result;
}

}  // namespace subrayleigh
