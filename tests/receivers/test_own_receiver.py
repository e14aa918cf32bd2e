"""A receiver that is written in Python goes wherever a built-in one does."""

import dataclasses
import importlib
import pickle
import subprocess
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import subrayleigh as sr

LINE = sr.Setup(psf=sr.GaussianPSF(2.5), sorter=sr.Sorter(pointing_std=0.02))
PLANE = sr.Setup(psf=sr.GaussianPSF2D(0.5))
PIXELS = sr.Setup(
    psf=sr.GaussianPSF2D(0.5), camera=sr.Camera(0.4, (12, 14), background=2, read_noise=1, gain=2)
)
FRAMES = sr.Setup(camera=sr.Camera(0.5, 30, background=2, offset=10))
CASES = [(LINE, 7.3), (PLANE, (3.1, -0.4)), (PIXELS, (0.3, -0.2)), (FRAMES, 0.7)]


@dataclasses.dataclass
class Copy(sr.Receiver):
    alpha: float = 0.5

    def steps(self, setup, photons):
        yield sr.Step("camera", self.alpha)
        yield sr.Step("sorter", 1 - self.alpha, axis=self.quick_fit().axis)


def receiver_of(function):
    return type("Made", (sr.Receiver,), {"steps": function})()


def finished(setup, receiver, bench):
    run = sr.Controller(setup, receiver, 1e4)
    for step in run:
        run.record(bench.expose(step))
    return run


@pytest.mark.parametrize(("setup", "centroid"), CASES)
def test_a_copy_of_two_stage_gives_the_built_ins_trials(setup, centroid):
    own, built_in = (
        sr.simulate(setup, receiver, 0.3, 1e4, trials=10, seed=3, centroid=centroid, level=0.9)
        for receiver in (Copy(0.3), sr.TwoStage(0.3))
    )
    for name in ("estimates", "centroids", "alpha", "intervals"):
        np.testing.assert_allclose(getattr(own, name), getattr(built_in, name), atol=1e-6)


@pytest.mark.parametrize("sampling", ["auto", "photons", "binned"])
@pytest.mark.parametrize(("setup", "centroid"), CASES)
def test_a_simulation_hands_over_the_records_of_the_virtual_bench(setup, centroid, sampling):
    seen = []

    def steps(self, setup, photons):
        for step in (sr.Step("sorter", 0.2, centroid), *[sr.Step("camera", 0.3)] * 2):
            seen.append((step, (yield step)))

    options = {"seed": 5, "centroid": centroid, "sampling": sampling}
    trials = sr.simulate(setup, receiver_of(steps), 0.3, 1e4, trials=2, **options)
    assert trials.alpha == pytest.approx(0.75)
    bench = sr.VirtualBench(setup, 0.3, 1e4, trial=1, **options)
    for step, record in seen[3:]:
        expected = bench.expose(step)
        assert isinstance(record, type(expected))
        assert type(pickle.loads(pickle.dumps(record))) is type(expected)
        for field in dataclasses.fields(expected):
            found = getattr(record, field.name)
            if getattr(expected, field.name) is not None:
                np.testing.assert_allclose(found, getattr(expected, field.name), atol=1e-12)


def test_a_wrongly_assumed_width_leaves_the_positions_true():
    spreads = []

    def steps(self, setup, photons):
        assert setup.psf.sigma == 3.0
        positions = (yield sr.Step("camera", 1.0)).positions
        spreads.append((positions.mean(), positions.std()))

    assumed = sr.Setup(psf=sr.GaussianPSF(3.0))
    sr.simulate(LINE, receiver_of(steps), 0, 1e4, trials=1, seed=1, centroid=40, assumed=assumed)
    assert spreads[0] == pytest.approx((40, 2.5), abs=0.1)


def test_a_receiver_can_fit_its_records_and_hand_over_to_a_built_in():
    def fitting(self, setup, photons):
        image = yield sr.Step("camera", 0.5)
        yield sr.Step("sorter", 0.5, axis=sr.estimate(setup, image).centroid)

    def delegating(self, setup, photons):
        yield from sr.TwoStage().steps(setup, photons)

    expected = sr.simulate(LINE, sr.TwoStage(), 1.0, 1e4, trials=5, seed=2).estimates
    for steps in (fitting, delegating):
        found = sr.simulate(LINE, receiver_of(steps), 1.0, 1e4, trials=5, seed=2).estimates
        np.testing.assert_allclose(found, expected, atol=0.01)


def test_the_quick_fit_and_a_steps_information_meet_the_bounds():
    setup, found = sr.Setup(psf=sr.GaussianPSF(2.0)), {}

    def steps(self, setup, photons):
        assert self.quick_fit() is None
        yield sr.Step("camera", 0.5)
        found["first"] = fit = self.quick_fit()
        found["camera"] = self.information(sr.Step("camera", 0.5), theta=1.0)
        found["sorter"] = self.information(sr.Step("sorter", 0.5, fit.axis), theta=1.0)
        found["aside"] = self.information(sr.Step("sorter", 0.5, fit.axis + 1), theta=1.0)
        yield sr.Step("sorter", 0.5, fit.axis)
        found["last"] = self.quick_fit()

    trials = sr.simulate(setup, receiver_of(steps), 1.0, 1e6, trials=1, seed=1, centroid=9.0)
    bounds = sr.fisher_information(setup, 1.0)
    assert found["camera"] == pytest.approx(5e5 * bounds.direct, rel=0.01)
    assert found["sorter"] == pytest.approx(5e5 * bounds.sorter, rel=0.01)
    assert found["aside"] < found["sorter"] / 3
    assert found["first"].axis_error == pytest.approx(np.sqrt(4.25 / 5e5), rel=0.02)
    assert found["first"].centroid == pytest.approx(9.0, abs=0.012)
    assert found["last"].theta == pytest.approx(trials.estimates[0], abs=1e-4)
    variance = 1 / (found["camera"] + found["sorter"])
    assert found["last"].theta_error == pytest.approx(np.sqrt(variance), rel=0.05)
    with pytest.raises(RuntimeError, match="only inside steps"):
        Copy().quick_fit()


def test_a_controller_runs_saves_and_resumes_it(tmp_path):
    receiver = Copy(0.25)
    whole = finished(LINE, receiver, sr.VirtualBench(LINE, 1.0, 1e4, seed=1))
    built_in = finished(LINE, sr.TwoStage(0.25), sr.VirtualBench(LINE, 1.0, 1e4, seed=1))
    assert whole.receiver is receiver
    assert whole.exposures == built_in.exposures
    begun = sr.Controller(LINE, receiver, 1e4)
    begun.save(tmp_path / "run.npz")
    for run in (sr.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(begun))):
        run.record(whole.exposures[0])
        assert run.step == sr.Step("sorter", 0.75, whole.exposures[1].axis)


@pytest.mark.slow
def test_a_run_opens_where_its_receiver_is_unknown(tmp_path):
    run = sr.Controller(LINE, Copy(), 1e4)
    run.record(sr.VirtualBench(LINE, 1.0, 1e4, seed=1).expose(run.step))
    run.save(tmp_path / "run.npz")
    code = (
        "import sys, subrayleigh as sr; run = sr.load(sys.argv[1]); "
        "print(run.receiver, run.estimate().theta); "
        "run.record(sr.ModeCounts([5, 1], axis=0.0, duration=0.5))"
    )
    command = [sys.executable, "-c", code, tmp_path / "run.npz"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == f"Copy(alpha=0.5) {run.estimate().theta}"
    assert "comes from a file, which holds no code" in done.stderr


def swept(receiver, **options):
    return sr.sweep(LINE, receiver, [0.5, 1.0], 1e4, trials=24, seed=1, **options)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_every_executor_gives_the_same_bits(pool):
    with pool(2) as executor:
        assert swept(Copy(), executor=executor).mse.tobytes() == swept(Copy()).mse.tobytes()


@pytest.mark.slow
def test_dask_runs_a_class_that_its_workers_cannot_import():
    distributed = pytest.importorskip("distributed")

    class Local(sr.Receiver):
        def steps(self, setup, photons):
            yield sr.Step("camera", 0.5)
            yield sr.Step("sorter", 0.5, self.quick_fit().axis)

    with distributed.Client(n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        assert swept(Local(), executor=client).mse.tobytes() == swept(Local()).mse.tobytes()


def test_a_saved_sweep_keeps_the_receiver_and_its_seeds(tmp_path):
    result = swept([Copy(0.3), sr.TwoStage()])
    assert list(result.receivers) == ["Copy(alpha=0.3)", "TwoStage()"]
    result.save(tmp_path / "sweep.npz")
    loaded = pickle.loads(pickle.dumps(sr.load(tmp_path / "sweep.npz")))
    assert swept(loaded.receivers).mse.tobytes() == result.mse.tobytes()


SOURCE = """
import subrayleigh as sr
import own_helpers
SETTINGS = {"share": 1.0}
CALLS = []
def half(factor=0.5):
    return factor * SETTINGS["share"]
class Base(sr.Receiver):
    scale = 1.0
class Edited(Base):
    def steps(self, setup, photons):
        CALLS.append(1)
        alpha = 1.0 * half() * self.scale * own_helpers.one()
        yield sr.Step("camera", alpha)
        yield sr.Step("sorter", 1 - alpha, self.quick_fit().axis)
"""
HELPERS = "def one():\n    return 1.0\n"
EDITS = [
    ("alpha = 1.0", "alpha = 0.50"),
    ("factor=0.5", "factor=0.25"),
    ('"share": 1.0', '"share": 0.50'),
    ("scale = 1.0", "scale = 0.50"),
    ("return 1.0", "return 0.50"),
]


@pytest.fixture
def module_with(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        for name, text in (("own_helpers", HELPERS), ("own_edited", SOURCE)):
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("own_edited")

    yield load
    del sys.modules["own_helpers"], sys.modules["own_edited"]


@pytest.mark.parametrize("edit", EDITS)
def test_a_store_serves_the_same_code_and_no_other(module_with, tmp_path, edit):
    store = tmp_path / "store"
    assert swept(module_with().Edited(), store=store).alpha == pytest.approx(0.5)
    same = module_with("import subrayleigh", "# A comment.\nimport subrayleigh")
    swept(same.Edited(), store=store)
    assert same.CALLS == []
    assert swept(module_with(*edit).Edited(), store=store, reuse="all").alpha == pytest.approx(0.25)
    assert sorted(sr.load(store).receivers) == ["Edited()", "Edited() #2"]


def test_an_edit_that_changes_no_step_keeps_the_photons(module_with):
    before = swept(module_with().Edited()).mse
    assert np.array_equal(swept(module_with("alpha = 1.0 *", "alpha =").Edited()).mse, before)


@pytest.mark.slow
def test_a_worker_with_old_code_is_refused(module_with):
    old = module_with()
    with ProcessPoolExecutor(1) as pool:
        swept(old.Edited(), executor=pool)
        with pytest.raises(RuntimeError, match="Restart the workers"):
            swept(module_with(*EDITS[0]).Edited(), executor=pool)


class Faulty(sr.Receiver):
    def steps(self, setup, photons):
        if (yield sr.Step("camera", 0.5)).positions.mean() > 0.03:
            raise KeyError("my own fault")


def test_an_exception_keeps_its_traceback_and_names_the_trial():
    means = [
        sr.VirtualBench(LINE, 1, 1e4, seed=4, trial=k)
        .expose(sr.Step("camera", 0.5))
        .positions.mean()
        for k in range(20)
    ]
    first = int(np.argmax(np.array(means) > 0.03))
    with pytest.raises(KeyError, match=f"trial {first} of Faulty") as caught:
        sr.simulate(LINE, Faulty(), 1, 1e4, seed=4)
    assert caught.traceback[-1].name == "steps"
    with ProcessPoolExecutor(1) as pool, pytest.raises(KeyError, match=r"trial \d+") as caught:
        swept(Faulty(), executor=pool)
    assert 'raise KeyError("my own fault")' in "".join(traceback.format_exception(caught.value))


def yielding(steps):
    def generator(self, setup, photons):
        for step in steps:  # noqa: UP028
            yield step

    return receiver_of(generator)


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (sr.Receiver(), "must define steps"),
        (Copy, r"Pass Copy\(\)"),
        (receiver_of(lambda *_: [sr.Step("camera", 1)]), "must be a generator"),
        (yielding([]), "must yield a Step, got none"),
        (yielding([("camera", 0.5)]), "must yield a Step, such as"),
        (yielding([sr.Step("camera", 0.6)] * 2), "must add up to at most 1"),
        (yielding([sr.Step("sorter", 1, (1, 2))]), "axis must be one number"),
        (yielding([sr.Step("sorter", 1e-9, 0)] * 10_001), "must end within 10,000 steps"),
    ],
)
def test_a_bad_receiver_is_told_what_is_wrong(receiver, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sr.simulate(LINE, receiver, 1.0, 1e4)
