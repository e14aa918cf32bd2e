// One analysis as one row of numbers, for tables of many.
#pragma once

#include <functional>
#include <string>

#include "inference/scene/search.hpp"

namespace subrayleigh::many {

/// The reasons to distrust a row. With any of the first three it holds only NaN.
enum Flag : std::uint16_t {
  kInvalid = 1,
  kDark = 2,
  kFailed = 4,
  kMisfit = 8,
  kOutliers = 16,
  kSaturated = 32,
  kFaint = 64,
  kOutside = 128,
  kRivals = 256,
  kUnresolved = 512,
  kUnbounded = 1024,
};

struct Settings {
  double level;
  double sets;          ///< As for `analyse`.
  double misfit_level;  ///< A test of the model fails below this p-value.
  unsigned devices;     ///< Those that the records may come from.
};

/// Immutable, and shared between threads.
class RowFitter {
 public:
  virtual ~RowFitter() = default;

  /// A parameter has the model's name, and its standard error has "_error" after that.
  const std::vector<std::string>& columns() const { return columns_; }

  /// Fills a row, with NaN for what the evidence does not bear on, and returns its flags.
  unsigned fit(Evidence& evidence, double* row) const;
  /// Fits consecutive frames of one shape. A negative corner marks an invalid one.
  using FrameTask =
      std::function<void(const RawFrame* frames, int count, double* rows, std::uint16_t* flags)>;
  /// The most frames of this shape that a task takes at once.
  virtual int frames_at_once(const Window&) const { return 1; }
  /// For one thread.
  virtual FrameTask frame_task(const Window& window) const;
  /// The row of records that cannot be used.
  unsigned reject(Flag why, double* row) const;

 protected:
  explicit RowFitter(const Instrument& instrument) : instrument_(instrument) {}

  virtual unsigned fill(Evidence& evidence, double* row) const = 0;

  const Instrument& instrument_;
  std::vector<std::string> columns_;
};

/// Through `analyse`, as for one estimate of a size.
std::unique_ptr<RowFitter> size_rows(const Instrument& instrument, const Assumptions& assumptions,
                                     const Settings& settings);

/// Through `scene::analyse`. Emitters beyond a row's count are NaN.
std::unique_ptr<RowFitter> scene_rows(const Instrument& instrument, const scene::Query& query,
                                      const Settings& settings);

}  // namespace subrayleigh::many
