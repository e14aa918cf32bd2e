// The one way from evidence to an estimate, for real records and for simulated trials alike.
#pragma once

#include <memory>

#include "inference/size/estimate.hpp"

namespace subrayleigh {

/// Binned photons are simulated, and a sensor within the PSF's core has the wrong unit.
bool can_screen(CameraData& data, const Camera& camera);

/// Sets aside what is too sharp or too lonely to be an emitter. Any other excess may be one.
void screen_without_model(Evidence& evidence, double sets);

/// Clean data are laid out and fitted once, just as without the screen. Outliers stay excluded from
/// the evidence, which lists them.
///
/// `sets` analyses share the chance of a false alarm. With none, everything is kept.
std::unique_ptr<Estimate> analyse(Evidence& evidence, const Assumptions& assumptions,
                                  const Prior* prior, double sets = 1);

}  // namespace subrayleigh
