#include "receivers/design/posterior_draw.hpp"

#include "planning/fisher_matrix.hpp"

namespace subrayleigh {
namespace {

/// What the records leave open is given this deviation, in PSF widths or in the logarithm of a
/// ratio of weights. It keeps an emitter that is not yet seen from taking all the time.
constexpr double kVagueDeviation = 1;
/// Draws keep to this share of that, beyond which a normal law says nothing of the posterior.
constexpr double kDrawnShare = 0.3;

/// The time of one exposure, over which its read noise is spread.
constexpr double kUsualDuration = 0.1;

}  // namespace

PosteriorDraw::PosteriorDraw(scene::Maxima& maxima, Parameters at)
    : model_(maxima.model()), object_(maxima.object()), at_(std::move(at)) {
  Likelihood& likelihood = maxima.likelihood();
  const Selection& unknown = model_.unknown();
  Expansion sum(model_.size());
  likelihood.camera().add(at_, unknown, sum);
  camera_ = Square(unknown.size());
  add_multiple(camera_, 1 / likelihood.data().time(), compact(sum.information));
  likelihood.sorter().add(at_, unknown, sum);
  const Parameters ridge = likelihood.ridge(at_), vague = vague_deviations();
  for (int k : unknown) {
    sum.information[k][k] +=
        ridge[k] + 1 / square(model_[k].prior.deviation) + 1 / square(vague[k]);
  }
  past_ = compact(sum.information);
  for (int j = 0; j < maxima.count(); ++j) {
    const std::array<Parameters, 4> rows = object_.jacobian(at_, j);
    for (int a = 0; a < 3; ++a) {
      Parameters row;
      for (int k : unknown) row.push_back(rows[a][k]);
      if (std::any_of(row.begin(), row.end(), [](double x) { return x != 0; }))
        coordinates_.push_back(row);
    }
  }
}

Square PosteriorDraw::compact(const Square& matrix) const {
  const Selection& unknown = model_.unknown();
  Square kept(unknown.size());
  for (int i = 0; i < kept.size(); ++i) {
    for (int j = 0; j < kept.size(); ++j) kept[i][j] = matrix[unknown[i]][unknown[j]];
  }
  return kept;
}

Parameters PosteriorDraw::vague_deviations() const {
  Parameters deviations(model_.size(), kInfinity);
  for (int k = kObject; k < object_.end(); ++k) {
    deviations[k] = kVagueDeviation * (model_[k].rate ? at_[k] : model_[k].reach);
  }
  return deviations;
}

std::array<Parameters, 2> PosteriorDraw::neighbours(Random& random) const {
  const Selection& unknown = model_.unknown();
  const Parameters vague = vague_deviations();
  Parameters narrowing, step(size());
  for (int k : unknown) narrowing.push_back(1 / square(kDrawnShare * vague[k]));
  for (const Parameters& axis :
       Cholesky::regularised(past_, Selection::range(0, size()), narrowing).whitening()) {
    const double length = random.normal();
    for (int i = 0; i < size(); ++i) step[i] += length * axis[i];
  }
  std::array<Parameters, 2> pair{at_, at_};
  for (int i = 0; i < size(); ++i) {
    // The calibrations stay as they were fitted, since no null depends on them as sharply.
    const int k = unknown[i];
    if (k == kFlux || k == kBackground || k >= object_.end()) continue;
    for (int side = 0; side < 2; ++side) {
      const double moved = side ? -step[i] : step[i];
      const double value = model_[k].rate ? at_[k] * std::exp(moved / at_[k]) : at_[k] + moved;
      pair[side][k] = std::clamp(value, model_[k].least, model_[k].most);
    }
  }
  return pair;
}

Square PosteriorDraw::sorter(const std::vector<Channel>& channels) const {
  const Selection& unknown = model_.unknown();
  const int count = static_cast<int>(channels.size()), n = size();
  const double flux = at_[kFlux];
  Square sum(n);
  const auto add_outer = [&](const Parameters& v, double weight) {
    for (int i = 0; i < n; ++i) {
      const double scaled = weight * v[i];
      double* row = sum[i];
      for (int j = 0; j <= i; ++j) row[j] += scaled * v[j];
    }
  };
  Parameters gradient(n), shared(n);
  double own = 1e-200;
  for (int c = 0; c < count; ++c) {
    const double light = flux * std::max(channels[c].share, 0.0);
    // A channel that expects no count in a whole trial brings no information.
    const double weight = 1 / (light + model_.detectors().dark_rate(at_, c) + 1 +
                               model_.instrument().sorter().read_variance(c) / kUsualDuration);
    for (int i = 0; i < n; ++i) {
      gradient[i] = (unknown[i] == kFlux ? 1 : flux) * channels[c].jacobian[unknown[i]];
      shared[i] += weight * light * gradient[i];
    }
    own += weight * light * light;
    add_outer(gradient, weight);
  }
  if (count > 1) add_outer(shared, -1 / own);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) sum[j][i] = sum[i][j];
  }
  return sum;
}

double PosteriorDraw::loss(const Square& information, Square* sensitivity) const {
  const Selection all = Selection::range(0, size());
  const Cholesky factors = Cholesky::regularised(information, all, Parameters(size(), 1e-30));
  if (sensitivity) *sensitivity = Square(size());
  double variance = 0;
  for (const Parameters& row : coordinates_) {
    const Parameters v = factors.solve(row);
    variance += dot(v, row, all);
    if (sensitivity) add_outcome(v, 1, *sensitivity);
  }
  for (int i = 0; sensitivity && i < size() * size(); ++i) (*sensitivity)[0][i] /= variance;
  return std::log(variance);
}

}  // namespace subrayleigh
