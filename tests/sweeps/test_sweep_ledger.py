"""Sums over trials depend neither on the order nor on the overlap of the pieces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subrayleigh as sr
from subrayleigh._simulation._trials import Trials
from subrayleigh._sweeps.grid import Grid
from subrayleigh._sweeps.ledger import Ledger
from subrayleigh._sweeps.sums import fold, leaves

GRID = Grid(sr.Setup(), sr.TwoStage(), 0.5, 100)
(SEED,) = GRID.seeds(0)
MOST = 200


def ledger_of(estimates, pieces):
    """A ledger that wants all these trials, and has been given some ranges of them."""
    ledger = Ledger(GRID, 0, len(estimates))
    for first, end in pieces:
        add(ledger, estimates, first, end)
    return ledger


def add(ledger, estimates, first, end):
    part = estimates[first:end]
    for node in fold(first, leaves(Trials(0.5, 0, part, part, np.nan_to_num(part)), 1.0)):
        ledger.add(SEED, node)


@settings(deadline=None, derandomize=True, database=None)
@given(st.integers(1, MOST), st.lists(st.tuples(st.integers(0, MOST), st.integers(0, MOST))))
def test_any_overlapping_pieces_and_their_gaps_give_the_same_bits(count, ends):
    random = np.random.default_rng(count)
    estimates = np.where(random.random(count) < 0.2, np.nan, random.lognormal(0, 3, count))
    pieces = [sorted(pair) for pair in ends]
    ledger = ledger_of(estimates, pieces)
    gaps = [range(span.first, span.first + span.size) for span in ledger.missing()]
    unseen = [i for i in range(count) if not any(first <= i < end for first, end in pieces)]
    assert [i for gap in gaps for i in gap] == unseen
    assert ledger.done == count - len(unseen)
    for gap in reversed(gaps):
        add(ledger, estimates, gap.start, gap.stop)
    for name, values in ledger_of(estimates, [(0, count)]).arrays().items():
        assert ledger.arrays()[name].tobytes() == values.tobytes()


def test_the_standard_error_keeps_its_digits_under_a_large_bias():
    estimates = 1e4 + np.random.default_rng(1).normal(0, 1e-5, 1000)
    expected = ((estimates - 0.5) ** 2).std(ddof=1) / np.sqrt(1000)
    found = ledger_of(estimates, [(0, 1000)]).arrays()["mse_error"].item()
    assert found == pytest.approx(expected, rel=1e-6)
