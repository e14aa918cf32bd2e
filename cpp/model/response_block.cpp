#include "model/response_block.hpp"

#include "model/detectors.hpp"

namespace subrayleigh {
namespace {

/// The response is a low polynomial in each parameter, so a step may go as far as its prior allows.
constexpr double kResponseReach = 10;
/// Far from the axis the first order of a small error could cancel the response, and let a wide
/// object mimic any other. So once the small terms take this share away, what is left falls
/// exponentially.
constexpr double kLinearFall = 0.5;

}  // namespace

ResponseBlock::ResponseBlock(const ResponseErrors& errors, ParameterList& parameters)
    : errors_(errors), first_(parameters.size()) {
  for (const auto& [name, cause, prior, least, most] : errors.parameters) {
    const double reach = std::min(kResponseReach * prior.deviation, (most - least) / 4);
    parameters.add({name, cause, kSorter, prior, least, most, reach});
  }
  for (const auto& [first, weights] : errors.quantities) {
    double& sum = stated_.emplace_back();
    for (std::size_t k = 0; k < weights.size(); ++k)
      sum += weights[k] * errors.parameters[first + k].prior.mean;
  }
}

bool ResponseBlock::has_any(const Selection& over) const {
  const int* next = std::lower_bound(over.begin(), over.end(), first_);
  return next != over.end() && *next < first_ + static_cast<int>(errors_.parameters.size());
}

double ResponseBlock::quantity(const Parameters& at, int index) const {
  const ResponseErrors::Quantity& q = errors_.quantities[index];
  const double* from = at.begin() + first_ + q.first;
  double sum = 0;
  for (std::size_t k = 0; k < q.weights.size(); ++k) sum += q.weights[k] * from[k];
  return sum - stated_[index];
}

ResponseCorrection::ResponseCorrection(const Instrument& instrument, const ResponseBlock& block,
                                       bool exact)
    : block_(block),
      responders_(instrument.error_responders(exact)),
      channels_(instrument.sorter().channels()) {
  if (!*this) return;
  const auto add = [&](int count) {
    const auto first = static_cast<int>(columns_.size());
    for (int i = 0; i < count; ++i) columns_.push_back({first, i, count});
  };
  add(channels_);
  for (const auto& source : block.errors().sources) add(source.modes->traits().channels);
}

void ResponseCorrection::set(const Parameters& at) {
  factors_.clear();
  slopes_.clear();
  int known = -1;
  double value = 0;
  for (const ResponseErrors::Term& term : block_.errors().terms) {
    if (term.quantity != known) value = block_.quantity(at, known = term.quantity);
    double lower = term.weight;
    for (int power = 1; power < term.power; ++power) lower *= value;
    factors_.push_back(lower * value);
    slopes_.push_back(lower * term.power);
  }
}

void ResponseCorrection::correct(const Light& light, Response* responses, Workspace& workspace) {
  functions_.resize(columns_.size() * light.count);
  std::copy_n(responses, channels_ * light.count, functions_.begin());
  int first = channels_;
  for (const auto& responder : responders_) {
    responder->respond(light, &functions_[first * light.count], workspace);
    first += columns_[first].stride;
  }
  small_.assign(channels_ * light.count, {});
  const auto& terms = block_.errors().terms;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (factors_[t] == 0) continue;
    Response* sums = (terms[t].small ? small_.data() : responses) + terms[t].channel;
    for (int j = 0; j < light.count; ++j)
      sums[j * channels_] += factors_[t] * functions_[place(terms[t].function, j, light.count)];
  }
  gains_.assign(small_.size(), {1, 1});
  for (std::size_t i = 0; i < small_.size(); ++i) {
    const double base = responses[i].value;
    if (base > 0 && -small_[i].value > kLinearFall * base) {
      const double fall = std::min(-small_[i].value / base, 100.0);
      const double slope = std::exp((kLinearFall - fall) / (1 - kLinearFall));
      gains_[i] = {slope * (1 - kLinearFall + fall), slope};
      small_[i].value = -fall * base;
    }
    responses[i] = gains_[i][0] * responses[i];
    responses[i] += gains_[i][1] * small_[i];
  }
}

void ResponseCorrection::vary(const Light& light, int parameter, const Responder& stated,
                              double* out, Workspace& workspace) {
  values_.resize(functions_.size());
  stated.vary(light, parameter, functions_.data(), values_.data(), workspace);
  for (std::size_t i = 0; i < gains_.size(); ++i) out[i] = gains_[i][0] * values_[i];
  int first = channels_;
  for (const auto& responder : responders_) {
    const int start = first * light.count;
    responder->vary(light, parameter, &functions_[start], &values_[start], workspace);
    first += columns_[first].stride;
  }
  const auto& terms = block_.errors().terms;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    for (int j = 0; j < light.count; ++j) {
      const int i = j * channels_ + terms[t].channel;
      out[i] += gains_[i][terms[t].small] * factors_[t] *
                values_[place(terms[t].function, j, light.count)];
    }
  }
}

void ResponseCorrection::add_jacobians(const Vector& weights, double scale,
                                       std::vector<Channel>& channels) {
  const auto emitters = static_cast<int>(weights.size());
  const auto& terms = block_.errors().terms;
  double sum = 0;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const ResponseErrors::Term& term = terms[t];
    for (int j = 0; j < emitters; ++j) {
      sum += slopes_[t] * weights[j] * gains_[j * channels_ + term.channel][term.small] *
             functions_[place(term.function, j, emitters)].value;
    }
    const bool last = t + 1 == terms.size() || terms[t + 1].quantity != term.quantity ||
                      terms[t + 1].channel != term.channel;
    if (!last) continue;
    block_.add_jacobian(term.quantity, scale * sum, channels[term.channel].jacobian);
    sum = 0;
  }
}

}  // namespace subrayleigh
