#include "model/response_block.hpp"

#include "model/detectors.hpp"

namespace subrayleigh {
namespace {

/// The response is a low polynomial in each parameter, so a step may go as far as its prior allows.
constexpr double kResponseReach = 10;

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
  const auto& terms = block_.errors().terms;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (factors_[t] == 0) continue;
    for (int j = 0; j < light.count; ++j) {
      responses[j * channels_ + terms[t].channel] +=
          factors_[t] * functions_[place(terms[t].function, j, light.count)];
    }
  }
}

void ResponseCorrection::vary(const Light& light, int parameter, const Responder& stated,
                              double* out, Workspace& workspace) {
  values_.resize(functions_.size());
  stated.vary(light, parameter, functions_.data(), values_.data(), workspace);
  std::copy_n(values_.begin(), channels_ * light.count, out);
  int first = channels_;
  for (const auto& responder : responders_) {
    const int start = first * light.count;
    responder->vary(light, parameter, &functions_[start], &values_[start], workspace);
    first += columns_[first].stride;
  }
  const auto& terms = block_.errors().terms;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    for (int j = 0; j < light.count; ++j) {
      out[j * channels_ + terms[t].channel] +=
          factors_[t] * values_[place(terms[t].function, j, light.count)];
    }
  }
}

void ResponseCorrection::add_jacobians(const Vector& weights, double scale,
                                       std::vector<Channel>& channels) {
  const auto emitters = static_cast<int>(weights.size());
  values_.assign(columns_.size(), 0);
  for (int f = 0; f < static_cast<int>(columns_.size()); ++f) {
    for (int j = 0; j < emitters; ++j)
      values_[f] += scale * weights[j] * functions_[place(f, j, emitters)].value;
  }
  const auto& terms = block_.errors().terms;
  double sum = 0;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const ResponseErrors::Term& term = terms[t];
    sum += slopes_[t] * values_[term.function];
    const bool last = t + 1 == terms.size() || terms[t + 1].quantity != term.quantity ||
                      terms[t + 1].channel != term.channel;
    if (!last) continue;
    block_.add_jacobian(term.quantity, sum, channels[term.channel].jacobian);
    sum = 0;
  }
}

}  // namespace subrayleigh
