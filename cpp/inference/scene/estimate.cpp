#include "inference/scene/estimate.hpp"

#include <numeric>

#include "inference/diagnostics/goodness.hpp"
#include "inference/outliers/analysis.hpp"

namespace subrayleigh::scene {
namespace {

/// Two emitters are told apart from so many standard errors of their distance. The likelihood is
/// about quadratic in the squared distance, for which it is half as many.
constexpr double kResolvedErrors = 4;

double photons_of(Maxima& maxima) {
  Likelihood& likelihood = maxima.likelihood();
  const Parameters& at = maxima.best().at;
  if (likelihood.free().has(kFlux)) return at[kFlux];
  double light = 0, time = 0;
  for (int e = 0; e < likelihood.sorter().size(); ++e) {
    likelihood.sorter().counts(e, at);
    light += likelihood.sorter().flux() * likelihood.sorter().exposure(e).duration;
    time += likelihood.sorter().exposure(e).duration;
  }
  return light / time;
}

/// Describes the best maximum, with its covariance carried over to the emitters' own coordinates.
class Report {
 public:
  explicit Report(Maxima& maxima)
      : maxima_(maxima),
        top_(maxima.best()),
        free_(maxima.likelihood().free()),
        covariance_(maxima.likelihood().precision(top_, free_).inverse()) {
    std::vector<int> order(maxima.count());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
      return top_.emitters()[a].weight > top_.emitters()[b].weight;
    });
    for (int j : order) {
      emitters_.push_back(top_.emitters()[j]);
      jacobians_.push_back(maxima.object().jacobian(top_.at, j));
    }
  }

  void add_parameters(Fit& fit) const {
    const FreeEmitters::Shape& shape = maxima_.object().shape();
    const bool unknown[] = {true, maxima_.model().instrument().dimensions() == 2, shape.depth,
                            !shape.equal && shape.count > 1};
    std::vector<Parameters> rows;
    const auto add = [&](const std::string& name, double value, const Parameters& row) {
      fit.names.push_back(name);
      fit.values.push_back(value);
      rows.push_back(row);
    };
    for (int j = 0; j < shape.count; ++j) {
      const auto& [place, depth, weight] = emitters_[j];
      const double values[] = {place.x, place.y, depth, weight};
      for (int a = 0; a < 4; ++a) {
        if (unknown[a]) add("xyzw"[a] + std::to_string(j), values[a], jacobians_[j][a]);
      }
    }
    for (int k : free_ - Selection{kX, kY} - Selection::range(kObject, maxima_.object().end())) {
      Parameters row(top_.at.size());
      row[k] = 1;
      add(maxima_.model()[k].name, top_.at[k], row);
    }
    fit.emitters = emitters_;
    fit.axes = 1 + unknown[1] + unknown[2];
    fit.covariance = Square(static_cast<int>(rows.size()));
    for (int i = 0; i < fit.covariance.size(); ++i) {
      const Parameters pushed = times(covariance_, rows[i], free_);
      for (int j = 0; j <= i; ++j)
        fit.covariance[i][j] = fit.covariance[j][i] = dot(rows[j], pushed, free_);
    }
  }

  std::vector<std::vector<int>> unresolved() const {
    std::vector<int> label(emitters_.size());
    std::iota(label.begin(), label.end(), 0);
    for (int j = 0; j < maxima_.count(); ++j) {
      for (int i = 0; i < j; ++i) {
        if (!resolved(i, j)) std::replace(label.begin(), label.end(), +label[j], +label[i]);
      }
    }
    std::vector<std::vector<int>> groups(emitters_.size());
    for (int j = 0; j < maxima_.count(); ++j) groups[label[j]].push_back(j);
    groups.erase(std::remove_if(groups.begin(), groups.end(), [](auto& g) { return g.size() < 2; }),
                 groups.end());
    return groups;
  }

  /// A maximum inside the error ellipsoid is no rival: the errors allow for it.
  std::vector<Rival> rivals(double level) const {
    // The threshold for two degrees of freedom, which are those of one emitter's place.
    const double drop = -std::log1p(-level);
    std::vector<Rival> found;
    for (const Solution& other : maxima_.all()) {
      const double deficit = top_.value() - other.value();
      if (deficit > drop || maxima_.separation(top_, other.emitters()) < 2 * drop) continue;
      found.push_back({brightest_first(other.emitters()), deficit});
    }
    return found;
  }

 private:
  bool resolved(int i, int j) const {
    const Point d = emitters_[j].place - emitters_[i].place;
    const double way[] = {d.x, d.y, emitters_[j].depth - emitters_[i].depth};
    Parameters row(top_.at.size());
    for (int k : free_) {
      for (int a = 0; a < 3; ++a) row[k] += way[a] * (jacobians_[j][a][k] - jacobians_[i][a][k]);
    }
    return squared_distance(emitters_[i], emitters_[j]) >
           kResolvedErrors * std::sqrt(quadratic_form(covariance_, row, free_));
  }

  Maxima& maxima_;
  const Solution& top_;
  Selection free_;
  Square covariance_;
  Emitters emitters_;
  std::vector<std::array<Parameters, 4>> jacobians_;
};

void test_fit(Search& search, Fit& fit) {
  Maxima& maxima = search.maxima(search.count());
  const auto verdict = [](const Goodness& g) { return FitTest{g.statistic, g.dof, g.p_value}; };
  if (maxima.likelihood().sorter().size() == 0) {
    fit.camera = verdict(camera_goodness(maxima.likelihood(), maxima.best().at));
    return;
  }
  Maximum camera_top;
  if (maxima.likelihood().data().lit()) {
    const std::vector<SorterExposure> none;
    Maxima camera(maxima.model().instrument(), maxima.object().shape(), maxima.likelihood().data(),
                  none);
    camera.climb(maxima.best().arrangement);
    camera_top = camera.best();
    fit.camera = verdict(camera_goodness(camera.likelihood(), camera_top.at));
  }
  fit.sorter = verdict(sorter_goodness(maxima.likelihood(), maxima.best(), camera_top.value()));
}

}  // namespace

double Fit::deviations(int emitter, const PointEmitter& point) const {
  const auto name = std::find(names.begin(), names.end(), "x" + std::to_string(emitter));
  const int first = static_cast<int>(name - names.begin());
  const double coordinates[] = {point.place.x, point.place.y, point.depth};
  Parameters gap(covariance.size());
  for (int a = 0; a < axes; ++a) gap[first + a] = coordinates[a] - values[first + a];
  const Selection own = Selection::range(first, first + axes);
  return dot(gap, Cholesky::regularised(covariance, own, Parameters(gap.size(), 1e-30)).solve(gap),
             own);
}

Fit analyse(Evidence& evidence, const Query& query, const Request& request) {
  if (request.sets > 0) screen_without_model(evidence, request.sets);
  evidence.allow_for_wander({});
  Search search(evidence, query, kThorough);
  const int count = search.count();
  Maxima& maxima = search.maxima(count);
  Fit fit;
  const Report report(maxima);
  report.add_parameters(fit);
  fit.log_likelihood = maxima.best().value();
  fit.photons = photons_of(maxima);
  fit.background = maxima.best().at[kBackground];
  fit.rivals = report.rivals(request.level);
  fit.unresolved = report.unresolved();
  fit.confirmed = count == 1 || maxima.confirmations() > 1;
  if (request.diagnose || request.test) test_fit(search, fit);
  if (!request.diagnose) return fit;
  const auto margin = [&](int fewer) {
    if (fewer < 1 || fewer == kMostEmitters) return kNaN;
    const double before = search.maxima(fewer).best().value();
    return search.maxima(fewer + 1).best().value() - before - search.threshold(fewer);
  };
  fit.last_margin = margin(count - 1);
  fit.next_margin = margin(count);
  return fit;
}

}  // namespace subrayleigh::scene
