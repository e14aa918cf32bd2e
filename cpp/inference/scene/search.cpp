#include "inference/scene/search.hpp"

#include "inference/scene/false_alarm.hpp"

namespace subrayleigh::scene {
namespace {

const std::vector<SorterExposure> kCameraAlone;

/// The camera's own maxima are only starts for the whole likelihood's.
constexpr Effort kForStarts{0, 2, 1, true};
/// An excess of light is tried as an emitter from so many standard deviations.
constexpr double kLeastExcess = 2.5;
/// Maxima within this of the best are started from, up to so many.
constexpr double kPromising = 12;
constexpr int kMostParents = 3;
/// Where there are several there may be more, so a search takes this many climbs for each.
constexpr int kClimbsPerMaximum = 7;
/// The sorter is not asked about a count that the camera rules out by so many thresholds.
constexpr double kCameraCaution = 3;

int promising(const Maxima& maxima) {
  int count = 0;
  for (const Solution& one : maxima.all())
    count += one.value() > maxima.best().value() - kPromising;
  return std::clamp(count, 1, kMostParents);
}

}  // namespace

Search::Search(Evidence& evidence, const Query& query, const Effort& effort,
               std::vector<Arrangement> hints)
    : evidence_(evidence),
      query_(query),
      effort_(effort),
      hints_(std::move(hints)),
      depth_scale_(query.depth ? depth_of_focus(evidence.instrument()) : 0),
      proposer_(evidence.instrument().dimensions(), depth_scale_, query.equal),
      count_(query.count) {
  if (count_ == 0) choose_count();
  deepened(count_, true);
}

bool Search::knows(int count) const {
  return count <= kMostEmitters && maxima_[!evidence_.sorter().empty()][count];
}

double Search::threshold(int count) {
  return birth_threshold(evidence_, query_.depth, count, query_.false_alarm);
}

double Search::gain(Maxima& fewer, Maxima& more) {
  return (more.log_likelihood() - fewer.log_likelihood()) / threshold(fewer.count());
}

void Search::choose_count() {
  const bool sorter = !evidence_.sorter().empty();
  const auto plainly_more = [&](bool with_sorter, double margin) {
    Maxima& fewer = searched(count_, with_sorter);
    return gain(fewer, searched(count_ + 1, with_sorter)) > margin;
  };
  count_ = 1;
  if (sorter && evidence_.camera().lit()) {
    while (count_ < query_.max_count && plainly_more(false, kCameraCaution)) ++count_;
  }
  for (int more = count_ + 1; more <= query_.max_count; ++more) {
    if (more == count_ + 1 && plainly_more(sorter, 1)) {
      count_ = more;
      continue;
    }
    Maxima& fewer = deepened(count_, true);
    const bool plausible = fewer.plausible();
    if (gain(fewer, deepened(more, !plausible)) > 1) {
      count_ = more;
    } else if (!query_.equal) {
      // With equal weights one more emitter can fit worse, and two or three more far better.
      break;
    }
  }
  // An emitter may have been added only because the search with fewer had not found their best.
  for (; count_ > 1; --count_) {
    Maxima& more = deepened(count_, true);
    Maxima& fewer = searched(count_ - 1, sorter);
    for (int turn = 0; turn < count_; ++turn)
      fewer.climb(more.best().arrangement.with(proposer_.shrunk(more.best().emitters())));
    if (gain(deepened(count_ - 1, false), more) > 1) break;
  }
}

Maxima& Search::deepened(int count, bool patient) {
  const bool sorter = !evidence_.sorter().empty();
  Maxima& maxima = searched(count, sorter);
  int& done = thoroughness_[count];
  if (done == 0) {
    explore(maxima, {effort_.least_climbs, effort_.least_climbs, 0, effort_.rough});
    if (sorter) start_from_mirrors(maxima);
    if (query_.depth) start_beyond_focus(maxima);
  }
  if (patient && done < 2)
    explore(maxima, {0, effort_.most_climbs, effort_.confirmations, effort_.rough});
  done = std::max(done, 1 + patient);
  return maxima;
}

Maxima& Search::searched(int count, bool sorter) {
  std::unique_ptr<Maxima>& slot = maxima_[sorter][count];
  if (slot) return *slot;
  const bool whole = sorter || evidence_.sorter().empty();
  auto made = std::make_unique<Maxima>(
      evidence_.instrument(), FreeEmitters::Shape{count, query_.depth, query_.equal},
      evidence_.camera(), sorter ? evidence_.sorter() : kCameraAlone, effort_.rough || !whole);
  Maxima& maxima = *made;

  for (const Arrangement& hint : hints_) {
    if (whole && static_cast<int>(hint.emitters.size()) == count) maxima.climb(hint);
  }
  const bool hinted = maxima.climbs() > 0, after_camera = sorter && evidence_.camera().lit();
  if (after_camera && !(hinted && maxima.plausible())) {
    const Maxima& camera = searched(count, false);
    for (int i = 0; i < promising(camera); ++i) maxima.climb(camera.all()[i].arrangement);
  }
  if (count == 1) {
    if (!after_camera) start_single(maxima);
  } else if (maxima.climbs() == 0 || maxima_[sorter][count - 1]) {
    start_from_fewer(maxima, searched(count - 1, sorter));
  }
  if (!whole || count < query_.count) explore(maxima, kForStarts);
  return *(slot = std::move(made));
}

std::vector<Feature> Search::excesses(Maxima& maxima, const Parameters& at, int most) {
  std::vector<Feature> peaks;
  if (!evidence_.camera().lit()) return peaks;
  for (const BinnedCounts& grid : evidence_.camera().grids()) {
    ExcessMap(evidence_.instrument(), grid, maxima.likelihood().camera().means(grid, at))
        .add_peaks(most, peaks);
  }
  return peaks;
}

void Search::start_single(Maxima& maxima) {
  Parameters at = maxima.likelihood().stated();
  const auto climb = [&](Point place, double flux) {
    move_to(place, at);
    at[kFlux] = flux;
    Arrangement start = maxima.arrangement(at);
    if (!query_.depth) return maxima.climb(start);
    // In focus the likelihood has a saddle.
    for (double side : {0.5, -0.5}) {
      start.emitters[0].depth = depth_in_focus(evidence_.instrument()) + side * depth_scale_;
      maxima.climb(start);
    }
  };
  if (!evidence_.camera().lit()) {
    double counts = 0, time = 0;
    for (const SorterExposure& exposure : evidence_.sorter()) {
      counts += exposure.counts[0];
      time += exposure.duration;
    }
    const Point axis = main_axis(evidence_.sorter());
    for (Point way : {Point{0.4, 0.3}, Point{-0.4, -0.3}}) climb(axis + way, (counts + 1) / time);
    return;
  }
  const Instrument& instrument = evidence_.instrument();
  const BinnedCounts& grid = evidence_.camera().grids()[0];
  if (maxima.likelihood().prior(kBackground).flat()) at[kBackground] = sky_rate(instrument, grid);
  at[kFlux] = 0;
  const Outline outline =
      ExcessMap(instrument, grid, maxima.likelihood().camera().means(grid, at)).outline();
  const std::vector<Feature> peaks = excesses(maxima, at, 1);
  climb(outline.centre, outline.flux);
  for (const Feature& peak : peaks) {
    if (norm(peak.place - outline.centre) > 1) climb(peak.place, peak.flux);
  }
}

void Search::start_from_fewer(Maxima& maxima, Maxima& fewer) {
  const Solution& parent = fewer.best();
  const Emitters& emitters = parent.emitters();
  const double flux = parent.at[kFlux];
  for (const Feature& peak : excesses(fewer, parent.at, 2)) {
    if (peak.significance < kLeastExcess) continue;
    Emitters more = emitters;
    more.push_back({peak.place, emitters[0].depth, peak.flux / flux});
    maxima.climb(parent.arrangement.with(more));
  }
  for (int j = 0; j < fewer.count(); ++j) {
    maxima.climb(parent.arrangement.with(proposer_.split(emitters, j)));
  }
  // Where the emitters are far apart, a fit with too few lies between them and is no guide.
  Parameters dark = parent.at;
  dark[kFlux] = 0;
  Emitters resolved;
  for (const Feature& peak : excesses(fewer, dark, maxima.count())) {
    if (peak.significance > 2 * kLeastExcess)
      resolved.push_back({peak.place, emitters[0].depth, peak.flux / flux});
  }
  if (static_cast<int>(resolved.size()) == maxima.count())
    maxima.climb(parent.arrangement.with(resolved));
}

void Search::start_beyond_focus(Maxima& maxima) {
  const Arrangement top = maxima.best().arrangement;
  double mean = 0;
  for (const PointEmitter& one : top.emitters) mean += one.weight * one.depth;
  for (double plane : {depth_in_focus(evidence_.instrument()), mean}) {
    Emitters image = top.emitters;
    for (PointEmitter& one : image) one.depth = 2 * plane - one.depth;
    maxima.climb(top.with(image));
  }
}

void Search::start_from_mirrors(Maxima& maxima) {
  const Solution top = maxima.best();
  const Point axis = main_axis(evidence_.sorter()) - pointing_of(top.at);
  const bool plane = evidence_.instrument().dimensions() == 2;
  for (Point signs : {Point{-1, 1}, Point{1, -1}, Point{-1, -1}}) {
    if (signs.y < 0 && !plane) continue;
    const Arrangement image = top.arrangement.with(mirrored(top.emitters(), axis, signs));
    // Only an image that the sorter takes for the same scene is a better start than any other.
    Expansion own(top.at.size()), other = own;
    maxima.likelihood().sorter().add(top.at, {}, own);
    maxima.likelihood().sorter().add(maxima.parameters(image), {}, other);
    if (other.value > own.value - 10 * kPromising) maxima.climb(image);
  }
}

void Search::explore(Maxima& maxima, const Effort& effort) {
  const bool seen = maxima.count() == 1 && evidence_.camera().lit();
  const bool featureless = seen && !query_.depth && maxima.likelihood().sorter().size() == 0;
  const double scale = featureless ? 0 : std::max(maxima.count() - 1, 1);
  for (int turn = 0; turn < effort.most_climbs * scale; ++turn) {
    const bool covered = effort.rough || maxima.climbs() >= kClimbsPerMaximum * promising(maxima);
    if (turn >= effort.least_climbs * scale && covered &&
        maxima.confirmations() >= effort.confirmations && maxima.plausible()) {
      break;
    }
    const int kind = maxima.climbs();
    Arrangement start = maxima.all()[kind % 2 ? kind / 2 % promising(maxima) : 0].arrangement;
    Emitters& emitters = start.emitters;
    if (query_.depth && kind % 3 == 0) {
      emitters = proposer_.refocused(emitters, depth_in_focus(evidence_.instrument()));
    } else if (seen) {
      // The sorter's nulls have mirror images within the camera's error.
      const Solution& alone =
          maxima.likelihood().sorter().size() > 0 ? searched(1, false).best() : maxima.best();
      const double error = 1 / std::sqrt(alone.around.information[kX][kX] + 1);
      emitters[0].place = alone.emitters()[0].place + 2 * error * proposer_.normal();
    } else if (maxima.count() == 1) {
      emitters = {proposer_.born(emitters).back()};
      emitters[0].weight = 1;
    } else if (kind % 4 == 2) {
      emitters = proposer_.grown(proposer_.shrunk(emitters));
    } else {
      emitters = proposer_.redrawn(emitters);
    }
    for (int k : maxima.likelihood().free() & Selection::range(kPointingX, kBackground)) {
      if (seen || kind % 2)
        start.others[k] = maxima.likelihood().prior(k).deviation * proposer_.random().normal();
    }
    maxima.climb(start);
  }
}

}  // namespace subrayleigh::scene
