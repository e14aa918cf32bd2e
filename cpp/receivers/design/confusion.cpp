#include "receivers/design/confusion.hpp"

#include <numeric>

#include "inference/decision/classification.hpp"
#include "planning/fisher_matrix.hpp"
#include "receivers/design/contrast.hpp"
#include "receivers/design/separating_modes.hpp"

namespace subrayleigh {
namespace {

/// The likeliest so many candidates are designed for, each at so many angles.
constexpr int kMostContenders = 6, kPosesEach = 3;
/// A pair of candidates whose weight is this far below the heaviest, in the logarithm, is left out.
constexpr double kNegligiblePair = 8;
/// One that is this far behind the runner-up is left out of all later rounds, but not of the
/// result.
constexpr double kRuledOut = 12;
/// The loss of a pair at distance D is (1 + D / k)^-k, with this k. It is exp(-D) where D is small,
/// and does not let the closest pair alone decide a plan that rests on rough poses.
constexpr double kLossPower = 4;
/// In PSF widths: the rings of aims about the centroid, from where the modes tell shifts to where
/// the higher ones light up.
constexpr double kRingRadii[] = {0.2, 0.5, 1.1};
constexpr int kRingSpokes = 6;
/// The rough chance of an error is trusted to within this factor.
constexpr double kNearlySure = 10;
/// What the sorter will learn of its aim comes too late for most of the plan, and counts this much.
/// With one it dithers where the camera is better, and with none it ignores a pointing error.
constexpr double kSorterForesight = 0.1;

class Confusion final : public Criterion {
 public:
  Confusion(const decision::Library& library, double confidence, const OutputAmplitudes* amplitudes)
      : whole_(library), library_(library), confidence_(confidence), amplitudes_(amplitudes) {}

  /// A run that may stop early must not spend its start on the camera alone.
  bool camera_first() const override { return confidence_ == 1; }

  std::vector<Step> candidates(Evidence& evidence) override {
    if (!contenders_.candidates.empty()) library_ = std::exchange(contenders_, {});
    decision::Classification found(evidence, library_, {}, decision::kForDesign);
    const Vector& logs = found.log_probabilities();
    // A stop rests on the probabilities that will be reported.
    if (confidence_ < 1 && -std::expm1(logs[found.choice()]) < kNearlySure * (1 - confidence_)) {
      const decision::Classification sure(evidence, whole_, {});
      if (sure.log_probabilities()[sure.choice()] >= std::log(confidence_)) return {};
    }
    std::vector<int> order(logs.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return logs[a] > logs[b]; });
    for (int k : order) {
      if (logs[k] >= logs[order[1]] - kRuledOut)
        contenders_.candidates.push_back(library_.candidates[k]);
    }
    order.resize(std::min<int>(order.size(), kMostContenders));
    while (logs[order.back()] < logs[order[1]] - kRuledOut) order.pop_back();

    const double time = evidence.clock() + (1 - evidence.elapsed()) / 2;
    const std::vector<Step> steps = exposures(found, order, time);
    decision::CandidateFit& leader = found.fit(order[0]);
    const Contrasts contrasts(leader.likelihood(), leader.best().at, steps, time);
    past_ = contrasts.past();
    information_ = contrasts.information();
    aim_rows_ = contrasts.aim_rows();

    std::vector<Contrasts::View> views;
    std::vector<int> owners;
    Vector weights;
    for (int k : order) {
      const std::vector<Parameters> poses = found.fit(k).spread(kPosesEach);
      for (const Parameters& at : poses) {
        views.push_back(contrasts.view(found.fit(k).likelihood(), at));
        owners.push_back(k);
        weights.push_back((logs[k] - std::log(poses.size())) / 2);
      }
    }
    const double heaviest = (logs[order[0]] + logs[order[1]]) / 2;
    pairs_.clear();
    for (std::size_t i = 0; i < views.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        const double both = (logs[owners[i]] + logs[owners[j]]) / 2;
        if (owners[i] == owners[j] || both < heaviest - kNegligiblePair) continue;
        pairs_.push_back(
            {std::exp(weights[i] + weights[j] - heaviest), contrasts.between(views[i], views[j])});
      }
    }
    return steps;
  }

  Vector benefits(const Vector& times) override {
    std::vector<int> used;
    for (int k = 0; k < static_cast<int>(times.size()); ++k) {
      if (times[k] > 0) used.push_back(k);
    }
    const int n = past_.size();
    const Selection all = Selection::range(0, n), whole = Selection::range(0, n + 1);
    const Parameters ridge(n, 1e-30);
    Vector sharpening(times.size()), sums(times.size()), effective(times.size());
    const double variance = aim_variance(times, used, sharpening);
    for (const auto& [weight, contrast] : pairs_) {
      Square matrix(n);
      Parameters pull(n);
      add_multiple(matrix, 0.25, past_);
      for (int k : used) {
        effective[k] = 1 / (1 / times[k] + variance * contrast[k].slack);
        for (int i = 0; i < n; ++i) {
          pull[i] -= effective[k] * contrast[k].gram[n][i];
          for (int j = 0; j <= i; ++j) matrix[i][j] += effective[k] * contrast[k].gram[i][j];
        }
      }
      Parameters worst = Cholesky::regularised(matrix, all, ridge).solve(pull);
      double distance = quadratic_form(past_, worst, all) / 8, by_variance = 0;
      worst.push_back(1);
      Parameters gains;
      for (int k : used) {
        const double rate = std::max(quadratic_form(contrast[k].gram, worst, whole), 0.0) / 2;
        distance += effective[k] * rate;
        by_variance += square(effective[k]) * contrast[k].slack * rate;
        gains.push_back(square(effective[k] / times[k]) * rate);
      }
      const double slope = weight * std::pow(1 + distance / kLossPower, -kLossPower - 1);
      int i = 0;
      for (int k : used) sums[k] += slope * (gains[i++] + by_variance * sharpening[k]);
    }
    // The same times balance the roots, and are reached without overshooting.
    for (double& sum : sums) sum = std::sqrt(sum);
    return sums;
  }

 private:
  /// The camera, and the sorter on the centroid, on the two leaders' emitters and on rings.
  std::vector<Step> exposures(decision::Classification& found, const std::vector<int>& order,
                              double time) const {
    const Point centre = Aim{{}, time}.offset(found.fit(order[0]).best().at);
    std::vector<Step> steps{{Device::camera, 0}, {Device::sorter, 0, centre}};
    for (int k : {order[0], order[1]}) {
      const Parameters& at = found.fit(k).best().at;
      for (const PointEmitter& one : library_.candidates[k].emitters) {
        const Point place = turned(one.place, {std::cos(at[kTurn]), std::sin(at[kTurn])});
        if (norm(place) > 0) steps.push_back({Device::sorter, 0, Aim{{}, time}.offset(at) + place});
      }
    }
    const bool plane = library_.candidates[0].model->instrument().dimensions() == 2;
    const int spokes = plane ? kRingSpokes : 2;
    // No spoke lies along a mode's axis, where mirror images look alike.
    double phase = 0;
    for (double radius : kRingRadii) {
      phase += plane * 0.35;
      for (int i = 0; i < spokes; ++i) {
        const double angle = phase + 2 * kPi * i / spokes;
        steps.push_back(
            {Device::sorter, 0, centre + radius * Point{std::cos(angle), plane * std::sin(angle)}});
      }
    }
    if (!amplitudes_) return steps;
    // Each pose of a candidate that may turn is held against its rival's likeliest, and the
    // reverse.
    const auto program = [&](int k, const Parameters& at, int rival) {
      const Parameters& other = found.fit(rival).best().at;
      steps.push_back({Device::sorter, 0, centre,
                       separating_modes(*amplitudes_, library_.candidates[k], at,
                                        library_.candidates[rival], other)});
    };
    for (int side : {0, 1}) {
      if (side == 1 && library_.candidates[order[1]].period == 0) break;
      for (const Parameters& at : found.fit(order[side]).spread(kPosesEach))
        program(order[side], at, order[1 - side]);
    }
    return steps;
  }

  /// Along each axis once the plan is carried out, and how fast each exposure lowers it.
  double aim_variance(const Vector& times, const std::vector<int>& used, Vector& sharpening) const {
    const Selection all = Selection::range(0, past_.size());
    Square total = past_;
    for (int k : used) add_multiple(total, ahead(k) * times[k], information_[k]);
    const Cholesky factors = Cholesky::regularised(total, all, Parameters(all.size(), 1e-30));
    double variance = 0;
    for (const Parameters& row : aim_rows_) {
      const Parameters spread = factors.solve(row);
      variance += dot(spread, row, all) / aim_rows_.size();
      for (int k : used)
        sharpening[k] += ahead(k) * quadratic_form(information_[k], spread, all) / aim_rows_.size();
    }
    return variance;
  }

  static double ahead(int step) { return step == 0 ? 1 : kSorterForesight; }

  struct Pair {
    double weight;
    std::vector<Contrast> contrasts;
  };

  const decision::Library& whole_;
  decision::Library library_, contenders_;  ///< Those that count in this round, and in the next.
  double confidence_;
  const OutputAmplitudes* amplitudes_;  ///< Null unless the sorter is programmable.
  Square past_;
  std::vector<Square> information_;
  std::vector<Parameters> aim_rows_;
  std::vector<Pair> pairs_;
};

}  // namespace

std::function<std::unique_ptr<Criterion>()> confusion(const decision::Library& library,
                                                      double confidence) {
  const Instrument& instrument = library.candidates[0].model->instrument();
  std::shared_ptr<OutputAmplitudes> amplitudes;
  if (instrument.sorter().programmable)
    amplitudes = std::make_shared<OutputAmplitudes>(*instrument.sorter().modes->design,
                                                    instrument.departures());
  return [&library, confidence, amplitudes] {
    return std::make_unique<Confusion>(library, confidence, amplitudes.get());
  };
}

}  // namespace subrayleigh
