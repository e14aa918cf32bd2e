import os
import signal

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# A job in the background inherits a Ctrl-C that is ignored, and a test of it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """With no path, pytest is the quick run: on every core, and without the slow tests."""
    option = config.option
    if not option.file_or_dir:
        option.markexpr = option.markexpr or "not slow"
        chosen = getattr(option, "numprocesses", 0) is not None
        if not chosen and not option.usepdb and not hasattr(config, "workerinput"):
            option.numprocesses, option.maxprocesses, option.dist = "logical", 8, "worksteal"
            # Idle threads that spin would take the time of the other processes.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return (yield)
