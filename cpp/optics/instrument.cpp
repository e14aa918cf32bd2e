#include "optics/instrument.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "optics/imaging/separable.hpp"

namespace subrayleigh {
namespace {

/// The widest that the PSF is likely to be, over its stated width.
double likely_stretch(const Priors& priors) {
  return std::min(priors.width.mean + 4 * priors.width.deviation, kMostWidth);
}

/// A PSF of one dimension out to `reach`, as one term.
SeparableTerms line_terms(const Psf& psf, double reach) {
  if (psf.traits().gaussian) return {{}, {}, {{{1, 1}, 1}}};
  const double step = 0.125 / psf.traits().sharpness;
  const int lit = static_cast<int>(reach / step) + 1, half = lit + 2 * FactorTable::kMargin;
  Vector samples(2 * half + 1);
  for (int i = -lit; i <= lit; ++i) {
    if (i % 64 == 0) check_interrupt();
    samples[half + i] = psf.intensity(i * step);
  }
  return {FactorTable({samples}, step)};
}

}  // namespace

Instrument::Instrument(std::shared_ptr<Source> source, std::shared_ptr<Psf> psf, Camera camera,
                       Sorter sorter, const Priors& priors)
    : source_(std::move(source)),
      psf_(std::move(psf)),
      camera_(std::move(camera)),
      sorter_(std::move(sorter)),
      priors_(priors),
      scale_(psf_->traits().scale),
      sharpness_(psf_->traits().sharpness),
      window_(std::min(psf_->traits().core * likely_stretch(priors), 128.0)),
      gaussian_(psf_->traits().gaussian),
      compact_(window_ < 128) {
  const double pitch = camera_.ideal() ? kFineBin : camera_.pitch;
  response_.emplace(sorter_, sharpness_);
  bins_.emplace(*psf_, pitch, true, image_reach());
  if (has_moments()) points_.emplace(*psf_, kFineBin, false, image_reach());
  if (!priors_.width.known()) {
    const double reach = std::min(psf_->traits().reach, image_reach() / kLeastWidth);
    imager_ = separable_imager(1, pitch, line_terms(*psf_, reach));
  } else if (priors_.brightness.known()) {
    line_ = source_->segments().size() == 1 && source_->segments()[0].width == 1;
    if (camera_.ideal()) tail_period_ = static_cast<int>(psf_->traits().period / kFineBin + 0.5);
  }
}

const ImageTable& Instrument::folded_bins() const {
  return folded_bins_.get([&] { return bins_->comb(kFoldedPeriods, tail_period_); });
}

Instrument::Instrument(std::shared_ptr<Source> source, std::shared_ptr<PlanePsf> psf, Camera camera,
                       Sorter sorter, const Priors& priors)
    : source_(std::move(source)),
      plane_psf_(std::move(psf)),
      camera_(std::move(camera)),
      sorter_(std::move(sorter)),
      priors_(priors) {
  const PlanePsf::Traits& traits = plane_psf_->traits();
  scale_ = traits.scale;
  sharpness_ = traits.sharpness;
  compact_ = traits.compact;
  window_ = traits.window * (compact_ ? likely_stretch(priors) : 1);
  gaussian_ = traits.round && traits.sigma.x > 0;
  round_modes_ = plane_modes().round();
  imager_ = plane_psf_->imager(camera_.ideal() ? kPlaneBin : camera_.pitch);
  Matrix mixing = sorter_.crosstalk;
  for (Vector& row : mixing) {
    for (double& share : row) share *= sorter_.efficiency;
  }
  responder_ = plane_modes().responder(mixing);
}

void Instrument::lay_out(double theta, std::vector<Emitter>& out, int extra) const {
  double size = theta * sharpness_;
  // Across a wide object, a PSF with a hard band limit needs fewer emitters than a Gaussian.
  if (plane_psf_ && theta > 0) {
    size = std::min(size, 0.2 * plane_psf_->traits().band * theta + 1.6 / source_->span());
  }
  source_->lay_out(size, out, extra);
}

int Instrument::extra_for_modes(Point misalignment) const {
  const int span = sorter_.modes->traits().span;
  const int orders = plane_psf_ ? static_cast<int>(std::sqrt(2 * span)) : span;
  return 3 + orders + static_cast<int>(std::min(std::sqrt(norm(misalignment)), 20.0));
}

void Instrument::respond_exactly(Point offset, Response* out) const {
  if (plane_psf_) return plane_modes().respond(offset, out);
  Vector probabilities(sorter_.channels()), slopes(sorter_.channels());
  sorter_.modes->respond(offset.x, probabilities.data(), slopes.data());
  for (int c = 0; c < sorter_.channels(); ++c) out[c] = {probabilities[c], slopes[c]};
}

double Instrument::image_reach() const {
  const Psf::Traits& psf = psf_->traits();
  if (std::isfinite(psf.reach)) return psf.reach;
  if (camera_.pixels == 0) return psf.core + 1.5 * kMaxExtent;
  return std::min(camera_.pixels * camera_.pitch + kMaxExtent, 1e4);
}

double Instrument::image_density(Point x, double theta, double angle) const {
  // Far out in a Gaussian's tail the intensity varies faster across the source.
  const int extra = 4 + static_cast<int>(std::min(std::sqrt(norm(x)), 20.0));
  std::vector<Emitter> emitters;
  lay_out(theta, emitters, plane_psf_ && !compact_ ? 2 : extra);
  const Point size = theta * Point{std::cos(angle), std::sin(angle)};
  double sum = 0;
  for (const Emitter& emitter : emitters) {
    const Point from = x - turned(emitter.place, size);
    sum += emitter.weight *
           (plane_psf_ ? std::norm(plane_psf_->field(from).value) : psf_->intensity(from.x));
  }
  return sum;
}

Vector Instrument::mode_probabilities(double theta, Point misalignment, double angle) const {
  if (!plane_psf_) return shares(theta, misalignment.x).probability;
  std::vector<Emitter> emitters;
  lay_out(theta, emitters, extra_for_modes(misalignment));
  const Point size = theta * Point{std::cos(angle), std::sin(angle)};
  std::vector<Response> responses(sorter_.channels());
  Vector pure(responses.size()), mixed;
  for (const Emitter& emitter : emitters) {
    check_interrupt();
    respond_exactly(misalignment + turned(emitter.place, size), responses.data());
    for (std::size_t c = 0; c < pure.size(); ++c) pure[c] += emitter.weight * responses[c].value;
  }
  for (const Vector& row : sorter_.crosstalk) mixed.push_back(dot(row, pure));
  return mixed;
}

ChannelShares Instrument::shares(double theta, double misalignment) const {
  const Rule& rule = emitters(theta, extra_for_modes({misalignment}));
  return channel_shares(sorter_, rule, theta, misalignment);
}

}  // namespace subrayleigh
