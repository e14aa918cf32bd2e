// The camera's part of the general likelihood.
#pragma once

#include "inference/data/camera_data.hpp"
#include "model/camera_model.hpp"
#include "numerics/newton.hpp"

namespace subrayleigh {

/// Poisson counts in every bin of every grid. Its values are those of `CameraLikelihood`.
class CameraTerm {
 public:
  CameraTerm(const Model& model, CameraData& data) : model_(model), data_(data), images_(model) {}

  /// If `sum` has room for one more parameter, that may get the image's second derivative in the
  /// angle, in which with the first a small object's image is linear. The term fades out where the
  /// data fix the angle so well that it cannot matter, and the share that is left is returned.
  double add(const Parameters& at, const Selection& over, Expansion& sum);

  /// Each bin's expected counts, laid out as the grid is, without the shift for read noise.
  Vector means(const BinnedCounts& grid, const Parameters& at);
  /// Their derivative in one parameter.
  Vector derivative(const BinnedCounts& grid, const Parameters& at, int parameter);

 private:
  using Columns = SmallVector<int, kFewParameters>;

  void add_piece(const Piece& piece, const Parameters& at, Columns columns, Expansion& sum);
  /// Puts the true law in place of the scaled Poisson one, in the bins that have it.
  void multiply(const BinnedCounts& grid, const Parameters& at, const BinWeights& bins,
                BinSums& whole) const;
  /// Adds the counts of one term of a background that is not level.
  void add_background(const BinnedCounts& grid, int parameter, double factor, double* out) const;
  /// Into the layers from `first` on.
  void render(const Piece& piece, const Parameters& at, const int* columns, int count, int first);
  /// Renders one column as layer `target`, a small step further along its own parameter.
  double render_ahead(const Piece& piece, Parameters at, int column, int target);

  const Model& model_;
  CameraData& data_;
  CameraModel images_;
  std::optional<double> turning_share_;
  Vector layers_, weights_, shifts_, pairs_;
};

}  // namespace subrayleigh
