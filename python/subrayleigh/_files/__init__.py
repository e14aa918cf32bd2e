"""Readers of users' files: arrays of data, and TOML descriptions of setups and studies."""

from ._array import read_array
from ._setup_file import read_setup

__all__ = ["read_array", "read_setup"]
