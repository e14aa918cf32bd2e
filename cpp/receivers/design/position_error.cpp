#include "receivers/design/position_error.hpp"

#include "planning/fisher_matrix.hpp"
#include "receivers/design/posterior_draw.hpp"
#include "receivers/design/tune.hpp"

namespace subrayleigh {
namespace {

/// Pairs of draws in each round.
#define kDrawnPairs static_cast<int>(TUNE("PAIRS", 3.0))
/// A maximum within this of the best is still allowed by the data.
constexpr double kAllowedDeficit = 6;
constexpr int kMostHints = 3;

class PositionError final : public Criterion {
 public:
  PositionError(const Instrument& instrument, const scene::Query& query)
      : instrument_(instrument), query_(query), random_({}, 0, 0) {}

  std::vector<Step> candidates(Evidence& evidence) override {
    draws_.clear();
    search_ = std::make_unique<scene::Search>(evidence, query_, scene::kQuick, std::move(hints_));
    hints_.clear();
    for (int count = 1; count <= kMostEmitters; ++count) {
      if (!search_->knows(count)) continue;
      for (const scene::Solution* one : allowed(search_->maxima(count)))
        hints_.push_back(one->arrangement);
    }
    draw();
    const double time = evidence.clock() + (1 - evidence.elapsed()) / 2;
    std::vector<Step> steps{{Device::camera, 0}};
    for (Point axis : aims(time)) steps.push_back({Device::sorter, 0, axis});
    information_.clear();
    for (const PosteriorDraw& one : draws_) {
      SorterModel sorter(one.model());
      sorter.set(one.at());
      auto& matrices = information_.emplace_back(steps.size(), Square(one.size()));
      matrices[0] = one.camera();
      for (std::size_t k = 1; k < steps.size(); ++k) {
        one.add_sorter(sorter.respond(Aim{steps[k].axis, time}, one.model().unknown()),
                       matrices[k]);
      }
    }
    return steps;
  }

  Vector benefits(const Vector& times) override {
    Vector sums(times.size());
    Square total, sensitivity;
    for (std::size_t d = 0; d < draws_.size(); ++d) {
      total = draws_[d].past();
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (times[k] > 0) add_multiple(total, times[k], information_[d][k]);
      }
      draws_[d].loss(total, sensitivity);
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (times[k] > 0) sums[k] += inner_product(sensitivity, information_[d][k]);
      }
    }
    return sums;
  }

 private:
  static std::vector<const scene::Solution*> allowed(const scene::Maxima& maxima) {
    std::vector<const scene::Solution*> kept;
    for (const scene::Solution& one : maxima.all()) {
      if (kept.size() < kMostHints && one.value() >= maxima.best().value() - kAllowedDeficit)
        kept.push_back(&one);
    }
    return kept;
  }

  /// About each maximum that the data allow in turn. If the count is open, one pair of draws has
  /// an emitter more, so that the design can find it.
  void draw() {
    const int count = search_->count();
    const auto add_pair = [&](scene::Maxima& maxima, const PosteriorDraw& centre) {
      for (const Parameters& at : centre.neighbours(random_)) draws_.emplace_back(maxima, at);
    };
    scene::Maxima& maxima = search_->maxima(count);
    std::vector<PosteriorDraw> centres;
    for (const scene::Solution* one : allowed(maxima)) centres.emplace_back(maxima, one->at);
    for (int pair = 0; pair < kDrawnPairs; ++pair) add_pair(maxima, centres[pair % centres.size()]);
    if (query_.count == 0 && count < query_.max_count) {
      scene::Maxima& more = search_->maxima(count + 1);
      add_pair(more, {more, more.best().at});
    }
  }

  /// On each emitter, on the centroid, and on rings about it.
  std::vector<Point> aims(double time) {
    const scene::Solution& best = search_->maxima(search_->count()).best();
    const Point error = pointing_of(best.at) - time * drift_of(best.at);
    const Point centre = centroid_of(best.at) + error;
    std::vector<Point> axes{centre};
    double spread = 0;
    for (const PointEmitter& one : best.emitters()) {
      if (best.emitters().size() > 1) axes.push_back(one.place + error);
      spread += one.weight * norm(one.place - centroid_of(best.at));
    }
    const int spokes = instrument_.dimensions() == 2 ? static_cast<int>(TUNE("SPOKES", 8.0)) : 2;
    double radius = std::clamp(TUNE("FIRST", 0.7) * std::sqrt(spread), 0.05, 1.0);
    for (int ring = 0; ring < TUNE("RINGS", 4.0); ++ring, radius *= TUNE("GROW", 1.8)) {
      const double turn = spokes > 2 ? random_.uniform() : 0;
      for (int i = 0; i < spokes; ++i) {
        const double angle = 2 * kPi * (i + turn) / spokes;
        axes.push_back(centre + radius * Point{std::cos(angle), spokes > 2 ? std::sin(angle) : 0});
      }
    }
    return axes;
  }

  const Instrument& instrument_;
  scene::Query query_;
  Random random_;
  std::vector<scene::Arrangement> hints_;
  std::unique_ptr<scene::Search> search_;  ///< Of this round. Its data change once that is over.
  std::vector<PosteriorDraw> draws_;
  std::vector<std::vector<Square>> information_;  ///< In unit time, by draw and candidate.
};

}  // namespace

std::unique_ptr<Criterion> position_error(const Instrument& instrument, const scene::Query& query) {
  return std::make_unique<PositionError>(instrument, query);
}

}  // namespace subrayleigh
