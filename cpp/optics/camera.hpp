// A camera, and the image of an object on a row of its bins.
#pragma once

#include <algorithm>
#include <memory>
#include "kernels/kernels.hpp"
#include "numerics/lazy.hpp"
#include "numerics/quadrature.hpp"
#include "numerics/special.hpp"
#include "optics/imaging/imager.hpp"
#include "optics/psfs/psf.hpp"

namespace subrayleigh {

/// The bins that stand in for exact positions. They lose 0.07% of a Gaussian image's information.
inline constexpr double kFineBin = 1.0 / 16;

/// The same in the plane, on a lattice with a bin centred on zero. They lose 1%.
inline constexpr double kPlaneBin = 1.0 / 4;

/// One value for all pixels, or one for each.
struct PixelMap {
  Vector values;

  double operator[](std::size_t pixel) const { return values[values.size() > 1 ? pixel : 0]; }
  double highest() const { return *std::max_element(values.begin(), values.end()); }
  bool is(double value) const { return values.size() == 1 && values[0] == value; }
};

struct Camera {
  double pitch;  ///< Zero if it records exact positions.
  int pixels;    ///< In one row. Zero if it has no edge.
  double efficiency;
  double background;
  bool fit_background;
  double read_noise;
  Vector flat;  ///< Row after row, without padding. Empty if every pixel is alike.
  int rows = 1;
  Vector read_noises =
      {};  ///< Laid out as `flat`. If given, `read_noise` is their root mean square.
  double excess_noise = 1;  ///< The variance of a count is its square times the mean.

  PixelMap gain{{1.0}}, offset{{0.0}};  ///< Photo-electrons are (raw - offset) * gain.
  double saturation = kInfinity;  ///< The raw value at which a pixel is full, if that is stated.

  Vector background_map = {};  ///< Laid out as `flat`. If given, `background` is zero.

  bool gives_electrons() const { return gain.is(1) && offset.is(0); }
  bool ideal() const { return pitch == 0; }
  bool noisy() const {
    return background > 0 || !background_map.empty() || fit_background || read_noise > 0;
  }
  double response(int pixel) const { return flat.empty() ? efficiency : efficiency * flat[pixel]; }
  double noise(int pixel) const { return read_noises.empty() ? read_noise : read_noises[pixel]; }

  double background_at(int pixel) const {
    return background_map.empty() ? background : background_map[pixel];
  }

  /// The camera whose sensor is just this cut-out of its own. Null if that would change nothing.
  std::shared_ptr<const Camera> part(const Window& window) const;

  /// The centre of pixel 0 of a simulated sensor with an edge.
  double origin() const { return -0.5 * (pixels - 1) * pitch; }
};

/// The share of the light in each of a row of bins, with derivatives along the centroid.
class Image {
 public:
  /// It holds anything until it is rendered.
  void resize(int bins);
  /// Whether the next images get their derivatives.
  void want_derivatives(bool wanted) { layers_ = wanted ? 3 : 1; }
  void clear();
  ImageView view(int first = 0);
  int size() const { return size_; }
  double share(int bin) const { return data_[bin]; }
  double slope(int bin) const { return data_[size_ + bin]; }

 private:
  int size_ = 0, layers_ = 3;
  Vector data_;
};

/// One emitter's image on bins of a fixed pitch, as polynomials in its place within a bin. Moving
/// the emitter by whole bins only shifts the table, so rendering needs no gather.
class ImageTable final : public Imager {
 public:
  /// Bins take the integral of the intensity, or else its value at their centres times the pitch.
  ImageTable(const Psf& psf, double pitch, bool integrated, double reach);

  double pitch() const override { return pitch_; }

  /// The image on `bins` bins, with `centroid` measured from the centre of the first.
  void render(const Rule& emitters, double theta, double centroid, int bins, Image& image) const;

  void render(const Window& window, const Light& light, const Layers& layers, double* out,
              Workspace& workspace) const override;

  /// The same two for an evenly bright line, which costs as much as a pair however long it is: its
  /// image is the difference of a running integral at its ends. That loses digits for a short
  /// line. The mixes are those of two equal emitters at its ends.
  void render_line(double length, double centroid, int bins, Image& image) const;
  void render_line(const Window& window, double centroid, double length, const Mix* mixes,
                   int layers, double* out) const;

  /// The table for bins that each add up `teeth` of these, `gap` bins apart, from their own on.
  ImageTable comb(int teeth, int gap) const;

 private:
  /// The bins that an emitter lights, and where the table's entry for the first of them is.
  struct Patch {
    int first, count;
    std::ptrdiff_t entry;
    double phase;
    int past;  ///< The first bin to the right of the emitter's own, or an end of the row.
  };

  /// Up to an emitter's own bin, the integral of its image from the left, over places in bins.
  /// Further on it is less by the `total`, so that both tails keep their digits.
  struct Integral {
    Vector table;
    double total;
  };

  ImageTable(const ImageTable& other, Vector table);
  std::ptrdiff_t entry(int phase, int bin) const {
    return phase * kImageTerms * stride_ + kLanes + half_ + bin;
  }
  Patch patch(double x, int bins) const;
  void add(const Vector& table, const Patch* patches, const double* weights, int count, bool fresh,
           Image& image) const;
  const Integral& integral() const;

  double pitch_;
  int phases_, half_;
  std::ptrdiff_t stride_;
  double cells_per_length_, bins_per_cell_;
  Vector table_;
  Lazy<Integral> integral_;
};

}  // namespace subrayleigh
