"""Readers of users' files: arrays of data, and TOML descriptions of setups and studies."""
