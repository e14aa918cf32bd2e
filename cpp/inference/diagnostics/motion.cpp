#include "inference/diagnostics/motion.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"

namespace subrayleigh {

MotionTest::Axis MotionTest::weighed(const BinnedCounts& grid, int parameter) {
  CameraTerm& camera = fit_.likelihood().camera();
  const Parameters& at = fit_.camera_top().at;
  // A flicker of the source or of the background must not pass for a move.
  const Matrix slopes{camera.derivative(grid, at, parameter), camera.derivative(grid, at, kFlux),
                      grid.time};
  Vector variances = camera.means(grid, at);
  add_multiple(variances, 1, grid.noise);
  const Selection all{0, 1, 2};
  Expansion sums(3);
  grid.each_bin(1, [&](int i, int) {
    Parameters row;
    for (const Vector& slope : slopes) row.push_back(slope[i]);
    // An empty pixel must not weigh without bound.
    sums.add(row, all, 0, 1 / (variances[i] += 1));
  });
  const Parameters column =
      Cholesky::regularised(sums.information, all, Parameters(3, 1e-30)).inverse_column(0);
  Axis axis{Vector(variances.size())};
  grid.each_bin(1, [&](int i, int) {
    for (int k : all) axis.weights[i] += column[k] * slopes[k][i] / variances[i];
    axis.variance += square(axis.weights[i]) * std::max(variances[i] - 1, 0.0);
  });
  return axis;
}

void MotionTest::add(const RawFrame& frame) {
  CameraData& data = fit_.evidence().camera();
  const Instrument& instrument = fit_.evidence().instrument();
  const auto& coadded = data.coadded();
  const auto same = [&](const CoaddedFrames& frames) { return frames.window == frame.window; };
  const std::size_t index = std::find_if(coadded.begin(), coadded.end(), same) - coadded.begin();
  const BinnedCounts& grid = data.grids()[index];
  const Camera& camera = coadded[index].part ? *coadded[index].part : instrument.camera();
  std::vector<Axis>& axes = grids_[index];
  while (static_cast<int>(axes.size()) < instrument.dimensions())
    axes.push_back(weighed(grid, kX + static_cast<int>(axes.size())));
  const Point corner = 1 / camera.pitch * (grid.window().origin - frame.window.origin);
  const std::size_t first = std::lround(corner.y) * frame.window.columns + std::lround(corner.x);
  const int stride = padded(grid.size);
  const Vector means = fit_.likelihood().camera().means(grid, fit_.camera_top().at);
  const double unit = 1 / square(camera.excess_noise),
               whole = *std::max_element(grid.time.begin(), grid.time.end());
  for (int r = 0; r < frame.read_outs; ++r) {
    check_interrupt();
    const double share = unit * frame.duration / whole;
    double moves[2] = {};
    grid.each_bin(1, [&](int i, int) {
      const std::size_t pixel =
          first + static_cast<std::size_t>(i / stride) * frame.window.columns + i % stride;
      const std::size_t entry = static_cast<std::size_t>(r) * frame.pixels() + pixel;
      if (!frame.valid(entry)) return;
      const double mean =
          means[i] +
          grid.time[i] * (camera.background_map.empty() ? 0 : camera.background_map[pixel]);
      const double residual =
          unit * ((frame.values[entry] - camera.offset[pixel]) * camera.gain[pixel] -
                  mean * frame.duration / grid.time[i]);
      for (std::size_t a = 0; a < axes.size(); ++a) moves[a] += axes[a].weights[i] * residual;
    });
    for (std::size_t a = 0; a < axes.size(); ++a) {
      axes[a].time += share;
      axes[a].sum += moves[a];
      axes[a].squares += square(moves[a]) / share;
      ++axes[a].count;
    }
  }
}

MotionTest::Result MotionTest::result() const {
  double statistic = 0, information = 0;
  int freedom = 0;
  for (const auto& [index, axes] : grids_) {
    for (const Axis& axis : axes) {
      if (axis.count < 2 || !(axis.variance > 0)) continue;
      statistic += (axis.squares - square(axis.sum) / axis.time) / axis.variance;
      information += 1 / axis.variance / static_cast<double>(axes.size());
      freedom += axis.count - 1;
    }
  }
  if (freedom == 0) return {};
  const double excess = std::max(statistic - freedom, 0.0), share = fit_.top().at[kBrightness];
  const Instrument& instrument = fit_.evidence().instrument();
  const double moment =
      instrument.priors().brightness.known() ? instrument.source().moment(2) : share * (1 - share);
  return {chi_squared_tail(statistic, freedom), excess / information,
          std::sqrt(2 * freedom + 4 * excess) / information, excess / information / moment};
}

}  // namespace subrayleigh
