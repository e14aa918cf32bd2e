// Built once for each instruction set, with SUBRAYLEIGH_KERNELS and SUBRAYLEIGH_KERNELS_NAME set.
#include "kernels/counting.hpp"
#include "kernels/factors.hpp"
#include "kernels/fourier.hpp"
#include "kernels/imaging.hpp"
#include "kernels/layers.hpp"
#include "kernels/likelihood.hpp"
#include "kernels/outcomes.hpp"
#include "kernels/sampling.hpp"
#include "kernels/sorting.hpp"
#include "kernels/spots.hpp"

namespace subrayleigh {
namespace {

constexpr Kernels gather() {
  Kernels set{};
  set.name = SUBRAYLEIGH_KERNELS_NAME;
  set.draw = draw;
  set.poisson = poisson;
  set.bin_moments = bin_moments;
  set.scatter = scatter;
  set.fold = fold;
  set.blur = blur;
  set.blur_layers = blur_layers;
  set.gaussian_factor = gaussian_factor;
  set.spline_factors = spline_factors;
  set.add_separable = add_separable;
  set.add_outer = add_outer;
  set.evaluate_patch = evaluate_patch;
  set.camera_sums = camera_sums;
  set.weigh_bins = weigh_bins;
  set.sum_layer = sum_layer;
  set.sum_pairs = sum_pairs;
  set.respond = respond;
  set.count_likelihood = count_likelihood;
  set.outcome_sum = outcome_sum;
  set.exponentiate = exponentiate;
  set.multiply = multiply;
  set.phasors = phasors;
  set.fit_spots = fit_spots;
  return set;
}

}  // namespace

extern const Kernels SUBRAYLEIGH_KERNELS;
const Kernels SUBRAYLEIGH_KERNELS = gather();

}  // namespace subrayleigh
