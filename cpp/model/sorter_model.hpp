// The chance of a count in each of a sorter's channels, and its Jacobian.
#pragma once

#include "model/model.hpp"

namespace subrayleigh {

/// Below this extent the gradients at an object's two sides have no digits left to differ in.
inline constexpr Resolution kSorterResolution{0, 0, 1e-5, true};

/// The memory of one thread's responses. They include the crosstalk and the efficiency.
class SorterModel {
 public:
  /// With an `exact` one even the rarest channel keeps its digits, but it is slower and has no
  /// second derivatives.
  explicit SorterModel(const Model& model, bool exact = false);

  /// The parameters of the calls that follow.
  void set(const Parameters& at, const Resolution& resolution = kSorterResolution);

  /// One exposure, with derivatives in the aim and in `over`. It lasts until the next call. The
  /// `moments` average it over its time. Its offset at the middle is shrunk by `inwards`.
  std::vector<Channel>& respond(const Aim& aim, const Selection& over,
                                const Rule* moments = nullptr, double inwards = 1);
  /// The same for a centroid that rests at `offset` from the axis, with all else as in `like`.
  std::vector<Channel>& respond(Point offset, const Selection& over, Aim like = {}) {
    like.axis = centroid_of(at_) + pointing_of(at_) - offset;
    like.start = like.duration = 0;
    like.slip = {};
    return respond(like, over);
  }

 private:
  /// A channel's mean response over an exposure: as it is, times minus the time, and times its
  /// square.
  struct AimedResponse {
    Response plain, by_time, by_square;
    /// Sets its share, and its derivatives in the aim.
    void fill(Channel& channel) const;
  };

  void add_moment(const Aim& aim, Point centre, double time, double weight, const Selection& over);

  const Model& model_;
  const Responder& responder_;
  ResponseCorrection correction_;
  Parameters at_, psf_;
  EmitterLayout layout_;
  std::vector<Point> offsets_;
  std::vector<Response> responses_;
  Vector changes_;
  std::vector<Channel> channels_;
  std::vector<AimedResponse> aimed_;
  Workspace workspace_;
};

/// Each channel's probability at unit efficiency, for a centroid at `misalignment` from the axis.
Vector mode_probabilities(const Model& model, double theta, Point misalignment, double angle);

}  // namespace subrayleigh
