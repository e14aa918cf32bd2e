// The vector loops. Each is compiled once for each instruction set, and one set is chosen at run
// time. Only plain data crosses this boundary, so no wide instruction can leak into shared code.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/imaging_views.hpp"

namespace subrayleigh {

/// Arrays that kernels walk are padded to a multiple of this.
inline constexpr int kLanes = 8;
constexpr int padded(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

/// Terms of the polynomials in the camera's and the sorter's tables.
inline constexpr int kImageTerms = 7;
inline constexpr int kResponseTerms = 11;

/// Eight xoshiro256++ generators. Their number is fixed, so all instruction sets see the same bits.
struct LaneStates {
  alignas(64) std::uint64_t words[4][kLanes];
};

/// The most Poisson counts that are drawn at once.
inline constexpr int kMostCounts = 1024;

/// A count that may be off. It is the quantile of its law at the same level as `normal`.
struct Undecided {
  int index;
  double mean, normal;
};

/// The total of some counts, and their mean place and central moments, in bins.
struct BinMoments {
  double count, mean, second, fourth;
};

/// One emitter in a table of images. Row k of `table` holds the terms in phase^k.
struct TableRun {
  const double* table;
  double phase, weight;
};

/// What adds to the object's light: nothing, a known background or noise, or a fitted background.
enum class Sky { dark, known, fitted };

/// A bin for each lane. At an offset u from its centre, in pitches, the density of its photons is
/// (1 + slope u) (1 - warp (3 u^2 - 1/4)), to first order in `warp`.
struct BinShapes {
  double centre[kLanes], slope[kLanes], warp[kLanes];
};

/// The bins that a fold has touched.
struct BinRange {
  int first;
  int last;
};

/// The share of the light in each bin, and its first two derivatives along the centroid. Those
/// are null if they are not wanted.
struct ImageView {
  double* value;
  double* slope;
  double* curvature;
};

/// Camera data. A bin's mean is flux * exposure * share + noise + background * time.
struct CountsView {
  const double* counts;
  const double* reference;  ///< max(counts, 1): logarithms are taken of ratios to it.
  const double* inverse_reference;
  const double* exposure;
  const double* noise;
  const double* time;
  int size;
};

/// Sums over bins, with s = exposure * share, s1 and s2 its derivatives, t the time, n the counts
/// and m their mean.
struct CameraSums {
  double value;                             ///< The Poisson log-likelihood, up to a constant.
  double s, s1, s2;                         ///< Plain sums.
  double score_s, score_s1, score_s2;       ///< Weighted by n / m - 1.
  double score_t;                           ///< The same for the time.
  double observed;                          ///< n (s1 / m)^2.
  double s_s, s_s1, s1_s1, t_t, t_s, t_s1;  ///< Products, weighted by 1 / m.
};

/// For each bin, with e its exposure: e (n / m - 1), e^2 / m and e t / m.
struct BinWeights {
  double* residual;
  double* weight;
  double* shared;
};

/// The log-likelihood, and the score and the information of the background.
struct BinSums {
  double value, score, information;
};

/// Sums of one layer: times `residual`, times `shared`, and times the exposure.
struct LayerSums {
  double score, shared, total;
};

/// A sorter's response to one emitter: a polynomial for each cell and channel, in that order.
struct ResponseView {
  const double* coefficients;  ///< Of the cell centred on zero.
  double inverse_cell;
  int half_cells;
  int channels;
  double total;  ///< What two channels add up to, if the first is nearly always the bright one.

  /// With a `total`, the second channel at an offset d is floor + d^2 P(d^2 / range - 1/2), as long
  /// as d^2 is below `range`. That takes no cells.
  const double* even;
  double floor, range;
};

struct EmitterView {
  const double* positions;
  const double* weights;
  int size;
};

/// One count, whose mean is flux * time * probability + dark.
struct CountRow {
  double count;
  double time;
  double dark;
};

struct OutcomeSums {
  double weight;
  double weighted;
};

struct SpotLanes;

struct Kernels {
  const char* name;

  /// Standard normal variates, plus a uniform spread of `width`, around `centre`.
  /// `count` is a multiple of 2 kLanes.
  void (*draw)(LaneStates& states, double centre, double width, double* out, int count);

  /// Poisson counts of mean light * share + background. `size` is a multiple of kLanes, and at
  /// most kMostCounts. It lists the few counts that the caller must settle, and returns how many.
  int (*poisson)(LaneStates& states, const double* shares, double light, double background,
                 double* counts, int size, Undecided* undecided);

  /// The counts need no padding.
  BinMoments (*bin_moments)(const double* counts, int size);

  /// `rows` times, a position within each lane's bin.
  void (*scatter)(LaneStates& states, const BinShapes& bins, double pitch, double* out, int rows);

  /// Adds 1, d, d^2, d^3 to the four `moments` of each position's bin, where d is the offset from
  /// the bin's centre. A position x is at (x - shift) * factor + middle, clamped to [0, 2 middle].
  void (*fold)(const double* x, std::size_t count, double shift, double factor, int middle,
               double* moments, BinRange& touched);

  /// Adds the images of one emitter or two to `count` bins, or overwrites them if `fresh`.
  void (*blur)(const TableRun* runs, int emitters, std::ptrdiff_t stride, double inverse_cell,
               bool fresh, const ImageView& image, int count);

  /// Adds one emitter to several images, `size` apart. Image k gains weights[2 k] times the value
  /// and weights[2 k + 1] times its derivative in the phase.
  void (*blur_layers)(const double* table, std::ptrdiff_t stride, double phase,
                      const double* weights, int layers, double* out, int size, int count);

  /// One Gaussian term of a separable image, into whole groups of kLanes adjacent bins. The tails
  /// keep their relative accuracy. `scratch` holds 4 (padded(bins) + kLanes).
  void (*gaussian_factor)(const EdgeRun& run, double sigma, double weight, const FactorView& out,
                          double* scratch);

  /// The same for every term of a table, as far as `add_separable` needs them for so many `parts`.
  /// One of the strides of `out` is 1, and `scratch` holds 2 (padded(bins) + 1) of the table's
  /// rows.
  void (*spline_factors)(const SplineView& spline, const EdgeRun& run, int parts,
                         const FactorView& out, double* scratch);

  /// Adds one emitter to the layers, using the first 1, 3 or 4 `parts` of their weights.
  void (*add_separable)(const FactorView& x, const FactorView& y, int terms, int parts,
                        const LayerView& image);

  /// The same for up to kMostAtOnce emitters of one term each, which share the layers' bins.
  void (*add_outer)(const FactorView& x, const FactorView& y, int emitters, int parts,
                    const LayerView& image);

  /// A polynomial with a row for each power of y, and its derivatives, as in a `Response`.
  void (*evaluate_patch)(const double* coefficients, double x, double y, double* out);

  /// The sums that hold the time are left alone unless the `sky` is fitted.
  void (*camera_sums)(const CountsView& grid, const ImageView& image, double flux,
                      double background, double floor, Sky sky, CameraSums& sums);

  /// The two passes of the general likelihood. The layers are `size` apart.
  BinSums (*weigh_bins)(const CountsView& grid, const double* shares, double flux,
                        double background, double floor, const BinWeights& out);
  /// For layer `own`. `products` gets its sum times `weight` and each layer up to itself.
  LayerSums (*sum_layer)(const BinWeights& bins, const double* exposure, const double* layers,
                         int own, int size, double* products);

  /// The same products for every pair of `count` layers at once, in the lower triangle of a square
  /// matrix. It is the quicker way for many layers.
  void (*sum_pairs)(const double* weights, const double* layers, int count, int size,
                    double* products);

  /// Channel c's probability at node i, with its own centroid and size, in out[c * count + i].
  void (*respond)(const ResponseView& response, const EmitterView& emitters, const double* centroid,
                  const double* theta, double axis, int count, double* out);

  /// Adds to each node the log-likelihood of counts that share one fitted flux, relative to a
  /// perfect fit. Row r's probabilities are at probabilities[r * count].
  void (*count_likelihood)(const CountRow* rows, int row_count, const double* probabilities,
                           int count, double* out);

  /// Sums the binomial weights of the outcomes first + i * stride, alone and times values[i].
  OutcomeSums (*outcome_sum)(double first, double stride, int count, double total, double mean,
                             const double* values);

  /// exp(x - shift).
  void (*exponentiate)(const double* x, double shift, int count, double* out);

  /// The product of two matrices, each row after row. `columns` is a multiple of kLanes.
  void (*multiply)(const double* left, const double* right, int rows, int inner, int columns,
                   double* out);

  /// exp(i factor phase). `count` is a multiple of kLanes.
  void (*phasors)(const double* phases, double factor, int count, double* cosines, double* sines);

  /// Fits a spot in each of kLanes lanes, until a step promises less than `last_gain`.
  void (*fit_spots)(const SpotLanes& spots, double last_gain);
};

/// The set in use: the widest that this machine has, unless `select_kernels` chose another.
const Kernels& kernels();

/// The sets that this machine can run, narrowest first; null past the last.
const Kernels* available_kernels(int index);

/// To be called before any work starts. False if this machine has no such set.
bool select_kernels(const char* name);

}  // namespace subrayleigh
