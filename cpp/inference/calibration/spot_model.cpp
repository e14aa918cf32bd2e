#include "inference/calibration/spot_model.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"

namespace subrayleigh::calibration {
namespace {

constexpr double kLeastLight = 1e-6;

/// `dot` for padded vectors, with sums that do not wait for each other.
double overlap(const Vector& a, const Vector& b) {
  std::array<double, kLanes> sums{};
  for (std::size_t i = 0; i < a.size(); i += kLanes) {
    for (int k = 0; k < kLanes; ++k) sums[k] += a[i + k] * b[i + k];
  }
  double total = 0;
  for (double sum : sums) total += sum;
  return total;
}

/// Adds the overlaps of all pairs to `normal`.
void add_overlaps(const Matrix& vectors, Matrix& normal) {
  normal.resize(vectors.size(), Vector(vectors.size()));
  for (std::size_t i = 0; i < vectors.size(); ++i) {
    check_interrupt();
    for (std::size_t j = 0; j <= i; ++j) {
      normal[j][i] = normal[i][j] += overlap(vectors[i], vectors[j]);
    }
  }
}

Guess moved(Guess guess, const Guess& step, double share) {
  for (std::size_t k = 0; k < guess.terms.size(); ++k) guess.terms[k] += share * step.terms[k];
  for (std::size_t i = 0; i < guess.spots.size(); ++i) {
    Own& own = guess.spots[i];
    own.place = own.place + share * step.spots[i].place;
    own.log_flux += share * step.spots[i].log_flux;
    own.background += share * step.spots[i].background;
  }
  return guess;
}

}  // namespace

Vector solve_damped(Matrix normal, Vector right) {
  const std::size_t n = right.size();
  for (std::size_t k = 0; k < n; ++k) normal[k][k] += 1e-8 * normal[k][k] + 1e-3;
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = normal[i][k] / normal[k][k];
      for (std::size_t j = k + 1; j < n; ++j) normal[i][j] -= factor * normal[k][j];
      right[i] -= factor * right[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) right[k] -= normal[k][j] * right[j];
    right[k] /= normal[k][k];
  }
  return right;
}

SpotModel::SpotModel(const Shape& shape, const Spot* spots, std::size_t count,
                     const Instrument& instrument)
    : shape_(shape),
      spots_(spots),
      count_(count),
      dimensions_(instrument.dimensions()),
      fit_background_(instrument.camera().fit_background) {}

Guess SpotModel::start() {
  Guess guess;
  for (const Spot* spot = spots_; spot != spots_ + count_; ++spot) {
    const BinnedCounts& grid = spot->grid;
    const int size = spot->window.size();
    shape_.render({}, spot->window, spot->place, false, layers_);
    for (int i = 0; i < size; ++i) layers_[i] *= grid.exposure[i];
    double background = spot->background;
    if (fit_background_) {
      const double peak = *std::max_element(layers_.begin(), layers_.begin() + size) + 1e-300;
      double counts = 0, time = 1e-300;
      for (int i = 0; i < size; ++i) {
        const double darkness = std::exp(-30 * layers_[i] / peak);
        counts += darkness * (grid.counts[i] - grid.noise[i]);
        time += darkness * grid.time[i];
      }
      background = std::max(counts / time, kLeastLight);
    }
    double light = 0, weight = 1e-300;
    for (int i = 0; i < size; ++i) {
      light += layers_[i] * (grid.counts[i] - grid.noise[i] - background * grid.time[i]);
      weight += square(layers_[i]);
    }
    guess.spots.push_back(
        {spot->place, std::log(std::max(light / weight, kLeastLight)), background});
  }
  return guess;
}

double SpotModel::loss(const Guess& guess) {
  CameraSums sums{};
  for (std::size_t i = 0; i < count_; ++i) {
    check_interrupt();
    const Own& own = guess.spots[i];
    shape_.render(guess.terms, spots_[i].window, own.place, false, layers_);
    double* light = layers_.data();
    kernels().camera_sums(spots_[i].grid.view(), {light, light, light}, std::exp(own.log_flux),
                          own.background, 0, Sky::fitted, sums);
  }
  return -sums.value;
}

Tangent SpotModel::tangent(const Guess& guess, std::size_t spot) {
  const BinnedCounts& grid = spots_[spot].grid;
  const Own& at = guess.spots[spot];
  const std::size_t size = spots_[spot].window.size(), terms = guess.terms.size();
  shape_.render(guess.terms, spots_[spot].window, at.place, true, layers_);

  Tangent out{Matrix(terms + 1, Vector(size)), {}, {}, Vector(size)};
  Matrix own(dimensions_ + 1 + fit_background_, Vector(size));
  const double flux = std::exp(at.log_flux);
  for (std::size_t i = 0; i < size; ++i) {
    out.mean[i] = flux * std::max(layers_[i], 0.0) * grid.exposure[i] +
                  at.background * grid.time[i] + grid.noise[i];
    if (grid.exposure[i] == 0) continue;
    const double weight = 1 / std::sqrt(out.mean[i]), lit = weight * flux * grid.exposure[i];
    for (int axis = 0; axis < dimensions_; ++axis) {
      own[axis][i] = lit * layers_[(1 + axis) * size + i];
    }
    own[dimensions_][i] = lit * layers_[i];
    if (fit_background_) own.back()[i] = weight * grid.time[i];
    for (std::size_t k = 0; k < terms; ++k) out.shared[k][i] = lit * layers_[(3 + k) * size + i];
    out.shared[terms][i] = weight * (grid.counts[i] - out.mean[i]);
  }
  add_overlaps(own, out.own);
  for (Vector& column : out.shared) {
    Vector right;
    for (const Vector& other : own) right.push_back(overlap(other, column));
    const Vector& taken = out.taken.emplace_back(solve_damped(out.own, right));
    for (std::size_t k = 0; k < own.size(); ++k) {
      for (std::size_t i = 0; i < size; ++i) column[i] -= taken[k] * own[k][i];
    }
  }
  return out;
}

Guess SpotModel::step(const Guess& guess) {
  Matrix normal;
  std::vector<Matrix> taken;
  for (std::size_t i = 0; i < count_; ++i) {
    Tangent near = tangent(guess, i);
    add_overlaps(near.shared, normal);
    taken.push_back(std::move(near.taken));
  }
  Guess change{solve_damped(normal, Vector(normal.back().begin(), normal.back().end() - 1)), {}};
  for (std::size_t i = 0; i < count_; ++i) {
    Vector own = taken[i].back();
    for (std::size_t k = 0; k < change.terms.size(); ++k) {
      for (std::size_t j = 0; j < own.size(); ++j) own[j] -= taken[i][k][j] * change.terms[k];
    }
    const auto limited = [&](int j) { return std::clamp(own[j], -1.0, 1.0); };
    const Point move{limited(0), dimensions_ == 2 ? limited(1) : 0};
    const double room = guess.spots[i].background - spots_[i].least_background;
    change.spots.push_back({1 / shape_.pitch() * move, limited(dimensions_),
                            fit_background_ ? std::max(own.back(), -0.9 * room) : 0});
  }
  return change;
}

Guess SpotModel::descend(Guess guess, int steps, double gain) {
  guess.loss = loss(guess);
  while (steps-- > 0) {
    const Guess change = step(guess);
    const double before = guess.loss;
    for (int cut = 0; cut < 8 && guess.loss == before; ++cut) {
      Guess trial = moved(guess, change, std::pow(0.4, cut));
      trial.loss = loss(trial);
      if (trial.loss < before) guess = std::move(trial);
    }
    if (!(before - guess.loss >= gain)) break;
  }
  return guess;
}

}  // namespace subrayleigh::calibration
