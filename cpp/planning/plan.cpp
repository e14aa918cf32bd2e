#include "planning/plan.hpp"

#include <algorithm>
#include <utility>

#include "planning/split.hpp"
#include "planning/tracking.hpp"

namespace subrayleigh {

Plan Plan::two_stage(double alpha) {
  return {[=](const Prospect& prospect, double photons) {
    return Split(prospect, photons).linear_mse(alpha);
  }};
}

Plan Plan::adaptive(int checks) {
  return {[=](const Prospect& prospect, double photons) {
    const ReadOuts read_outs(prospect.instrument, photons, checks);
    const Split split(prospect, photons, read_outs);
    return split.linear_mse(read_outs.switching_time(split.target()));
  }};
}

Plan Plan::self_aligning(int moves) {
  if (moves == 0) return two_stage(1);
  return {[=](const Prospect& prospect, double photons) {
    if (prospect.unsteady()) return 1 / tracked_information(prospect, photons, moves);
    return 1 / aligned_information(prospect, photons, moves > dither_corners(prospect.instrument));
  }};
}

std::vector<std::pair<std::string, double>> Plan::shares(const Prospect& prospect,
                                                         double photons) const {
  const Model& model = prospect.model;
  std::vector<std::string> causes;
  Prospect certain = prospect;
  for (int k : model.unknown()) {
    if (!model[k].cause) continue;
    certain.variances[k] = 0;
    if (std::find(causes.begin(), causes.end(), model[k].cause) == causes.end())
      causes.push_back(model[k].cause);
  }
  const std::pair<const char*, double Prospect::*> stage[] = {{"moves", &Prospect::move_variance},
                                                              {"walk", &Prospect::walk_variance}};
  for (const auto& [cause, member] : stage) {
    if (std::exchange(certain.*member, 0) > 0) causes.push_back(cause);
  }
  const double whole = variance(prospect, photons),
               noise = std::min(variance(certain, photons), whole);
  std::vector<std::pair<std::string, double>> shares{{"photon noise", noise / whole}};
  double sum = 0;
  for (const std::string& cause : causes) {
    Prospect alone = certain, without = prospect;
    for (int k : model.unknown()) {
      if (model[k].cause && model[k].cause == cause)
        std::swap(alone.variances[k], without.variances[k]);
    }
    for (const auto& [name, member] : stage) {
      if (name == cause) std::swap(alone.*member, without.*member);
    }
    const double effect =
        std::max(variance(alone, photons) - noise + whole - variance(without, photons), 0.0);
    shares.emplace_back(cause, effect);
    sum += effect;
  }
  if (sum == 0) shares[0].second = 1;
  for (std::size_t i = 1; i < shares.size() && sum > 0; ++i) {
    shares[i].second *= (1 - noise / whole) / sum;
  }
  return shares;
}

std::array<double, 2> bound_penalties(const Prospect& prospect, double photons) {
  if (plain(prospect.instrument)) return {1, 1};
  Prospect certain = prospect;
  std::fill(certain.variances.begin() + kBackground, certain.variances.end(), 0.0);
  const auto ratio = [](double without, double with) {
    return without > with ? without / with : 1;
  };
  const SorterBudget whole{photons, 1, 1e30};
  const Information image = CameraPlan(prospect).at(photons, 1, 1).matrix;
  return {ratio(certain.size_information(image), prospect.size_information(image)),
          ratio(aimed_information(certain, whole, 0),
                aimed_information(prospect, whole, prospect.change_variance(0)))};
}

}  // namespace subrayleigh
