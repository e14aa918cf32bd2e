#include "optics/instrument.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "optics/imaging/separable.hpp"
#include "optics/imaging/varying_imager.hpp"
#include "optics/psfs/departed_psf.hpp"
#include "optics/sorting/departed_responder.hpp"
#include "optics/sorting/mode_design.hpp"
#include "optics/sorting/mode_responder.hpp"

namespace subrayleigh {
namespace {

/// The widest that the PSF is likely to be, over its stated width.
double likely_stretch(const Priors& priors) {
  return std::min(priors.width().mean + 4 * priors.width().deviation, kMostWidth);
}

/// How much further than stated the departures are likely to throw the light.
double unstated_spread(const Departures* departures) {
  if (!departures) return 0;
  Parameters psf = departures->stated();
  const double stated = departures->whole_spread(psf.begin());
  for (int k = kPsfDepth; k < psf.size(); ++k) psf[k] = departures->likely(k);
  return departures->whole_spread(psf.begin()) - stated;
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
                       Sorter sorter, const Priors& priors, std::optional<Departures> departures)
    : source_(std::move(source)),
      psf_(std::move(psf)),
      camera_(std::move(camera)),
      sorter_(std::move(sorter)),
      priors_(priors) {
  depart(std::move(departures));
  scale_ = psf_->traits().scale;
  sharpness_ = psf_->traits().sharpness;
  window_ = std::min(
      psf_->traits().core * likely_stretch(priors) + unstated_spread(this->departures()), 128.0);
  gaussian_ = psf_->traits().gaussian && !transfer_;
  compact_ = window_ < 128;
  plain_ = !priors_.any() && sorter_.simple() && !transfer_;
  const double pitch = camera_.ideal() ? kFineBin : camera_.pitch;
  add_responders();
  Sorter stated = sorter_;
  if (transfer_) stated.modes = departed_modes(sorter_.modes, 1, sharpness_, *this->departures());
  response_.emplace(stated, sharpness_);
  bins_.emplace(*psf_, pitch, true, image_reach());
  if (has_moments()) points_.emplace(*psf_, kFineBin, false, image_reach());
  if (!priors_.psf_known()) {
    const double reach = std::min(psf_->traits().reach, image_reach() / kLeastWidth);
    auto stated = separable_imager(1, pitch, line_terms(*psf_, reach));
    imager_ = transfer_ ? varying_imager(std::move(stated), *transfer_) : std::move(stated);
  } else if (priors_.brightness.known()) {
    line_ = sorter_.errors.parameters.empty() && !sorter_.programmable &&
            source_->segments().size() == 1 && source_->segments()[0].width == 1;
    if (camera_.ideal()) tail_period_ = static_cast<int>(psf_->traits().period / kFineBin + 0.5);
  }
}

const ImageTable& Instrument::folded_bins() const {
  return folded_bins_.get([&] { return bins_->comb(kFoldedPeriods, tail_period_); });
}

Instrument::Instrument(std::shared_ptr<Source> source, std::shared_ptr<PlanePsf> psf, Camera camera,
                       Sorter sorter, const Priors& priors, std::optional<Departures> departures)
    : source_(std::move(source)),
      plane_psf_(std::move(psf)),
      camera_(std::move(camera)),
      sorter_(std::move(sorter)),
      priors_(priors) {
  depart(std::move(departures));
  const PlanePsf::Traits& traits = plane_psf_->traits();
  scale_ = traits.scale;
  sharpness_ = traits.sharpness;
  compact_ = traits.compact;
  window_ =
      traits.window * (compact_ ? likely_stretch(priors) : 1) + unstated_spread(this->departures());
  gaussian_ = traits.round && traits.sigma.x > 0 && !transfer_;

  imager_ = imager(camera_.ideal() ? kPlaneBin : camera_.pitch);
  add_responders();
}

void Instrument::depart(std::optional<Departures> departures) {
  ideal_psf_ = psf_;
  ideal_plane_psf_ = plane_psf_;
  if (!departures) return;
  priors_.psf = departures->parameters;
  if (!departures->ideal(departures->stated().begin())) {
    if (psf_) psf_ = departed_psf(psf_, *departures);
    if (plane_psf_) plane_psf_ = departed_psf(plane_psf_, *departures);
  }
  transfer_ = std::make_unique<TransferFunction>(ideal_psf_, ideal_plane_psf_,
                                                 std::move(*departures), false);
}

Point Instrument::draw(Random& random, const double* psf) const {
  const Point place = psf[kPsfWidth] * (ideal_plane_psf_ ? ideal_plane_psf_->draw(random)
                                                         : Point{ideal_psf_->draw(random)});
  return transfer_ ? departures()->displaced(place, psf, dimensions(), random) : place;
}

std::unique_ptr<Imager> Instrument::imager(double pitch) const {
  auto stated = plane_psf_->imager(pitch);
  return transfer_ ? varying_imager(std::move(stated), *transfer_) : std::move(stated);
}

std::unique_ptr<Instrument> Instrument::with_imager(std::shared_ptr<const Imager> imager,
                                                    std::vector<PsfParameter> psf) const {
  auto other = plane_psf_
                   ? std::make_unique<Instrument>(source_, plane_psf_, camera_, sorter_, priors_)
                   : std::make_unique<Instrument>(source_, psf_, camera_, sorter_, priors_);
  other->imager_ = std::move(imager);
  other->priors_.psf = std::move(psf);
  return other;
}

void Instrument::replace_sorter(Sorter sorter) {
  sorter_ = std::move(sorter);
  add_responders();
}

std::unique_ptr<Responder> Instrument::responder_for(std::shared_ptr<Modes> modes,
                                                     const Matrix& mixing, bool exact) const {
  if (transfer_)
    return departed_responder(std::move(modes), mixing, dimensions(), sharpness_, exact,
                              *departures());
  return mode_responder(std::move(modes), mixing, dimensions(), sharpness_, exact);
}

std::shared_ptr<const Program> Instrument::program(std::vector<ComplexVector> rows) const {
  ModeDesign design = *sorter_.modes->design;
  design.routing.rows = rows;
  // Tables would take longer to fill than one exposure's fits take in all.
  auto responder = responder_for(designed_modes(std::move(design)), sorter_.mixing(), true);
  return std::make_shared<Program>(Program{std::move(rows), std::move(responder)});
}

void Instrument::add_responders() {
  priors_.psf[kPsfWidth].stretched_axes = dimensions();
  round_modes_ = plane_psf_ && !sorter_.programmable && plane_modes().round() &&
                 (!transfer_ || departures()->round());
  responder_ = responder_for(sorter_.modes, sorter_.mixing(), false);
  exact_responder_ = responder_for(sorter_.modes, sorter_.mixing(), true);
  for (bool exact : {false, true}) {
    error_responders_[exact].clear();
    for (const auto& [modes, mixing] : sorter_.errors.sources)
      error_responders_[exact].push_back(responder_for(modes, mixing, exact));
  }
}

const std::vector<Emitter>& Instrument::lay_out(double theta, int extra) const {
  double size = theta * sharpness_;
  // Across a wide object, a PSF with a hard band limit needs fewer emitters than a Gaussian.
  if (plane_psf_ && theta > 0) {
    size = std::min(size, 0.2 * plane_psf_->traits().band * theta + 1.6 / source_->span());
  }
  return source_->lay_out(size, extra);
}

int Instrument::extra_for_modes(Point misalignment) const {
  const int span = sorter_.modes->traits().span;
  const int orders = plane_psf_ ? static_cast<int>(std::sqrt(2 * span)) : span;
  return 3 + orders + static_cast<int>(std::min(std::sqrt(norm(misalignment)), 20.0));
}

double Instrument::image_reach() const {
  const Psf::Traits& psf = psf_->traits();
  if (std::isfinite(psf.reach)) return psf.reach;
  if (camera_.pixels == 0) return psf.core + 1.5 * kMaxExtent;
  return std::min(camera_.pixels * camera_.pitch + kMaxExtent, 1e4);
}

Response Instrument::intensity(Point x) const {
  if (!plane_psf_) {
    const Amplitude a = psf_->amplitude(x.x);
    return {square(a.value), -2 * a.value * a.slope};
  }
  const Wave w = plane_psf_->field(x);
  const auto slope = [&](std::complex<double> d) { return -2 * (std::conj(w.value) * d).real(); };
  return {std::norm(w.value), slope(w.dx), slope(w.dy)};
}

}  // namespace subrayleigh
