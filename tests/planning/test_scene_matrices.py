"""The bounds for scenes."""

import json
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "scenes.json").read_text())
KINDS = ("quantum", "direct", "sorter")


def worst_difference(found, expected):
    scales = np.sqrt(np.diag(expected))
    return np.abs((found - expected) / np.outer(scales, scales)).max()


@pytest.mark.parametrize("case", REFERENCE["matrices"], ids=lambda c: c["psf"] + c["setup"])
def test_a_scenes_matrices_are_those_of_quadrature_in_the_pupil(case):
    camera, sorter = sr.Camera(0.8, (20, 24), background=2), sr.Sorter(sr.Modes.first(10))
    more = eval(f"dict({case['setup']})", vars(sr))
    setup = sr.Setup(sr.Emitters(), eval(case["psf"], vars(sr)), camera, sorter, **more)
    found = sr.fisher_matrix(setup, sr.Scene(case["positions"], case["weights"]), photons=1e5)
    for kind in KINDS:
        assert worst_difference(getattr(found, kind), np.array(case[kind])) < 1e-4, kind


@pytest.mark.parametrize("psf", [sr.GaussianPSF2D(0.7), sr.AiryPSF(3.0), sr.SincPSF(2.0)], ids=repr)
def test_a_scene_of_two_has_the_matrices_of_a_pair(psf):
    plane = not isinstance(psf, sr.SincPSF)
    theta, angle, share = 0.8, 0.5 * plane, 0.3
    setup = sr.Setup(sr.PointPair(share), psf, sorter=sr.Sorter(sr.Modes.first(6)))

    def emitters(p):
        along = np.array([np.cos(p[1]), np.sin(p[1])])
        first, second = p[2:4] + (1 - p[4]) * p[0] * along, p[2:4] - p[4] * p[0] * along
        return np.array([[*first, p[4]], [*second, 1 - p[4]]])[:, [0, 1, 2] if plane else [0, 2]]

    at = np.array([theta, angle, 0, 0, share])
    steps = 1e-5 * np.eye(5)[[0, 1, 2, 3, 4] if plane else [0, 2, 4]]
    change = np.array([(emitters(at + h) - emitters(at - h)).ravel() / 2e-5 for h in steps])
    scene = sr.Scene(emitters(at)[:, :-1].squeeze(), [share, 1 - share])
    offset = (0.1, -0.2) if plane else 0.1
    found = sr.fisher_matrix(setup, scene, misalignment=offset)
    pair = sr.fisher_matrix(setup, theta, angle=angle, misalignment=offset)
    assert found.parameters[-2:] == ("y1" if plane else "x1", "w1")
    for kind in KINDS:
        carried = change @ getattr(found, kind) @ change.T
        assert worst_difference(carried, getattr(pair, kind)) < 1e-4, kind


def test_one_emitter_on_the_axis_has_the_information_of_its_position():
    setup = sr.Setup(psf=sr.GaussianPSF2D(0.5), sorter=sr.Sorter(sr.Modes.first(3)))
    found = sr.fisher_matrix(setup, sr.Scene([[0, 0]]))
    for kind in KINDS:
        assert getattr(found, kind) == pytest.approx(np.diag([4, 4, 1]), abs=1e-3), kind
