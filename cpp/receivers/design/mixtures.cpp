#include "receivers/design/mixtures.hpp"

#include "numerics/interrupt.hpp"
#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

constexpr int kMixingTurns = 50;
/// In radians: the scatter of the start, and the first and the longest step.
constexpr double kStartingScatter = 0.05, kFirstTurn = 0.03, kLongestMixing = 0.3;
/// Riedmiller and Braun's factors for a step whose slope keeps its sign, and for one that does not.
constexpr double kStepGrowth = 1.2, kStepShrinking = 0.5;

double conjugate(double x) { return x; }
std::complex<double> conjugate(std::complex<double> z) { return std::conj(z); }
double real_product(double a, double b) { return a * b; }
double real_product(std::complex<double> a, std::complex<double> b) {
  return a.real() * b.real() + a.imag() * b.imag();
}

/// One draw's light in one exposure. Each emitter has a column for its amplitude and for the
/// derivative of that in each of its coordinates.
struct MixedLight {
  int terms;                       ///< The columns of one emitter.
  ComplexVector amplitudes;        ///< Output after output.
  Vector weights;                  ///< Of the emitters.
  std::vector<Parameters> chains;  ///< For each column, how the unknowns change its quantity.
  double photons;                  ///< That reach the detectors.
  double floor;                    ///< The variance of a count in a dark output.
  bool remainder;

  MixedLight(const OutputAmplitudes& source, const PosteriorDraw& draw, const Aim& aim,
             double stray_share);
  int columns() const { return static_cast<int>(chains.size()); }
};

MixedLight::MixedLight(const OutputAmplitudes& source, const PosteriorDraw& draw, const Aim& aim,
                       double stray_share) {
  const Model& model = draw.model();
  const Sorter& sorter = model.instrument().sorter();
  const Parameters& at = draw.at();
  const int outputs = source.outputs();
  terms = 1 + model.instrument().dimensions() + draw.object().shape().depth;
  photons = at[kFlux] * sorter.efficiency * aim.duration;
  remainder = sorter.channels() > outputs;
  floor = 1 + stray_share * photons + aim.duration * model.detectors().dark_rate(at, 0) +
          sorter.read_variance(0);
  const Emitters emitters = draw.object().emitters(at);
  const int width = terms * static_cast<int>(emitters.size());
  amplitudes.resize(outputs * width);
  for (const PointEmitter& one : emitters) {
    const ComplexVector own =
        source(aim.offset(at) + one.place - centroid_of(at), one.depth + aim.focus);
    std::array<Parameters, 4> rows = draw.object().jacobian(at, static_cast<int>(weights.size()));
    for (int a = 0; a < 2; ++a) {
      rows[a][kPointingX + a] = 1;
      rows[a][kDriftX + a] = -aim.time(0);
    }
    for (int t = 0; t < terms; ++t) {
      for (int c = 0; c < outputs; ++c) amplitudes[c * width + columns()] = own[t * outputs + c];
      Parameters& chain = chains.emplace_back();
      for (int k : model.unknown()) chain.push_back(rows[(t + 3) % 4][k]);
    }
    weights.push_back(one.weight);
  }
}

template <class Scalar>
class MixtureSearch {
  using Table = std::vector<Scalar>;
  static constexpr int kParts = std::is_same_v<Scalar, double> ? 1 : 2;

  /// A `MixedLight` behind the present mixture.
  struct Exposed {
    const MixedLight* light;
    Table stated, mixed;
    Vector variances;
    std::vector<Parameters> gradients;  ///< Of each output's mean count.
    Square fixed;                       ///< The information that no mixture changes.
  };

 public:
  /// `lights` go by exposure, and then by draw.
  MixtureSearch(int outputs, const std::vector<PosteriorDraw>& draws,
                const std::vector<Square>& others,
                const std::vector<std::vector<MixedLight>>& lights)
      : n_(outputs), draws_(draws), others_(others), mixtures_(lights.size(), Table(n_ * n_)) {
    for (std::size_t e = 0; e < lights.size(); ++e) {
      for (int c = 0; c < n_; ++c) mixtures_[e][c * n_ + c] = 1;
      exposed_.emplace_back();
      for (const MixedLight& light : lights[e]) {
        Exposed& one = exposed_[e].emplace_back();
        one.light = &light;
        for (const std::complex<double>& z : light.amplitudes)
          one.stated.push_back(scalar(z.real(), z.imag()));
        mix(mixtures_[e], one);
        one.fixed = unchanged(one);
      }
    }
  }

  std::vector<Mixture> run(Random& random) {
    const std::size_t angles = mixtures_.size() * n_ * n_ * kParts;
    Vector steps(angles, kFirstTurn), signs(angles), turns(angles);
    for (double& angle : turns) angle = kStartingScatter * random.normal();
    std::vector<Table> best = mixtures_;
    double least = kInfinity;
    for (int round = 0; round < kMixingTurns; ++round) {
      check_interrupt();
      turn(turns);
      Vector slopes(angles);
      if (const double value = loss(slopes); value < least)
        std::tie(least, best) = std::pair(value, mixtures_);
      for (std::size_t i = 0; i < angles; ++i) {
        const double sign = (slopes[i] > 0) - (slopes[i] < 0), agreement = sign * signs[i];
        if (agreement > 0) steps[i] = std::min(steps[i] * kStepGrowth, kLongestMixing);
        if (agreement < 0) steps[i] *= kStepShrinking;
        signs[i] = agreement < 0 ? 0 : sign;
        turns[i] = -signs[i] * steps[i];
      }
    }
    std::vector<Mixture> found(best.size());
    for (std::size_t e = 0; e < best.size(); ++e) {
      for (int c = 0; c < n_; ++c) found[e].emplace_back(&best[e][c * n_], &best[e][c * n_] + n_);
    }
    return found;
  }

 private:
  static Scalar scalar(double real, double imaginary) {
    if constexpr (kParts == 1) {
      return real;
    } else {
      return {real, imaginary};
    }
  }
  std::size_t angle(std::size_t exposure, int i, int j) const {
    return ((exposure * n_ + i) * n_ + j) * kParts;
  }

  /// Givens's rotations keep each mixture unitary.
  void turn(const Vector& turns) {
    for (std::size_t e = 0; e < mixtures_.size(); ++e) {
      for (int i = 0; i < n_; ++i) {
        for (int j = 0; j < i; ++j) {
          const Scalar tangent = scalar(turns[angle(e, i, j)], turns[angle(e, i, j) + kParts - 1]);
          const double cosine = 1 / std::sqrt(1 + real_product(tangent, tangent));
          for (Scalar *a = &mixtures_[e][i * n_], *b = &mixtures_[e][j * n_], *end = a + n_;
               a < end; ++a, ++b) {
            *b = cosine *
                 (*b - conjugate(tangent) * std::exchange(*a, cosine * (*a + tangent * *b)));
          }
        }
      }
    }
  }

  void mix(const Table& mixture, Exposed& one) const {
    const MixedLight& light = *one.light;
    const int width = light.columns(), size = light.chains[0].size();
    one.mixed.assign(one.stated.size(), 0);
    one.variances.assign(n_, light.floor);
    one.gradients.resize(n_);
    for (int c = 0; c < n_; ++c) {
      Scalar* row = &one.mixed[c * width];
      for (int q = 0; q < n_; ++q) {
        const Scalar factor = mixture[c * n_ + q], *from = &one.stated[q * width];
        for (int i = 0; i < width; ++i) row[i] += factor * from[i];
      }
      one.gradients[c].assign(size);
      double* gradient = one.gradients[c].begin();
      for (int first = 0; first < width; first += light.terms) {
        const double weight = light.weights[first / light.terms];
        for (int t = 0; t < light.terms; ++t) {
          const double product = light.photons * real_product(row[first], row[first + t]);
          if (t == 0) one.variances[c] += weight * product;
          const double change = t == 0 ? product : 2 * weight * product;
          const double* chain = light.chains[first + t].begin();
          for (int k = 0; k < size; ++k) gradient[k] += change * chain[k];
        }
      }
    }
  }

  /// What the remainder adds, or else what the unknown flux takes away.
  Square unchanged(const Exposed& one) const {
    const MixedLight& light = *one.light;
    Parameters sum(light.chains[0].size());
    double counted = 0;
    for (int c = 0; c < n_; ++c) {
      counted += one.variances[c] - light.floor;
      for (int k = 0; k < sum.size(); ++k) sum[k] += one.gradients[c][k];
    }
    Square information(sum.size());
    const double rest = std::max(light.photons - counted, 0.0) + light.floor;
    add_outcome(sum, light.remainder ? 1 / rest : -1 / (counted + n_ * light.floor), information);
    return information;
  }

  double loss(Vector& slopes) {
    double sum = 0;
    Square sensitivity;
    for (std::size_t d = 0; d < draws_.size(); ++d) {
      Square total = others_[d];
      for (std::size_t e = 0; e < mixtures_.size(); ++e) {
        Exposed& one = exposed_[e][d];
        mix(mixtures_[e], one);
        add_multiple(total, 1, one.fixed);
        for (int c = 0; c < n_; ++c) add_outcome(one.gradients[c], 1 / one.variances[c], total);
      }
      sum += draws_[d].loss(total, &sensitivity);
      for (std::size_t e = 0; e < mixtures_.size(); ++e)
        add_slopes(e, exposed_[e][d], sensitivity, slopes);
    }
    return sum;
  }

  /// The chain rule, back from the information through the counts to the amplitudes and the turns.
  void add_slopes(std::size_t e, const Exposed& one, const Square& sensitivity, Vector& slopes) {
    const MixedLight& light = *one.light;
    const int width = light.columns(), size = sensitivity.size();
    const auto inner = [size](const double* a, const Parameters& b) {
      return std::inner_product(a, a + size, b.begin(), 0.0);
    };
    Parameters pushed(size);
    for (int c = 0; c < n_; ++c) {
      const Scalar* row = &one.mixed[c * width];
      for (int k = 0; k < size; ++k)
        pushed[k] = inner(sensitivity[k], one.gradients[c]) / one.variances[c];
      const double by_mean = inner(pushed.begin(), one.gradients[c]) / one.variances[c];
      pull_.assign(width, 0);
      for (int first = 0; first < width; first += light.terms) {
        const double weight = light.weights[first / light.terms];
        for (int t = 0; t < light.terms; ++t) {
          const double by_change = -2 * inner(pushed.begin(), light.chains[first + t]);
          const double factor =
              2 * light.photons * (t == 0 ? by_change + weight * by_mean : weight * by_change);
          pull_[first] += factor * row[first + t];
          if (t > 0) pull_[first + t] = factor * row[first];
        }
      }
      for (int other = 0; other < n_; ++other) {
        if (other == c) continue;
        Scalar slope = 0;
        for (int i = 0; i < width; ++i) slope += pull_[i] * conjugate(one.mixed[other * width + i]);
        double* to = &slopes[angle(e, std::max(c, other), std::min(c, other))];
        to[0] += c > other ? std::real(slope) : -std::real(slope);
        if (kParts == 2) to[1] += std::imag(slope);
      }
    }
  }

  int n_;
  const std::vector<PosteriorDraw>& draws_;
  const std::vector<Square>& others_;
  std::vector<Table> mixtures_;
  std::vector<std::vector<Exposed>> exposed_;
  Table pull_;
};

}  // namespace

std::vector<Mixture> best_mixtures(const OutputAmplitudes& amplitudes,
                                   const std::vector<PosteriorDraw>& draws,
                                   const std::vector<Square>& others, const std::vector<Aim>& aims,
                                   double stray_share, Random& random) {
  std::vector<std::vector<MixedLight>> lights(aims.size());
  bool real = true;
  for (std::size_t e = 0; e < aims.size(); ++e) {
    for (const PosteriorDraw& draw : draws) {
      for (const auto& z :
           lights[e].emplace_back(amplitudes, draw, aims[e], stray_share).amplitudes)
        real = real && std::abs(z.imag()) < 1e-6;
    }
  }
  const int outputs = amplitudes.outputs();
  return real ? MixtureSearch<double>(outputs, draws, others, lights).run(random)
              : MixtureSearch<std::complex<double>>(outputs, draws, others, lights).run(random);
}

}  // namespace subrayleigh
