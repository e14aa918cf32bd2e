#include "model/camera_model.hpp"

namespace subrayleigh {

void CameraModel::render(const Imager& imager, const ImageTable* table, const Window& window,
                         const Parameters& at, const int* columns, int count, double* out,
                         Resolution resolution) {
  resolution.line_ends = table;
  model_.lay_out(at, resolution, layout_);
  SmallVector<int, kFewParameters> varied(count);
  for (int k = 0; k < count; ++k) varied[k] = model_.psf().which(columns[k]);
  places_.resize(layout_.size());
  mixes_.resize(places_.size() * count);
  Mix* mix = mixes_.data();
  for (int j = 0; j < layout_.size(); ++j) {
    places_[j] = centroid_of(at) + layout_.places[j];
    for (int k = 0; k < count; ++k) {
      const Response r = layout_.first_derivative(columns[k], j);
      *mix++ = {r.value, r.dx, r.dy,
                varied[k] < 0 ? layout_.depth_derivative(columns[k], j) : layout_.weights[j]};
    }
  }
  if (layout_.line) {
    return table->render_line(window, at[kX], 2 * layout_.places[1].x, mixes_.data(), count, out);
  }
  for (int& parameter : varied) parameter = parameter < 0 ? kPsfDepth : parameter;
  const Parameters psf = model_.psf().values(at);
  imager.render(
      window, {places_.data(), layout_.size(), psf.begin(), layout_.depths_or_null(), window.focus},
      {mixes_.data(), varied.begin(), count}, out, workspace_);
}

double image_density(const Model& model, Point x, double theta, double angle) {
  const Instrument& instrument = model.instrument();
  // Far out in a Gaussian's tail the intensity varies faster across the source.
  const bool tails = instrument.dimensions() == 2 && !instrument.compact();
  const int extra = tails ? 2 : 4 + static_cast<int>(std::min(std::sqrt(norm(x)), 20.0));
  EmitterLayout layout;
  model.lay_out(model.with_size(theta, angle), {extra}, layout);
  double sum = 0;
  for (int j = 0; j < layout.size(); ++j) {
    sum += layout.weights[j] * instrument.intensity(x - layout.places[j]).value;
  }
  return sum;
}

}  // namespace subrayleigh
