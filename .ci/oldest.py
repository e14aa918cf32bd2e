"""Prints pip constraints that pin each of a user's dependencies to its declared minimum."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["plot"] + extras["data"] + extras["dask"]:
    print(requirement.replace(">=", "=="))
