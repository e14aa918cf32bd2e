"""`subrayleigh info`."""

from __future__ import annotations

import argparse
import platform

import numpy as np

import subrayleigh as sr

from .. import _core

SUMMARY = "show the version, and what this build can use on this machine"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> None:
    threads = "OpenMP" if _core.has_openmp else "built without OpenMP"
    available = ", ".join(_core.instruction_sets())
    print(f"subrayleigh      {sr.__version__}")
    print(f"instruction set  {_core.instruction_set()} (available: {available})")
    print(f"threads          {_core.max_threads()} ({threads})")
    print(f"Python           {platform.python_version()}, with NumPy {np.__version__}")
