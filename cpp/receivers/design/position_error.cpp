#include "receivers/design/position_error.hpp"

#include "planning/fisher_matrix.hpp"
#include "receivers/design/mixtures.hpp"

namespace subrayleigh {
namespace {

/// Pairs of draws in each round. Twice as many gave no smaller errors.
constexpr int kDrawnPairs = 3;
/// A maximum within this of the best is still allowed by the data, up to so many.
constexpr double kAllowedDeficit = 6;
constexpr std::size_t kMostAllowed = 3;
/// Aims lie on rings about the centroid, of these radii in units of the emitters' rms radius.
constexpr double kAimRings[] = {0.5, 1.1, 2.4};
constexpr int kAimSpokes = 8;
/// That unit is kept within this range of PSF widths.
constexpr double kLeastRadius = 0.1, kMostRadius = 1;
/// A chosen aim is then moved by trial and error, in so many turns, by this share of the unit at
/// first. Six times as many turns gained another 2%.
constexpr int kAimTurns = 3;
constexpr double kAimStride = 0.25, kAimShrinking = 0.6;

/// Before this time the aims are not moved: the emitters' places are too loose for that to pay.
constexpr double kEarlyTime = 0.15;

/// A programmable sorter aims at the centroid, with so many mixtures in each round.
constexpr std::size_t kMostMixtures = 2;

/// In depths of focus: the camera's two planes, and the sorter's for a unit radius.
constexpr double kCameraDefocus = 0.5, kSorterDefocus[] = {-2, -0.7, 0.7, 2};
/// The time is shared anew between the camera and the mixtures, in so many turns.
constexpr int kBalancingTurns = 6;
constexpr double kLeastCameraShare = 0.02;

/// One matrix for each draw.
using Matrices = std::vector<Square>;

void accumulate(Matrices& to, double factor, const Matrices& from) {
  for (std::size_t d = 0; d < to.size(); ++d) add_multiple(to[d], factor, from[d]);
}

class PositionError final : public Criterion {
 public:
  PositionError(const Instrument& instrument, const scene::Query& query,
                const OutputAmplitudes* amplitudes)
      : instrument_(instrument), query_(query), amplitudes_(amplitudes), random_({}, 0, 0) {}

  std::vector<Step> camera_steps() const override {
    if (!query_.depth || instrument_.camera().ideal()) return {{Device::camera, 1}};
    const double aside = kCameraDefocus * depth_of_focus(instrument_);
    std::vector<Step> steps(2, {Device::camera, 0.5});
    steps[0].focus = depth_in_focus(instrument_) - aside;
    steps[1].focus = depth_in_focus(instrument_) + aside;
    return steps;
  }

  std::vector<Step> candidates(Evidence& evidence) override {
    sorters_.clear();
    draws_.clear();
    search_ = std::make_unique<scene::Search>(evidence, query_, scene::kQuick, std::move(hints_));
    hints_.clear();
    draw();
    for (int count = 1; count <= kMostEmitters; ++count) {
      if (!search_->knows(count)) continue;
      for (const scene::Solution* one : allowed(search_->maxima(count)))
        hints_.push_back(one->arrangement);
    }
    for (const PosteriorDraw& one : draws_) sorters_.emplace_back(one.model()).set(one.at());
    early_ = evidence.elapsed() < kEarlyTime;
    time_ = evidence.clock() + (1 - evidence.elapsed()) / 2;
    std::vector<Step> steps{{Device::camera, 0}};
    const std::vector<Point> axes = aims();
    const Vector moves = focus_moves();
    for (Point axis : axes) {
      // The aim at the centroid is tried with every focus, and each other with one of them.
      for (std::size_t i = 0; i < (axis == centre_ ? moves.size() : 1); ++i) {
        steps.push_back({Device::sorter, 0, axis});
        steps.back().focus = moves[steps.size() % moves.size()];
      }
    }
    information_.clear();
    for (const Step& step : steps) information_.push_back(information(step));
    return steps;
  }

  Vector benefits(const Vector& times) override {
    Matrices totals = past();
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (times[k] > 0) accumulate(totals, times[k], information_[k]);
    }
    Vector sums(times.size());
    Square sensitivity;
    for (std::size_t d = 0; d < draws_.size(); ++d) {
      draws_[d].loss(totals[d], &sensitivity);
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (times[k] > 0) sums[k] += inner_product(sensitivity, information_[k][d]);
      }
    }
    return sums;
  }

  void refine(std::vector<Step>& steps) override {
    if (!amplitudes_) return early_ ? void() : move_aims(steps);
    std::vector<Step> mixed = programmed(steps);
    if (loss(mixed) < loss(steps)) steps = std::move(mixed);
  }

 private:
  Matrices past() const {
    Matrices all;
    for (const PosteriorDraw& one : draws_) all.push_back(one.past());
    return all;
  }

  Aim aim(const Step& step) const {
    Aim made{step.axis, time_ - step.duration / 2, step.duration};
    made.program = step.program;
    made.focus = step.focus;
    return made;
  }

  /// Of one unit of time.
  Matrices information(const Step& step) {
    Matrices matrices;
    for (std::size_t d = 0; d < draws_.size(); ++d) {
      const PosteriorDraw& one = draws_[d];
      matrices.push_back(step.device == Device::camera
                             ? one.camera()
                             : one.sorter(sorters_[d].respond(aim(step), one.model().unknown())));
    }
    return matrices;
  }

  double loss(const Matrices& totals) const {
    double sum = 0;
    for (std::size_t d = 0; d < draws_.size(); ++d) sum += draws_[d].loss(totals[d]);
    return sum;
  }

  double loss(const std::vector<Step>& steps) {
    Matrices totals = past();
    for (const Step& step : steps) accumulate(totals, step.duration, information(step));
    return loss(totals);
  }

  /// The same time on the camera, and the rest in mixtures of the modes.
  std::vector<Step> programmed(const std::vector<Step>& fixed) {
    std::vector<Step> steps, sorted;
    Matrices others = past();
    double time = 0;
    for (const Step& step : fixed) {
      if (step.device == Device::camera) {
        accumulate(others, step.duration, information(steps.emplace_back(step)));
      } else {
        sorted.push_back(step);
        time += step.duration;
      }
    }
    if (sorted.empty()) return fixed;
    sorted.resize(std::min(sorted.size(), kMostMixtures));
    std::vector<Aim> aims;
    for (Step& step : sorted) {
      step.duration = time / static_cast<double>(sorted.size());
      step.axis = centre_;
      step.focus = focus_moves()[0];
      aims.push_back(aim(step));
    }
    const std::vector<ComplexVector>& stated = instrument_.sorter().modes->design->routing.rows;
    auto step = sorted.begin();
    for (const Mixture& mixture :
         best_mixtures(*amplitudes_, draws_, others, aims, stray_share(), random_)) {
      std::vector<ComplexVector> rows(stated.size(), ComplexVector(stated[0].size()));
      for (std::size_t i = 0; i < rows.size(); ++i) {
        for (std::size_t j = 0; j < rows.size(); ++j) {
          for (std::size_t q = 0; q < rows[i].size(); ++q)
            rows[i][q] += std::conj(mixture[i][j]) * stated[j][q];
        }
      }
      steps.emplace_back(*step++).program = instrument_.program(std::move(rows));
    }
    return balanced(steps);
  }

  /// With the camera's share of the time, which comes first if it has any, at its best.
  std::vector<Step> balanced(std::vector<Step> steps) {
    if (steps[0].device == Device::sorter) steps.insert(steps.begin(), {Device::camera, 0});
    information_.clear();
    Vector times;
    for (const Step& step : steps) {
      information_.push_back(information(step));
      times.push_back(step.duration);
    }
    const Vector ones(times.size(), 1);
    const double total = dot(times, ones);
    times[0] = std::max(times[0], 2 * kLeastCameraShare * total);
    for (int turn = 0; turn < kBalancingTurns; ++turn) {
      const Vector gains = benefits(times);
      if (!(*std::min_element(gains.begin(), gains.end()) > 0)) break;
      const double scale = total / dot(times, gains);
      for (std::size_t k = 0; k < times.size(); ++k) times[k] *= scale * gains[k];
    }
    for (double& time : times) time = time < kLeastCameraShare * total ? 0 : time;
    std::vector<Step> kept;
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (times[k] > 0) kept.emplace_back(steps[k]).duration = times[k] * total / dot(times, ones);
    }
    return kept;
  }

  /// What crosstalk, colours and jitter take from the brightest output, for each of the others.
  double stray_share() {
    const ComplexVector ideal = (*amplitudes_)({}, 0);
    const auto brightest =
        std::max_element(ideal.begin(), ideal.begin() + amplitudes_->outputs(),
                         [](auto a, auto b) { return std::norm(a) < std::norm(b); });
    const Model point(instrument_, point_object);
    SorterModel sorter(point);
    sorter.set(point.stated());
    const int channel = static_cast<int>(brightest - ideal.begin());
    const double share =
        sorter.respond(Point{}, {})[channel].share / instrument_.sorter().efficiencies[channel];
    return std::max(std::norm(*brightest) - share, 0.0) / amplitudes_->outputs();
  }

  void move_aims(std::vector<Step>& steps) {
    Matrices totals = past();
    std::vector<Matrices> own;
    for (const Step& step : steps)
      accumulate(totals, step.duration, own.emplace_back(information(step)));
    double least = loss(totals);
    const auto improves = [&](std::size_t k, const Step& moved) {
      Matrices fresh = information(moved), tried = totals;
      accumulate(tried, moved.duration, fresh);
      accumulate(tried, -moved.duration, own[k]);
      const double value = loss(tried);
      if (!(value < least)) return false;
      least = value;
      totals = std::move(tried);
      own[k] = std::move(fresh);
      steps[k] = moved;
      return true;
    };
    Vector strides(steps.size(), kAimStride * radius_);
    for (int turn = 0; turn < kAimTurns; ++turn) {
      for (std::size_t k = 0; k < steps.size(); ++k) {
        if (steps[k].device == Device::camera) continue;
        const Point way = strides[k] * direction(random_.uniform());
        Step ahead = steps[k], behind = ahead;
        ahead.axis = ahead.axis + way;
        behind.axis = behind.axis - way;
        const double deeper =
            query_.depth ? strides[k] * depth_of_focus(instrument_) * random_.normal() : 0;
        ahead.focus += deeper;
        behind.focus -= deeper;
        if (!improves(k, ahead) && !improves(k, behind)) strides[k] *= kAimShrinking;
      }
    }
  }

  /// At this share of a turn. On a line it is to one side or the other.
  Point direction(double turns) const {
    const Point way{std::cos(2 * kPi * turns), std::sin(2 * kPi * turns)};
    return instrument_.dimensions() == 2 ? way : Point{std::copysign(1.0, way.x)};
  }

  static std::vector<const scene::Solution*> allowed(const scene::Maxima& maxima) {
    std::vector<const scene::Solution*> kept;
    for (const scene::Solution& one : maxima.all()) {
      if (kept.size() < kMostAllowed && one.value() >= maxima.best().value() - kAllowedDeficit)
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

  /// The first brings the emitters into focus. If their depths are unknown, others lie to each
  /// side.
  Vector focus_moves() {
    if (!query_.depth) return {0};
    double sharpest = depth_in_focus(instrument_);
    for (const PointEmitter& one : search_->maxima(search_->count()).best().emitters())
      sharpest -= one.weight * one.depth;
    Vector moves{sharpest};
    for (double aside : kSorterDefocus)
      moves.push_back(sharpest + aside * radius_ * depth_of_focus(instrument_));
    return moves;
  }

  /// On the centroid and on rings about it, and where the nodal lines of the modes along x and y
  /// would pass through two near emitters at once, which includes the place of each.
  std::vector<Point> aims() {
    const scene::Solution& best = search_->maxima(search_->count()).best();
    const Point error = pointing_of(best.at) - time_ * drift_of(best.at);
    centre_ = centroid_of(best.at) + error;
    const bool plane = instrument_.dimensions() == 2;
    std::vector<Point> axes{centre_};
    double spread = 0;
    for (const PointEmitter& a : best.emitters()) {
      spread += a.weight * norm(a.place - centroid_of(best.at));
      for (const PointEmitter& b : best.emitters()) {
        const bool near = plane && norm(a.place - b.place) < square(3 * kMostRadius);
        if (near || &a == &b) axes.push_back(Point{a.place.x, b.place.y} + error);
      }
    }
    radius_ = std::clamp(std::sqrt(spread), kLeastRadius, kMostRadius);
    const int spokes = plane ? kAimSpokes : 2;
    for (double ring : kAimRings) {
      const double turn = random_.uniform();
      for (int i = 0; i < spokes; ++i)
        axes.push_back(centre_ + ring * radius_ * direction((i + turn) / spokes));
    }
    return axes;
  }

  const Instrument& instrument_;
  scene::Query query_;
  const OutputAmplitudes* amplitudes_;  ///< Null unless the sorter is programmable.
  Random random_;
  std::vector<scene::Arrangement> hints_;

  // Of this round. The search's data change once that is over.
  std::unique_ptr<scene::Search> search_;
  std::vector<PosteriorDraw> draws_;
  std::vector<SorterModel> sorters_;
  std::vector<Matrices> information_;  ///< Of each candidate.
  bool early_ = false;
  Point centre_;  ///< The aim at the centroid.
  double time_ = 0, radius_ = 0;
};

}  // namespace

std::function<std::unique_ptr<Criterion>()> position_error(const Instrument& instrument,
                                                           const scene::Query& query) {
  if (query.depth) depth_of_focus(instrument);
  std::shared_ptr<OutputAmplitudes> amplitudes;
  if (instrument.sorter().programmable)
    amplitudes = std::make_shared<OutputAmplitudes>(*instrument.sorter().modes->design,
                                                    instrument.departures());
  return [&instrument, query, amplitudes] {
    return std::make_unique<PositionError>(instrument, query, amplitudes.get());
  };
}

}  // namespace subrayleigh
