#include "model/sorter_model.hpp"
#include <utility>

namespace subrayleigh {

SorterModel::SorterModel(const Model& model, bool exact)
    : model_(model),
      responder_(exact ? model.instrument().exact_responder() : model.instrument().responder()),
      correction_(model.instrument(), model.detectors().response(), exact),
      channels_(model.instrument().sorter().channels()),
      aimed_(channels_.size()) {
  for (std::size_t c = 0; c < channels_.size(); ++c) channels_[c].index = static_cast<int>(c);
}

void SorterModel::AimedResponse::fill(Channel& channel) const {
  Parameters& jacobian = channel.jacobian;
  channel.share = jacobian[kFlux] += plain.value;
  jacobian[kX] = jacobian[kPointingX] = plain.dx;
  jacobian[kY] = jacobian[kPointingY] = plain.dy;
  jacobian[kDriftX] = by_time.dx;
  jacobian[kDriftY] = by_time.dy;
  channel.aim_hessian = {{{plain.dxx, plain.dxy, by_time.dxx, by_time.dxy},
                          {plain.dxy, plain.dyy, by_time.dxy, by_time.dyy},
                          {by_time.dxx, by_time.dxy, by_square.dxx, by_square.dxy},
                          {by_time.dxy, by_time.dyy, by_square.dxy, by_square.dyy}}};
}

void SorterModel::set(const Parameters& at, const Resolution& resolution) {
  at_ = at;
  psf_ = model_.psf().values(at);
  model_.lay_out(at, resolution, layout_);
  if (correction_) correction_.set(at);
  offsets_.resize(layout_.size());
  responses_.resize(offsets_.size() * channels_.size());
}

std::vector<Channel>& SorterModel::respond(const Aim& aim, const Selection& over,
                                           const Rule* moments, double inwards) {
  for (Channel& channel : channels_) {
    channel.jacobian.assign(at_.size());
    channel.second.assign(at_.size());
  }
  std::fill(aimed_.begin(), aimed_.end(), AimedResponse{});
  const Point middle = inwards * aim.offset(at_);
  for (int m = 0; m < (moments ? moments->size() : 1); ++m) {
    const double share = moments ? moments->nodes[m] : 0;
    add_moment(aim, middle - share * aim.duration * drift_of(at_), aim.time(share),
               moments ? moments->weights[m] : 1, over);
  }
  for (Channel& channel : channels_) aimed_[channel.index].fill(channel);
  model_.detectors().mix(at_, channels_);
  return channels_;
}

void SorterModel::add_moment(const Aim& aim, Point centre, double time, double weight,
                             const Selection& over) {
  const Responder& responder = aim.program ? *aim.program->responder : responder_;
  const int emitters = layout_.size(), count = static_cast<int>(channels_.size());
  for (int j = 0; j < emitters; ++j) offsets_[j] = centre + layout_.places[j];
  const Light light{offsets_.data(), emitters, psf_.begin(), layout_.depths_or_null(), aim.focus};
  if (layout_.line) {
    model_.instrument().response().respond_line(centre.x, 2 * layout_.places[1].x,
                                                responses_.data());
  } else {
    responder.respond(light, responses_.data(), workspace_);
  }
  if (correction_) {
    correction_.correct(light, responses_.data(), workspace_);
    if (model_.detectors().response().has_any(over))
      correction_.add_jacobians(layout_.weights, weight, channels_);
  }
  for (int c = 0; c < count; ++c) {
    Response mean;
    for (int j = 0; j < emitters; ++j)
      mean += weight * layout_.weights[j] * responses_[j * count + c];
    aimed_[c].plain += mean;
    aimed_[c].by_time += -time * mean;
    aimed_[c].by_square += time * time * mean;
  }
  const auto vary = [&](int parameter) {
    changes_.resize(responses_.size());
    if (correction_)
      return correction_.vary(light, parameter, responder, changes_.data(), workspace_);
    responder.vary(light, parameter, responses_.data(), changes_.data(), workspace_);
  };
  bool deepened = false;
  for (int j = 0; j < static_cast<int>(layout_.depths.size()); ++j) {
    for (int k : over) {
      const double rise = weight * layout_.depth_derivative(k, j);
      if (rise == 0) continue;
      if (!std::exchange(deepened, true)) vary(kPsfDepth);
      for (int c = 0; c < count; ++c) channels_[c].jacobian[k] += rise * changes_[j * count + c];
    }
  }
  for (int k : over) {
    if (k < kObject) continue;
    if (layout_.has(k)) {
      const bool stationary = model_.object().stationary().has(k);
      for (int j = 0; j < emitters; ++j) {
        const Response* r = &responses_[j * count];
        const Response first = layout_.first_derivative(k, j);
        for (int c = 0; c < count; ++c) channels_[c].jacobian[k] += weight * dot(first, r[c]);
        if (!stationary) continue;
        const Response second = layout_.second_derivative(k, j);
        for (int c = 0; c < count; ++c) channels_[c].second[k] += weight * dot(second, r[c]);
      }
    } else if (const int own = model_.psf().which(k); own >= 0) {
      vary(own);
      for (int i = 0; i < emitters * count; ++i) {
        channels_[i % count].jacobian[k] += weight * layout_.weights[i / count] * changes_[i];
      }
    }
  }
}

Vector mode_probabilities(const Model& model, double theta, Point misalignment, double angle) {
  SorterModel sorter(model, true);
  sorter.set(model.with_size(theta, angle), {model.instrument().extra_for_modes(misalignment)});
  Vector shares;
  for (const Channel& channel : sorter.respond(misalignment, {})) {
    shares.push_back(channel.share / model.instrument().sorter().efficiencies[channel.index]);
  }
  return shares;
}

}  // namespace subrayleigh
