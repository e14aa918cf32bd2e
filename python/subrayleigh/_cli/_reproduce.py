"""`subrayleigh reproduce`."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._common import _checks
from ._values import whole

SUMMARY = "simulate the paper's figures"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default="results", metavar="DIR", help="where to write (results)")
    add("--trials", type=whole, default=2000, metavar="N", help="trials for each point (2000)")
    add("--seed", type=whole, default=0, metavar="S", help="the random seed (0)")


def run(arguments: argparse.Namespace) -> None:
    trials, seed = _checks.trials(arguments.trials), _checks.seed(arguments.seed)
    from ._paper.run import reproduce

    reproduce(arguments.out, trials, seed)
