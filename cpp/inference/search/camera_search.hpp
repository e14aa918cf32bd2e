// Every maximum of the camera's likelihood, from candidates that the data and the model suggest.
#pragma once

#include "inference/search/features.hpp"
#include "inference/search/landmarks.hpp"
#include "inference/search/pooled_grids.hpp"

namespace subrayleigh {

/// Pixels wider than this, in the PSF's finest structure, fold different objects onto one image.
inline constexpr double kCoarsePitch = 2;

/// What the best fit of an image shows. Each implies those between it and `misfit`.
enum class Finding {
  misfit,
  explained,  ///< It leaves no light over.
  inside,     ///< It holds the object to the sensor.
  detected,   ///< Every part stands out, so that a rival must lie on the same light.
  unique,     ///< The pixels are fine, so that there is no rival.
};

/// What a search has found so far.
struct CameraMap {
  std::vector<Maximum> maxima;    ///< From the highest down. Never empty.
  std::vector<Feature> features;  ///< The brightest spots of the image.

  QuadraticCache cache;  ///< What the survey computed, for the searches that go on from it.

  Finding finding = Finding::misfit;

  bool shows(Finding least) const { return finding >= least; }
};

/// The likelihood must be the camera's alone, and lit.
class CameraSearch {
 public:
  CameraSearch(Likelihood& likelihood, const Landmarks& marks, CameraMap& map)
      : likelihood_(likelihood), marks_(marks), map_(map) {}

  /// Climbs from the solutions for the image's moments. Unless that settles it, it goes on with
  /// each part of the object on each spot that a single point leaves unexplained, or with an
  /// extended object on the brightest patch of each size.
  void survey();

  /// After `survey`: scans of the size about each landmark, of the place and of the angle, and
  /// starts across a coarse pixel.
  void explore();

  /// In place of `survey`, for data that have grown a little since these maxima were found.
  void resume(const std::vector<Maximum>& earlier);

  /// Where a box of this side holds most light above the sky, after `survey`.
  std::vector<Feature> patches(double extent);

 private:
  struct Candidate {
    Parameters at;
    double value;
  };

  Parameters first_guess();
  /// The model's means at a point, which must outlive them.
  MeansOf means_at(const Parameters& at);
  std::vector<Feature> leftovers(const Parameters& at, int most);
  double longest_side() const;
  Finding assess();
  /// Whether the pixels are so wide or so few that different objects fold on to one image.
  bool is_coarse() const;
  bool leaves_no_light(const Parameters& at);
  /// Whether it lies off the sensor, where the data rule it out or the best fit holds the object.
  bool out_of_view(const Parameters& at) const;
  /// Whether a part that would stand out lies where the best fit, and so the image, has no light.
  bool has_missing_part(const Parameters& at) const;
  /// Whether an object of this extent, which fits with this value, is past any that could fit.
  bool too_large(double extent, double value) const;
  void try_pairs(Point anchor, double flux, const std::vector<Feature>& targets);
  void try_patches();
  /// Other signs and sizes of the phases that an image in focus cannot give the sign of.
  void try_phases(const Parameters& guess);
  void scan_size(const Parameters& from, int pivot, Point place);
  void scan_place(const Parameters& from);
  void scan_angle(const Parameters& from);
  void scan_pixel(const Parameters& from);

  Candidate screen(const Parameters& at);
  void climb(const Parameters& from);

  /// No start that lies below this value leads to a maximum that matters.
  double lowest_start() const;
  /// The `least` highest, unless they are too low, and any more that are nearly as high as the
  /// best maximum.
  void climb_best(std::vector<Candidate> candidates, std::size_t least);

  /// The same for the peaks of a scan.
  void climb_scan_peaks(const std::vector<Candidate>& scan, std::size_t least);

  const Maximum& best() const { return map_.maxima.front(); }

  Likelihood& likelihood_;
  const Landmarks& marks_;
  CameraMap& map_;
};

/// The value at a point once its flux, which it updates, is roughly fitted.
double fit_flux(Likelihood& likelihood, Parameters& at);

}  // namespace subrayleigh
