#include "inference/many/row_fitter.hpp"

#include <deque>
#include "inference/diagnostics/goodness.hpp"
#include "inference/many/plain_spots.hpp"
#include "inference/outliers/analysis.hpp"
#include "inference/scene/estimate.hpp"

namespace subrayleigh::many {
namespace {

/// The most photo-electrons in a pixel, as for a single record.
constexpr double kMostElectrons = 1e15;
/// Emitters stand out of the noise from so many standard errors of their light.
constexpr double kStandingOut = 4;

bool usable(const Camera& camera, const RawFrame& frame) {
  const double most = kMostElectrons / camera.gain.highest() + camera.offset.highest();
  bool all = true;
  for (std::size_t i = 0, end = std::size_t{1} * frame.pixels() * frame.read_outs; i < end; ++i)
    all &= std::abs(frame.values[i]) <= most || !frame.valid(i);
  return all;
}

/// Puts a frame in place of what the evidence held. False if it is invalid.
bool load(const RawFrame& frame, Evidence& evidence) {
  if (frame.window.corner < 0) return false;
  const auto part = evidence.instrument().camera().part(frame.window);
  if (!usable(part ? *part : evidence.instrument().camera(), frame)) return false;
  evidence.clear();
  evidence.camera().add_raw(frame);
  return true;
}

bool off_the_pixels(Evidence& evidence, Point place) {
  const double pitch = evidence.instrument().camera().pitch;
  const auto holds = [&](const CoaddedFrames& frames) {
    const Point steps = 1 / pitch * (place - frames.window.origin) + Point{0.5, 0.5};
    return steps.x >= 0 && steps.x <= frames.window.columns && steps.y >= 0 &&
           steps.y <= frames.window.rows;
  };
  const auto& all = evidence.camera().coadded();
  return pitch > 0 && !all.empty() && std::none_of(all.begin(), all.end(), holds);
}

/// The lower p-value of the two devices' tests. NaN if there was none.
template <class Test>
double lower_p_value(const Test& camera, const Test& sorter) {
  return std::fmin(camera.dof > 0 ? camera.p_value : kNaN, sorter.dof > 0 ? sorter.p_value : kNaN);
}

Selection shown_unknowns(const Model& model, unsigned devices) {
  Selection shown;
  for (int k : model.unknown()) {
    if (model[k].devices & devices) shown.insert(k);
  }
  return shown;
}

void add_with_error(const std::string& name, std::vector<std::string>& columns) {
  columns.insert(columns.end(), {name, name + "_error"});
}

class SizeRows final : public RowFitter {
 public:
  SizeRows(const Instrument& instrument, const Assumptions& assumptions, const Settings& settings)
      : RowFitter(instrument), assumptions_(assumptions), settings_(settings) {
    const Model model(instrument);
    shown_ = shown_unknowns(model, settings.devices) | Selection{kBackground};
    columns_ = {"low", "high", "p_value", "goodness"};
    for (int k : shown_) add_with_error(model[k].name, columns_);
  }

 private:
  unsigned fill(Evidence& evidence, double* row) const override {
    const auto estimate = analyse(evidence, assumptions_, nullptr, settings_.sets);
    Vector rivals;
    const auto [low, high, p_value] = estimate->confidence(settings_.level, &rivals);
    Diagnosis diagnosis(*estimate);
    const double goodness = lower_p_value(camera_goodness(diagnosis), sorter_goodness(diagnosis));
    for (double value : {low, high, p_value, goodness}) *row++ = value;
    Parameters at = estimate->parameters();
    at[kSize] = estimate->theta();
    at[kAngle] = estimate->angle();
    at[kFlux] = diagnosis.photons();
    const Parameters errors = diagnosis.errors();
    for (int k : shown_) {
      *row++ = at[k];
      *row++ = diagnosis.likelihood().free().has(k) ? errors[k] : kNaN;
    }
    if (!std::isfinite(at[kSize] + low + high + p_value)) return kFailed;
    return kMisfit * (goodness < settings_.misfit_level) | kRivals * !rivals.empty() |
           kFaint * (evidence.camera().lit() && !evidence.located()) |
           kOutside * off_the_pixels(evidence, estimate->centroid()) |
           kUnbounded * (high >= 0.9999 * estimate->likelihood().range()[1]);
  }

  Assumptions assumptions_;
  Settings settings_;
  Selection shown_;
};

class SceneRows final : public RowFitter {
 public:
  SceneRows(const Instrument& instrument, const scene::Query& query, const Settings& settings)
      : RowFitter(instrument), query_(query), settings_(settings) {
    const int most = query.count > 0 ? query.count : query.max_count;
    const bool unknown[] = {true, instrument.dimensions() == 2, query.depth, most > 1};
    columns_ = {"count", "goodness"};
    for (const char* name : {"photons", "background"}) add_with_error(name, columns_);
    for (int j = 0; j < most; ++j) {
      if (unknown[3]) weights_.push_back(static_cast<int>(columns_.size()));
      for (int a : {3, 0, 1, 2}) {
        if (unknown[a]) add_with_error("xyzw"[a] + std::to_string(j), columns_);
      }
    }
    const Model model(instrument, free_emitters({}));
    for (int k : shown_unknowns(model, settings.devices) - Selection{kFlux, kX, kY, kBackground})
      add_with_error(model[k].name, columns_);
  }

  int frames_at_once(const Window& window) const override {
    return PlainSpots::suits(instrument_, query_, window) ? kLanes : 1;
  }

  FrameTask frame_task(const Window& window) const override {
    if (frames_at_once(window) == 1) return RowFitter::frame_task(window);
    const auto spots = std::make_shared<PlainSpots>(instrument_, settings_.sets);
    const auto all = std::make_shared<std::deque<Evidence>>();
    for (int lane = 0; lane < kLanes; ++lane) all->emplace_back(instrument_);
    return
        [this, spots, all](const RawFrame* frames, int count, double* rows, std::uint16_t* flags) {
          Evidence* lanes[kLanes] = {};
          for (int i = 0; i < count; ++i) {
            if (load(frames[i], (*all)[i])) lanes[i] = &(*all)[i];
          }
          spots->fit(lanes);
          for (int i = 0; i < count; ++i, rows += columns_.size()) {
            const auto spot = lanes[i] ? spots->spot(i, *lanes[i]) : std::nullopt;
            flags[i] = static_cast<std::uint16_t>(spot       ? write(*spot, *lanes[i], rows)
                                                  : lanes[i] ? fit(*lanes[i], rows)
                                                             : reject(kInvalid, rows));
          }
        };
  }

 private:
  /// The last three hold only for one emitter in the plane.
  enum Column {
    kCount,
    kGoodness,
    kPhotons,
    kPhotonsError,
    kSky,
    kFirstX = 6,
    kFirstY = 8,
    kWidth = 10
  };

  unsigned write(const PlainSpots::Spot& spot, Evidence& evidence, double* row) const {
    row[kCount] = 1;
    row[kGoodness] = spot.goodness;
    constexpr std::size_t kColumns[kSpotUnknowns] = {kPhotons, kFirstX, kFirstY, kWidth, kSky};
    for (int u = 0; u < kSpotUnknowns; ++u) {
      if (kColumns[u] >= columns_.size()) continue;
      row[kColumns[u]] = spot.values[u];
      row[kColumns[u] + 1] = spot.errors[u];
    }
    return kMisfit * (spot.goodness < settings_.misfit_level) |
           kSaturated * (evidence.camera().saturated() > 0);
  }

  unsigned fill(Evidence& evidence, double* row) const override {
    const scene::Fit fit =
        scene::analyse(evidence, query_, {settings_.level, settings_.sets, false, true});
    row[kCount] = static_cast<double>(fit.emitters.size());
    row[kGoodness] = lower_p_value(fit.camera, fit.sorter);
    row[kPhotons] = fit.photons;
    row[kSky] = fit.background;
    for (int i = 0; i < fit.covariance.size(); ++i) {
      const auto column = std::find(columns_.begin(), columns_.end(), fit.names[i]);
      if (column == columns_.end()) continue;
      row[column - columns_.begin()] = fit.values[i];
      row[column - columns_.begin() + 1] = std::sqrt(std::max(fit.covariance[i][i], 0.0));
    }
    unsigned flags = kMisfit * (row[kGoodness] < settings_.misfit_level) |
                     kFaint * (fit.photons < kStandingOut * row[kPhotonsError]) |
                     kRivals * (!fit.rivals.empty() || !fit.confirmed) |
                     kUnresolved * !fit.unresolved.empty();
    for (std::size_t j = 0; j < fit.emitters.size(); ++j) {
      const PointEmitter& one = fit.emitters[j];
      if (!weights_.empty()) row[weights_[j]] = one.weight;
      flags |= kOutside * off_the_pixels(evidence, one.place) |
               kFailed * !std::isfinite(one.place.x + one.place.y + one.weight);
    }
    return flags;
  }

  scene::Query query_;
  Settings settings_;
  std::vector<int> weights_;  ///< The column of each emitter's share.
};

}  // namespace

unsigned RowFitter::reject(Flag why, double* row) const {
  std::fill_n(row, columns_.size(), kNaN);
  return why;
}

unsigned RowFitter::fit(Evidence& evidence, double* row) const {
  if (!evidence.camera().lit() && !evidence.sorter_lit()) return reject(kDark, row);
  std::fill_n(row, columns_.size(), kNaN);
  const unsigned flags = fill(evidence, row);
  if (flags & kFailed) return reject(kFailed, row);
  const Exclusions& aside = evidence.exclusions();
  return flags | kSaturated * (evidence.camera().saturated() > 0) |
         kOutliers * (aside.bins.size() + aside.records.size() + aside.counts.size() > 0);
}

RowFitter::FrameTask RowFitter::frame_task(const Window&) const {
  const auto evidence = std::make_shared<Evidence>(instrument_);
  return [this, evidence](const RawFrame* frame, int, double* row, std::uint16_t* flags) {
    *flags = static_cast<std::uint16_t>(load(*frame, *evidence) ? fit(*evidence, row)
                                                                : reject(kInvalid, row));
  };
}

std::unique_ptr<RowFitter> size_rows(const Instrument& instrument, const Assumptions& assumptions,
                                     const Settings& settings) {
  return std::make_unique<SizeRows>(instrument, assumptions, settings);
}

std::unique_ptr<RowFitter> scene_rows(const Instrument& instrument, const scene::Query& query,
                                      const Settings& settings) {
  return std::make_unique<SceneRows>(instrument, query, settings);
}

}  // namespace subrayleigh::many
