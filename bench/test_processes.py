"""What only a new process can show: memory, the import, and the main job."""

import subprocess
import sys

import pytest
from conftest import draw_normals, seconds

PEAK = """
from pathlib import Path
print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")


def last_number(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def peak_bytes(photons, trials, sampling="auto"):
    call = f"sr.Setup(), sr.TwoStage(), 0.1, {photons}, trials={trials}, sampling={sampling!r}"
    return 1024 * last_number(f"import subrayleigh as sr\nsr.simulate({call}).mse{PEAK}")


@linux
@pytest.mark.parametrize(
    ("photons", "sampling"), [(1e12, "auto"), (1e8, "photons")], ids=["1e12", "1e8_drawn"]
)
def test_memory_against_10000_photons(benchmark, report, photons, sampling):
    many = benchmark.pedantic(peak_bytes, (photons, 4, sampling), rounds=1)
    report(many / peak_bytes(1e4, 4, sampling), "times", 1.02)


@linux
def test_memory_of_each_further_trial(benchmark, report):
    """Three result arrays of 8 bytes a trial, and the two temporary ones of `mse`."""
    many = benchmark.pedantic(peak_bytes, (1e5, 501_000), rounds=1)
    report((many - peak_bytes(1e5, 1000)) / 500_000, "bytes", 42)


def test_import_against_numpys(benchmark, report):
    code = """
from time import perf_counter as now
start = now()
import numpy
middle = now()
import subrayleigh
print((now() - middle) / (middle - start))
"""
    ratios = benchmark.pedantic(lambda: sorted(last_number(code) for _ in range(9)), rounds=1)
    report(ratios[4], "times", 0.5)


@linux
def test_reproduce(benchmark, report, tmp_path):
    arguments = ["reproduce", "--trials", "2000", "--out", str(tmp_path)]
    code = f"""
from subrayleigh._cli import main
main({arguments})
{PEAK}"""
    unit = seconds(draw_normals, 50)
    kilobytes = benchmark.pedantic(last_number, (code,), rounds=1)
    report(kilobytes / 1000, "MB", 500)
    if benchmark.stats:
        report(benchmark.stats["min"] / min(unit, seconds(draw_normals, 50)), "D", 12_000)
