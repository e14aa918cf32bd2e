#include "inference/calibration/sorter_fit.hpp"

#include <algorithm>
#include <numeric>

#include "inference/likelihood/sorter_term.hpp"
#include "inference/likelihood/wander.hpp"
#include "numerics/interrupt.hpp"
#include "optics/sorting/mode_design.hpp"

namespace subrayleigh::calibration {
namespace {

/// The deviations of the weak priors: of the waist's logarithm, of the turn, and of the centre in
/// PSF widths; and of a crosstalk and an efficiency, over the brightest channel's efficiency.
constexpr double kWaistPrior = 0.3, kTurnPrior = 0.5, kCentrePrior = 0.3;
constexpr double kCrosstalkPrior = 0.05, kEfficiencyPrior = 0.5;
/// The entries that a scan leaves open are taken to be like those that it fixes, with this many
/// times their scatter.
constexpr double kScatterMargin = 1.5;
/// A start has this crosstalk, so that no channel is dark, and this turn, since zero is a saddle.
constexpr double kFirstCrosstalk = 0.003, kFirstTurn = 0.06;
/// A mirrored turn is a rival within this much of the best log-likelihood.
constexpr double kMirrorMargin = 6;
/// An ascent ends with this much left to gain, a fifth of a standard error. What a scan leaves open
/// lies along curved valleys, where each further step gains next to nothing.
constexpr double kEnoughGain = 0.02;
/// Below this chance of its misfit, a steady source is doubted.
constexpr double kFlickerLevel = 1e-3;
/// Pearson's statistic gives a smaller mean less weight, as its term is far from normal.
constexpr double kLeastPearsonMean = 5;

/// The likelihood of a scan. At each point it places the sorter anew, and takes the derivatives
/// from the model's block for the errors of a calibration.
class ScanLikelihood final : public Objective {
 public:
  ScanLikelihood(Instrument& instrument, std::vector<SorterExposure>& exposures)
      : instrument_(instrument),
        exposures_(exposures),
        stated_(instrument.sorter()),
        last_modes_(stated_.modes),
        channels_(stated_.channels()),
        first_(Model(instrument, point_object).size()),
        size_(first_ + calibrated_count(channels_)) {
    priors.resize(size_);
    least_ = Parameters(size_, -kInfinity);
    most_ = Parameters(size_, kInfinity);
    least_[kFlux] = 1e-100;
    rates_ = {kFlux};
    for (int k = transfer(0, 0); k < size_; ++k) least_[k] = 0;
    least_[index(kWaist)] = std::log(kLeastWidth);
    most_[index(kWaist)] = std::log(kMostWidth);
    curved_valleys_ = true;
  }

  int size() const { return size_; }
  int index(int quantity) const { return first_ + quantity; }
  int transfer(int to, int from) const { return index(kTransfer) + to * channels_ + from; }
  int dark(int channel) const { return transfer(channels_, channel); }

  Expansion expand(const Parameters& at, const Selection& over) override {
    check_interrupt();
    const Model model = placed(at, over);
    Expansion sum(size_);
    term(model).add(origin(model, at), over, sum);
    // The means are not stationary in any of these, and the aim is known.
    sum.residual_curvature = Square(size_);
    for (int k = first_; k < size_; ++k) {
      if (priors[k].known()) continue;
      const double precision = 1 / square(priors[k].deviation), gap = at[k] - priors[k].mean;
      sum.value -= precision * gap * gap / 2;
      sum.gradient[k] -= precision * gap;
      sum.information[k][k] += precision;
    }
    return sum;
  }

  Parameters reach(const Parameters& at) const override {
    Parameters far(size_, 1);
    far[kFlux] = 3 * at[kFlux];
    far[index(kWaist)] = far[index(kModeTurn)] = 0.15;
    far[index(kCentreX)] = far[index(kCentreY)] = 0.5;
    for (int c = 0; c < channels_; ++c) far[dark(c)] = priors[dark(c)].deviation;
    return far;
  }
  Parameters ridge_within(const Parameters& far) const override {
    Parameters slight(size_, 1e-200);
    slight[kFlux] = 1e-3 / square(far[kFlux]);
    return slight;
  }

  bool good_enough(const Maximum&, double gain) const override { return gain < kEnoughGain; }

  /// Sets the means, the variances and the flux.
  void predict(const Parameters& at, SorterFit& fit) {
    const Model model = placed(at, {});
    SorterTerm counts = term(model);
    fit.expected = fit.variances = Matrix(exposures_.size());
    double time = fit.flux = 0;
    for (int e = 0; e < counts.size(); ++e) {
      for (const Count& count : counts.counts(e, origin(model, at))) {
        fit.expected[e].push_back(count.mean - exposures_[e].added_noise(fit.expected[e].size()));
        fit.variances[e].push_back(count.mean);
      }
      fit.flux += exposures_[e].duration * counts.flux();
      time += exposures_[e].duration;
    }
    fit.flux /= time;
  }

  void follow_stage(const Parameters& at) {
    const Model model = placed(at, {});
    allow_for_wander(model, {origin(model, at), 0, 0}, exposures_);
  }

  std::vector<NormalPrior> priors;
  bool steady = true;

 private:
  Model placed(const Parameters& at, const Selection& over) {
    Sorter sorter = stated_;
    sorter.modes = last_modes_ =
        placed_modes(last_modes_, {std::exp(at[index(kWaist)]),
                                   at[index(kModeTurn)],
                                   {at[index(kCentreX)], at[index(kCentreY)]}});
    sorter.efficiency = 1;
    for (int c = 0; c < channels_; ++c) {
      std::copy_n(&at[transfer(c, 0)], channels_, sorter.crosstalk[c].begin());
      sorter.dark_counts[c] = at[dark(c)];
    }
    Matrix loadings = identity_matrix(size_ - first_);
    for (int k = 0; k < kTransfer; ++k) loadings[k][k] = over.has(index(k));
    add_calibration(sorter, loadings, 0);
    instrument_.replace_sorter(std::move(sorter));
    return Model(instrument_, point_object);
  }
  SorterTerm term(const Model& model) const { return {model, exposures_, 0, {steady, true}}; }
  static Parameters origin(const Model& model, const Parameters& at) {
    Parameters stated = model.stated();
    stated[kFlux] = at[kFlux];
    return stated;
  }

  Instrument& instrument_;
  std::vector<SorterExposure>& exposures_;
  Sorter stated_;
  std::shared_ptr<Modes> last_modes_;
  int channels_, first_, size_;
};

class ScanFitter {
 public:
  ScanFitter(Instrument& instrument, std::vector<SorterExposure>& exposures,
             const SorterPriors& priors)
      : exposures_(exposures),
        sorter_(instrument.sorter()),
        channels_(sorter_.channels()),
        scan_(instrument, exposures),
        start_(scan_.size()) {
    const ModeDesign& design = *sorter_.modes->design;
    const bool plane = instrument.dimensions() == 2, sized = !design.routing.parity();
    const bool turns = plane && sized && !instrument.plane_modes().round();
    const auto either = [](double given, double weak) { return given > 0 ? given : weak; };
    state(scan_.index(kWaist), 0, sized * either(priors.waist, kWaistPrior));
    state(scan_.index(kModeTurn), design.placement.turn, turns * either(priors.turn, kTurnPrior));
    state(scan_.index(kCentreX), design.placement.centre.x, kCentrePrior);
    state(scan_.index(kCentreY), design.placement.centre.y, plane * kCentrePrior);
    state_detectors(priors.dark);
  }

  SorterFit fit() {
    scan_.steady = !sorter_.wanders() || channels_ == 1;
    Maximum best = first_fit();
    if (sorter_.wanders()) {
      scan_.follow_stage(best.at);
      best = ascend(scan_, best.at, free());
    }
    SorterFit result = summary(best);
    if (scan_.steady && channels_ > 1 && misfits(result)) {
      scan_.steady = false;
      const Maximum loose = ascend(scan_, best.at, free());
      const SorterFit other = summary(loose);
      scan_.steady = !(2 * other.statistic / other.dof < result.statistic / result.dof) &&
                     (other.dof < 1 || misfits(other));
      if (!scan_.steady) best = loose;
    }
    narrow_priors(best);
    best = ascend(scan_, best.at, free());
    std::optional<Maximum> rival = mirrored(best);
    if (rival && rival->value() > best.value() + 0.01) std::swap(best, *rival);
    result = summary(best);
    if (rival && rival->value() > best.value() - kMirrorMargin * misfit(result)) {
      const double gap = rival->at[scan_.index(kModeTurn)] - result.values[kModeTurn];
      if (square(gap) > result.covariance[kModeTurn][kModeTurn])
        result.mirror.assign(rival->at.begin() + scan_.index(0), rival->at.end());
    }
    return result;
  }

 private:
  void state(int k, double mean, double deviation) {
    scan_.priors[k] = {start_[k] = mean, deviation};
  }

  void state_detectors(const Vector& dark_deviations) {
    Vector totals(channels_);
    double most = 0;
    for (const SorterExposure& exposure : exposures_) {
      add_multiple(totals, 1, exposure.counts);
      const double sum = std::accumulate(exposure.counts.begin(), exposure.counts.end(), 0.0);
      most = std::max(most, sum / exposure.duration);
    }
    const Matrix mixing = sorter_.mixing();
    const auto brightest = std::max_element(totals.begin(), totals.end()) - totals.begin();
    unit_ = *std::max_element(mixing[brightest].begin(), mixing[brightest].end());
    for (int to = 0; to < channels_; ++to) {
      for (int from = 0; from < channels_; ++from) {
        // One entry is held, since only its product with the flux can be seen.
        const bool held = to == brightest && mixing[to][from] == unit_ && held_ < 0;
        const int k = scan_.transfer(to, from);
        state(k, mixing[to][from],
              !held * unit_ * (to == from ? kEfficiencyPrior : kCrosstalkPrior));
        start_[k] = std::max(start_[k], kFirstCrosstalk * unit_);
        if (held) held_ = k;
      }
      // No dark rate is much above the channel's lowest rate.
      double least = kInfinity;
      for (const SorterExposure& exposure : exposures_) {
        const double count = std::max(exposure.counts[to], 0.0);
        least = std::min(least, (count + 3 * std::sqrt(count + exposure.added_noise(to) + 1)) /
                                    exposure.duration);
      }
      const double stated = sorter_.dark_counts[to], known = dark_deviations[to];
      state(scan_.dark(to), stated, known > 0 ? known : std::max(least, stated));
      if (known == 0) start_[scan_.dark(to)] = least / 2;
    }
    start_[kFlux] = most / unit_;
  }

  Selection free() const {
    Selection all;
    if (scan_.steady) all.insert(kFlux);
    for (int k = scan_.index(0); k < scan_.size(); ++k) {
      if (!scan_.priors[k].known()) all.insert(k);
    }
    return all;
  }

  /// The crosstalk and the placement can stand in for much of each other, so each is freed last
  /// once.
  Maximum first_fit() {
    Selection rough = free();
    for (int k = 0; k < channels_ * channels_; ++k) {
      if (k % (channels_ + 1)) rough = rough - Selection{scan_.transfer(0, k)};
    }
    if (const int turn = scan_.index(kModeTurn); rough.has(turn)) start_[turn] += kFirstTurn;
    const Maximum placed = ascend(scan_, ascend(scan_, start_, rough).at, free());
    // A first fit that is as the priors expect has not been led astray.
    const Selection placement = Selection::range(scan_.index(0), scan_.index(kTransfer));
    const auto usual = [&](int k) {
      const NormalPrior& prior = scan_.priors[k];
      return k == kFlux || k >= scan_.dark(0) ||
             std::abs(placed.at[k] - prior.mean) < 1.5 * prior.deviation;
    };
    const Selection over = free();
    if (std::all_of(over.begin(), over.end(), usual) && !misfits(summary(placed))) return placed;
    const Selection linear = over - placement;
    const Maximum mixed = ascend(scan_, ascend(scan_, start_, linear).at, free(), placed.value());
    return mixed.value() > placed.value() ? mixed : placed;
  }

  /// A scan along the axes looks the same in a mirror, and so does a turn of the other sign.
  std::optional<Maximum> mirrored(const Maximum& best) {
    const int turn = scan_.index(kModeTurn);
    if (!free().has(turn)) return {};
    Parameters at = best.at;
    at[turn] -= 2 * std::remainder(at[turn], kPi / 2);
    return ascend(scan_, at, free(), best.value());
  }

  void narrow_priors(const Maximum& best) {
    const Square covariance = scan_.precision(best, free()).inverse();
    for (bool diagonal : {false, true}) {
      Vector fixed;
      std::vector<int> open;
      for (int entry = 0; entry < channels_ * channels_; ++entry) {
        const int k = scan_.transfer(0, entry);
        if ((entry % (channels_ + 1) == 0) != diagonal) continue;
        const NormalPrior& prior = scan_.priors[k];
        if (covariance[k][k] > square(prior.deviation / 20)) {
          open.push_back(k);
        } else {
          fixed.push_back(best.at[k] - prior.mean);
        }
      }
      if (fixed.size() < 3) continue;
      const auto count = static_cast<double>(fixed.size());
      const double mean = std::accumulate(fixed.begin(), fixed.end(), 0.0) / count;
      const double scatter =
          std::sqrt(std::max(dot(fixed, fixed) - count * mean * mean, 0.0) / (count - 1));
      for (int k : open) {
        NormalPrior& prior = scan_.priors[k];
        const double least = diagonal ? prior.deviation / 3 : std::abs(mean) + prior.deviation / 50;
        const double deviation = std::max(kScatterMargin * scatter, least);
        // What the scan does say of an entry may show that it is not like the others.
        const double gap = best.at[k] - prior.mean - mean;
        if (deviation < prior.deviation && square(gap) < 9 * (covariance[k][k] + square(deviation)))
          prior = {prior.mean + mean, deviation};
      }
    }
  }

  static bool misfits(const SorterFit& fit) {
    return fit.dof >= 1 &&
           chi_squared_tail(fit.statistic, static_cast<int>(fit.dof)) < kFlickerLevel;
  }
  static double misfit(const SorterFit& fit) { return misfits(fit) ? fit.statistic / fit.dof : 1; }

  SorterFit summary(const Maximum& best) {
    SorterFit fit;
    fit.steady = scan_.steady;
    fit.values.assign(best.at.begin() + scan_.index(0), best.at.end());
    scan_.predict(best.at, fit);
    for (std::size_t e = 0; e < exposures_.size(); ++e) {
      for (int c = 0; c < channels_; ++c) {
        const double variance = std::max(fit.variances[e][c], kLeastPearsonMean);
        fit.statistic += square(exposures_[e].counts[c] - fit.expected[e][c]) / variance;
        fit.dof += fit.variances[e][c] / variance;
      }
    }
    fit.dof -= scan_.steady ? 1 : exposures_.size();
    const Selection over = free(), own = over - Selection{kFlux};
    Square covariance = scan_.precision(best, over).inverse();
    for (int k : own) fit.dof -= 1 - covariance[k][k] / square(scan_.priors[k].deviation);
    if (const double excess = misfit(fit); excess > 1) {
      // The counts vary more than their model says, and the priors do not.
      Maximum tempered = best;
      for (int i : over) {
        for (int j : over) tempered.around.information[i][j] /= excess;
        if (i != kFlux)
          tempered.around.information[i][i] += (1 - 1 / excess) / square(scan_.priors[i].deviation);
      }
      covariance = scan_.precision(tempered, over).inverse();
    }
    for (int k = scan_.index(0); k < scan_.size(); ++k) {
      fit.covariance.emplace_back(covariance[k] + scan_.index(0), covariance[k] + scan_.size());
      fit.prior_deviations.push_back(scan_.priors[k].deviation);
    }
    return fit;
  }

  const std::vector<SorterExposure>& exposures_;
  Sorter sorter_;
  int channels_;
  ScanLikelihood scan_;
  Parameters start_;
  double unit_ = 1;
  int held_ = -1;
};

}  // namespace

SorterFit fit_sorter(Instrument& instrument, std::vector<SorterExposure> exposures,
                     const SorterPriors& priors) {
  return ScanFitter(instrument, exposures, priors).fit();
}

}  // namespace subrayleigh::calibration
