#include "inference/outliers/residuals.hpp"

#include <numeric>

namespace subrayleigh::screen {

Boxes::Boxes(const BinnedCounts& grid, double pitch, const Vector& values)
    : side_(std::max(static_cast<int>(1.5 / pitch + 0.5), 1)),
      stride_(grid.window().stride()),
      columns_((grid.size - 1) / side_ + 2) {
  // Cell [y, x] goes to the boxes from [y, x] to [y + 1, x + 1].
  const int rows = (grid.rows - 1) / side_ + 2;
  sums_.assign(static_cast<std::size_t>(columns_) * rows, 0);
  for (int y = 0; y < grid.rows; ++y) {
    double* box = sums_.data() + y / side_ * columns_;
    const double* row = &values[y * stride_];
    double before = 0;
    for (int x = 0; x < grid.size + side_; x += side_, ++box) {
      const double sum =
          std::reduce(row + std::min(x, grid.size), row + std::min(x + side_, grid.size));
      for (int k : {0, columns_}) box[k] += before + sum;
      before = sum;
    }
  }
}

double Boxes::around(int bin) const {
  const double* box = sums_.data() + bin / stride_ / side_ * columns_ + bin % stride_ / side_;
  return std::max({box[0], box[1], box[columns_], box[columns_ + 1]});
}

Residuals::Residuals(const Instrument& instrument, const BinnedCounts& grid, CameraTerm& term,
                     const Parameters& at, double sets)
    : instrument_(instrument),
      strip_(grid),
      means_(term.means(grid, at)),
      source_(means_),
      least_(threshold(1.0 * grid.size * grid.rows, sets)) {
  add_multiple(source_, -at[kBackground], grid.time);
  peak_ = std::max(largest(source_), 0.0);
  for (int i = 0, bins = static_cast<int>(means_.size()); i < bins; ++i) {
    // No surprise is more than half the square of Pearson's residual, which needs no logarithm.
    const double over = excess(i), variance = means_[i] + grid.noise[i];
    if (square(over) < 2 * least_ * variance || over <= 0 || grid.exposure[i] == 0) continue;
    if (surprise_over(i, means_[i]) > least_) excesses_.push_back(i);
  }
  if (grid.open) missed_ = std::max(at[kFlux] * grid.exposure[0] - total(source_), 0.0);
}

double Residuals::surprise_over(int bin, double mean) const {
  const double shift = strip_.noise[bin];
  return surprise(strip_.recorded[bin] + shift, mean + shift, instrument_.camera().excess_noise);
}

double Residuals::cost(int bin) const {
  if (strip_.exposure[bin] == 0) return 0;
  const double shift = strip_.noise[bin], count = strip_.recorded[bin] + shift;
  const double mean = std::max(means_[bin] + shift, 1e-30);
  return count > 0 ? half_deviance(count, mean) : mean;
}

int Residuals::neighbour(int bin, int dx, int dy) const {
  const int stride = strip_.window().stride(), x = bin % stride + dx, y = bin / stride + dy;
  const bool inside = x >= 0 && x < strip_.size && y >= 0 && y < strip_.rows;
  return inside && strip_.exposure[y * stride + x] > 0 ? y * stride + x : -1;
}

bool Residuals::lumpy(double grids) const {
  const double pitch = instrument_.imager().pitch();
  Vector counts = strip_.recorded, means = means_;
  for (std::size_t i = 0; i < means.size(); ++i) {
    const double noise = strip_.noise[i], shift = strip_.exposure[i] > 0 ? noise : 0;
    counts[i] += shift;
    means[i] += shift;
  }
  const Boxes seen(strip_, pitch, counts), model(strip_, pitch, means);
  const double least = std::log(grids * static_cast<double>(seen.sums().size())) + 3;
  for (std::size_t k = 0; k < seen.sums().size(); ++k) {
    const double count = std::max(seen.sums()[k], 1e-9);
    const double mean = std::max(model.sums()[k], 1e-9);
    if (square(count - mean) < 2 * least * std::min(count, mean)) continue;
    if (half_deviance(count, mean) > least) return true;
  }
  return missed_ > least;
}

bool Residuals::sharp(int bin, const Contrast& contrast) const {
  const bool dwarfs_a_ring = source_[bin] < 0.1 * peak_ && excess(bin) > 4 * source_[bin];
  for (int d = 0; d < contrast.directions(); ++d) {
    for (int steps = 1; steps <= kWidestTrack; ++steps) {
      // Where the pixels do not resolve the PSF, a wrong model of the object looks sharp too.
      if (contrast(d, steps) > 3 && !remote(bin) && !dwarfs_a_ring) continue;
      double beside = 0;
      int sides = 0;
      for (int way : {-steps, steps}) {
        const int other = neighbour(bin, way * kDirections[d][0], way * kDirections[d][1]);
        if (other < 0) continue;
        beside = std::max(beside, excess(other));
        ++sides;
      }
      if (sides < (remote(bin) ? 1 : 2)) continue;
      // With one side unseen, the excess could be the flank of an emitter that lies there.
      const double most = contrast(d, steps), factor = sides == 2 ? 2 * most : 10 * square(most);
      if (surprise_over(bin, means_[bin] + factor * (beside + 1)) > least_) return true;
    }
  }
  return false;
}

double Residuals::roughness_near(int bin) const {
  const int across = strip_.rows > 1 ? 3 : 8, down = strip_.rows > 1 ? 3 : 0;
  Vector squares;
  for (int dy = -down; dy <= down; ++dy) {
    for (int dx = -across; dx <= across; ++dx) {
      const int other = neighbour(bin, dx, dy);
      if (other < 0 || other == bin) continue;
      // A dim neighbour cannot show an error of a few per cent.
      const double mean = means_[other] + strip_.noise[other];
      if (mean < 0.05 * (means_[bin] + strip_.noise[bin])) continue;
      squares.push_back(square(excess(other)) / (mean + 1));
    }
  }
  if (squares.size() < 4) return remote(bin) ? 1 : kInfinity;
  // The highest quarter may be outliers too. What is left of a normal variable's squares has this
  // mean.
  constexpr double kTrimmedMean = 0.368;
  const auto end = squares.end() - static_cast<int>(squares.size() / 4);
  std::nth_element(squares.begin(), end, squares.end());
  return std::accumulate(squares.begin(), end, 0.0) /
         (kTrimmedMean * static_cast<double>(end - squares.begin()));
}

double Residuals::roughness(bool of_remote) const {
  Vector squares;
  for (int bin = 0; bin < static_cast<int>(means_.size()); ++bin) {
    const double mean = means_[bin] + strip_.noise[bin];
    if (strip_.exposure[bin] == 0 || remote(bin) != of_remote || mean < 3) continue;
    if (excess(bin) < 0) squares.push_back(square(excess(bin)) / mean);
  }
  if (squares.size() < 6) return 1;
  // 68% of a normal variable's squares are below its variance.
  const auto at = squares.begin() + static_cast<int>(0.68 * static_cast<double>(squares.size()));
  std::nth_element(squares.begin(), at, squares.end());
  return *at;
}

bool Residuals::isolated(const std::vector<int>& bins) const {
  std::vector<char> counted(means_.size());
  for (int bin : bins) counted[bin] = true;
  const int reach = 2, down = strip_.rows > 1 ? reach : 0;
  double others = 0, squares = 0;
  for (int bin : bins) {
    for (int dy = -down; dy <= down; ++dy) {
      for (int dx = -reach; dx <= reach; ++dx) {
        const int other = neighbour(bin, dx, dy);
        if (other < 0 || counted[other]) continue;
        counted[other] = true;
        // A hot pixel next door is not the model's fault, so each bin counts only up to a point.
        squares +=
            std::min(square(excess(other)) / (means_[other] + strip_.noise[other] + 1), 12.0);
        ++others;
      }
    }
  }
  return squares < 1.5 * others + 15;
}

bool Residuals::stands_out(int bin, double roughness) const {
  // A roughness near 1 is chance. A large one is poorly known, and its law has long tails.
  const double factor = std::max(std::min(square(roughness) / 2, 4 * roughness), 1.0);
  return surprise_over(bin, means_[bin]) > factor * least_;
}

}  // namespace subrayleigh::screen
