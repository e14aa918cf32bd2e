#include "planning/even_response.hpp"
#include "receivers/aligning_run.hpp"

namespace subrayleigh {
namespace {

class SelfAligning final : public Policy {
 public:
  SelfAligning(const Instrument& instrument, double photons, int moves)
      : tables_(instrument, photons, moves),
        tracks_(instrument.sorter().drift_std > 0 || instrument.sorter().wanders()) {}

  std::unique_ptr<Receiver> start() const override {
    return tracks_ ? tracking_run(tables_) : steady_run(tables_);
  }

 private:
  AligningTables tables_;
  bool tracks_;
};

}  // namespace

AligningTables::AligningTables(const Instrument& instrument, double photons, int moves)
    : rates(instrument, photons),
      first_look(moves > 0 ? subrayleigh::first_look(instrument, photons) : 1),
      moves(moves) {
  // On a well-mounted binary sorter the normal belief does as well, in half the time.
  const bool simple = EvenResponse::serves(instrument) && instrument.sorter().pointing_std <= 0.5;
  if (simple || !plain(instrument)) curve.emplace(instrument);
}

std::shared_ptr<Policy> self_aligning(const Instrument& instrument, double photons, int moves) {
  return std::make_shared<SelfAligning>(instrument, photons, moves);
}

}  // namespace subrayleigh
