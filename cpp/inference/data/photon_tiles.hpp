// An ideal camera's photons in the plane, counted on the lattice of fine bins.
#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "inference/data/binned_counts.hpp"
#include "inference/data/undo_log.hpp"

namespace subrayleigh {

/// Only tiles that hold a photon take memory, so far tails cost little.
class PhotonTiles {
 public:
  /// In bins. The tiles decide where tails are cut, so origins must differ by whole tiles.
  static constexpr int kSide = 16;

  explicit PhotonTiles(const Instrument& instrument) : instrument_(instrument) { clear(); }

  void clear();
  void copy(const PhotonTiles& other) {
    clear();
    tiles_ = other.tiles_;
    count_ = other.count_;
  }

  /// Adds photons at (xy - shift) * factor.
  void add(const double* xy, std::size_t count, Point shift, double factor);

  /// Adds counts on the lattice, row after row. Nothing is known of the light outside them.
  void add(const Window& window, const double* counts);

  /// Leaves the bin at a place with at most `kept` photons, and returns how many it lost.
  double thin(Point place, double kept, UndoLog& undo);

  double count() const { return count_; }
  /// Each bin that holds photons, with their number as its weight.
  std::vector<Emitter> occupied() const;

  /// The photons that are further from the others than any object reaches.
  double strays() const;

  /// The bins around the light. Heavy tails are cut off, as a sensor's edge would cut them.
  void lay(double exposure, BinnedCounts& grid) const;

 private:
  using Index = std::array<std::int64_t, 2>;  ///< x, then y.
  using Tile = std::array<double, kSide * kSide>;

  /// The bins from `low` to `high`, both included.
  struct Box {
    Index low, high;
    void hold(const Index& bin);
  };

  /// A tile's photons, and their mean place.
  struct Lump {
    const Index* index;
    const Tile* tile;
    double count;
    Index centre;
  };

  double& bin(const Index& index);

  /// The tiles within reach of the fullest, which comes first.
  std::vector<Lump> lumps() const;
  Box bulk(const std::vector<Lump>& lumps) const;

  const Instrument& instrument_;
  std::map<Index, Tile> tiles_;
  std::array<std::pair<Index, Tile*>, 64> recent_;
  Box known_;
  double count_ = 0;
};

}  // namespace subrayleigh
