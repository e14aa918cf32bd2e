// Built once for each instruction set, with SUBRAYLEIGH_KERNELS and SUBRAYLEIGH_KERNELS_NAME set.
#include "kernels/likelihood.hpp"
#include "kernels/outcomes.hpp"
#include "kernels/sampling.hpp"

namespace subrayleigh {

extern const Kernels SUBRAYLEIGH_KERNELS;
const Kernels SUBRAYLEIGH_KERNELS = {
    SUBRAYLEIGH_KERNELS_NAME, draw,        fold,        blur, camera_sums, respond,
    count_likelihood,         outcome_sum, exponentiate};

}  // namespace subrayleigh
