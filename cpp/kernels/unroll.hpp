// Marks a short loop over vectors that must stay in registers, at any level of optimisation.
#pragma once

#include "kernels/batch.hpp"

#if defined(__GNUC__)
#define SUBRAYLEIGH_UNROLL _Pragma("GCC unroll 16")
#else
#define SUBRAYLEIGH_UNROLL
#endif
