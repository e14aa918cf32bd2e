#include "optics/instrument.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace subrayleigh {

Instrument::Instrument(std::shared_ptr<Source> source, std::shared_ptr<Psf> psf, Camera camera,
                       Sorter sorter, const Doubts& doubts)
    : source_(std::move(source)),
      psf_(std::move(psf)),
      camera_(std::move(camera)),
      sorter_(std::move(sorter)),
      doubts_(doubts),
      response_(sorter_, psf_->traits().sharpness),
      bins_(*psf_, camera_.ideal() ? kFineBin : camera_.pitch, true, image_reach()) {
  if (has_moments()) points_.emplace(*psf_, kFineBin, false, image_reach());
}

double Instrument::image_reach() const {
  const Psf::Traits& psf = psf_->traits();
  if (std::isfinite(psf.reach)) return psf.reach;
  if (camera_.pixels == 0) return psf.core + 1.5 * kMaxExtent;
  return std::min(camera_.pixels * camera_.pitch + kMaxExtent, 1e4);
}

double Instrument::image_density(double x, double theta) const {
  // Far out in a Gaussian's tail the intensity varies faster across the source.
  const Rule& rule = emitters(theta, 4 + static_cast<int>(std::min(std::abs(x), 20.0)));
  double sum = 0;
  for (int j = 0; j < rule.size(); ++j) {
    sum += rule.weights[j] * psf_->intensity(x - theta * rule.nodes[j]);
  }
  return sum;
}

ChannelShares Instrument::shares(double theta, double misalignment) const {
  const int tail = static_cast<int>(std::min(std::abs(misalignment), 20.0));
  const Rule& rule = emitters(theta, 3 + sorter_.modes->traits().span + tail);
  return channel_shares(sorter_, rule, theta, misalignment);
}

}  // namespace subrayleigh
