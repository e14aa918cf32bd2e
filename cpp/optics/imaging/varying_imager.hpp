// Images for any values of the PSF's parameters, and at any depth.
#pragma once

#include "optics/imaging/transfer_function.hpp"

namespace subrayleigh {

/// It adds what the values change to the `stated` imager's image, which has the far tails. The
/// transfer function must outlive it.
std::unique_ptr<Imager> varying_imager(std::unique_ptr<Imager> stated,
                                       const TransferFunction& transfer);

}  // namespace subrayleigh
