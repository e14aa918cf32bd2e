"""The grammar of the command line. Each command adds its own arguments."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import subrayleigh as sr

from . import _calibrate, _estimate, _info, _many, _plan, _reproduce, _sweep

_COMMANDS = {
    "plan": _plan,
    "sweep": _sweep,
    "calibrate": _calibrate,
    "estimate": _estimate,
    "estimate-many": _many,
    "reproduce": _reproduce,
    "info": _info,
}
_TAKE_PAIRS = ("--origin", "--axis", "--centroid", "--bounds")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf")


class UsageError(Exception):
    """The words of the command line are wrong, as opposed to the files that they name."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation in someone's script would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="subrayleigh",
        description="Plan, simulate and analyse measurements of objects smaller than the blur.",
    )
    parser.add_argument("--version", action="version", version=f"subrayleigh {sr.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=_Parser)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run=module.run, misuse=command.error)
    arguments, unknown = parser.parse_known_args(_join_negative_numbers(_join_pairs(argv)))
    if unknown:
        getattr(arguments, "misuse", parser.error)(f"unknown arguments: {' '.join(unknown)}")
    if "run" not in arguments:
        parser.error(f"give a command: {', '.join(_COMMANDS)}")
    return arguments


def _join_pairs(argv: Sequence[str]) -> list[str]:
    """A pair may be written as two words. A flag of variable length would swallow a file's name."""
    words: list[str] = []
    for word in argv:
        open_pair = len(words) > 1 and words[-2] in _TAKE_PAIRS and _NUMBER.fullmatch(words[-1])
        if open_pair and _NUMBER.fullmatch(word):
            words[-1] += f",{word}"
        else:
            words.append(word)
    return words


def _join_negative_numbers(argv: Sequence[str]) -> list[str]:
    """argparse takes a value such as -1e-3 for a flag, unless = joins it to its own."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[a-z-]+", words[-1]) and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
