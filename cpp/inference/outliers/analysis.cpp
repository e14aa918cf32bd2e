#include "inference/outliers/analysis.hpp"

#include <numeric>

#include "inference/outliers/outliers.hpp"
#include "inference/outliers/spikes.hpp"
#include "inference/outliers/stray_counts.hpp"

namespace subrayleigh {
namespace {

/// With fewer photons than this, what is left beside an outlier may be its own rim.
constexpr double kFewPhotons = 20;
/// More stray counts than this, or than this share of all, are crosstalk, dark counts or a wrong
/// model of the modes. Those also reach the channels that measure the size.
constexpr double kFewCounts = 8, kShareOfCounts = 0.05;

/// With two channels or one, every count bears on the size.
bool may_hold_strays(const std::vector<SorterExposure>& timeline) {
  return std::any_of(timeline.begin(), timeline.end(), [](const SorterExposure& record) {
    const auto few = [](double count) { return count > 0 && count <= kFewCounts; };
    return record.counts.size() > 2 && std::any_of(record.counts.begin(), record.counts.end(), few);
  });
}

class Analysis {
 public:
  Analysis(Evidence& evidence, const Assumptions& assumptions, const Prior* prior, double sets);

  std::unique_ptr<Estimate> release() { return std::move(estimate_); }

 private:
  /// False, with nothing changed, if no light would be left.
  bool exclude(const Exclusions& exclusions);
  void fit() { estimate_ = std::make_unique<Estimate>(evidence_, assumptions_, prior_); }
  void screen_camera();
  void screen_channels();
  bool excluded_the_object();

  Evidence& evidence_;
  Assumptions assumptions_;
  const Prior* prior_;
  double sets_;
  std::unique_ptr<Estimate> estimate_;
};

Analysis::Analysis(Evidence& evidence, const Assumptions& assumptions, const Prior* prior,
                   double sets)
    : evidence_(evidence), assumptions_(assumptions), prior_(prior), sets_(sets) {
  if (sets > 0) {
    if (const std::vector<int> bursts = screen::find_bursts(evidence, sets); !bursts.empty()) {
      exclude({{}, bursts, {}});
    }
    if (can_screen(evidence.camera(), evidence.instrument().camera())) screen_camera();
  }
  if (!estimate_) fit();
  if (sets > 0 && may_hold_strays(evidence.timeline())) screen_channels();
}

bool Analysis::exclude(const Exclusions& exclusions) {
  const Exclusions before = evidence_.exclusions();
  const bool lit = evidence_.camera().lit();
  estimate_.reset();
  evidence_.exclude(exclusions);
  if (lit ? evidence_.camera().lit() : evidence_.sorter_lit()) return true;
  evidence_.exclude(before);
  return false;
}

void Analysis::screen_camera() {
  const Instrument& instrument = evidence_.instrument();
  const Exclusions given = evidence_.exclusions();
  Exclusions found = given;
  const auto leave_out = [&](const std::vector<ExcludedBin>& bins) {
    found.bins.insert(found.bins.end(), bins.begin(), bins.end());
    return bins.empty() || exclude(found);
  };
  // A hot pixel could derail the search, or the cropping of a large image.
  bool light_left = true;
  if (instrument.camera().ideal()) {
    light_left = leave_out(screen::find_far_photons(instrument, evidence_.camera()));
  } else if (evidence_.camera().coadded()[0].counts.size() > kWholeImage ||
             !evidence_.explained()) {
    light_left = leave_out(screen::find_spikes(instrument, evidence_.camera(), sets_));
  }
  if (light_left) {
    fit();
    if (screen::suspicious(evidence_, estimate_->parameters(), sets_)) {
      light_left = leave_out(screen::find_outliers(evidence_, assumptions_, sets_));
      if (light_left && !estimate_) fit();
    }
  }
  if (!found.bins.empty() && (!light_left || excluded_the_object())) exclude(given);
}

/// Whether the outliers are rather the top of a spot far narrower than the stated PSF.
bool Analysis::excluded_the_object() {
  const Camera& camera = evidence_.instrument().camera();
  const Parameters& at = estimate_->parameters();
  const Landmarks marks(evidence_.instrument());
  double excluded = 0, on_top = 0;
  for (const ExcludedBin& bin : evidence_.exclusions().bins) {
    double nearest = norm(bin.place - centroid_of(at));
    for (int i = 0; i < marks.size(); ++i)
      nearest = std::min(nearest, norm(bin.place - marks.place(i, at)));
    excluded += bin.lost;
    if (nearest < square(2 + 2 * camera.pitch)) on_top += bin.lost;
  }
  if (camera.ideal()) return excluded > evidence_.camera().photons();
  const double left = at[kFlux] * camera.efficiency * evidence_.camera().time();
  return on_top > left && (left < kFewPhotons || screen::suspicious(evidence_, at, 1));
}

void Analysis::screen_channels() {
  const Exclusions given = evidence_.exclusions();
  double all = 0, strays = 0;
  for (const SorterExposure& record : evidence_.timeline()) {
    all = std::accumulate(record.counts.begin(), record.counts.end(), all);
  }
  // Each round finds at least one more count, and only a few are allowed.
  for (Exclusions found = given;; fit()) {
    // What a prior rules out is a conflict with the prior.
    std::optional<Estimate> plain;
    Estimate& best = prior_ ? plain.emplace(evidence_, assumptions_, nullptr) : *estimate_;
    const auto more = screen::find_excess_counts(best, sets_);
    if (more.empty()) return;
    for (const auto& [record, channel] : more) {
      strays += evidence_.timeline()[record].counts[channel];
      found.counts.push_back({evidence_.timeline()[record].index, channel});
    }
    const bool few = strays <= std::min(kFewCounts, kShareOfCounts * all);
    if (!few && evidence_.exclusions().counts.empty()) return;
    if (few && exclude(found)) continue;
    exclude(given);
    return fit();
  }
}

}  // namespace

bool can_screen(CameraData& data, const Camera& camera) {
  return data.lit() && !data.binned() &&
         std::all_of(data.coadded().begin(), data.coadded().end(), [&](auto& frames) {
           return std::max(frames.window.columns, frames.window.rows) * camera.pitch >= 1;
         });
}

void screen_without_model(Evidence& evidence, double sets) {
  const Instrument& instrument = evidence.instrument();
  CameraData& data = evidence.camera();
  if (!can_screen(data, instrument.camera())) return;
  const Exclusions given = evidence.exclusions();
  Exclusions found = given;
  found.bins = instrument.camera().ideal() ? screen::find_far_photons(instrument, data)
                                           : screen::find_spikes(instrument, data, sets);
  if (found.bins.empty()) return;
  evidence.exclude(found);
  if (!data.lit()) evidence.exclude(given);
}

std::unique_ptr<Estimate> analyse(Evidence& evidence, const Assumptions& assumptions,
                                  const Prior* prior, double sets) {
  return Analysis(evidence, assumptions, prior, sets).release();
}

}  // namespace subrayleigh
