"""Random scenes, and the measurements of the page on their validation.

python tests/scene_cases.py errors|counts|camera|depth|search|alarms [scenes] [seed]
"""

import numpy as np

import subrayleigh as sr

PHOTONS = 1e6
GAUSSIAN, AIRY = sr.GaussianPSF2D(), sr.AiryPSF(3.8317)
CHAINS = [(3, 0.25), (3, 0.5), (4, 1.0)]


def chain(rng, count, gap):
    """Equal emitters, each one gap from the last and no nearer to any other, near zero."""
    places = [np.zeros(2)]
    while len(places) < count:
        turn = rng.uniform(0, 2 * np.pi)
        place = places[-1] + gap * np.array([np.cos(turn), np.sin(turn)])
        if min(np.hypot(*(place - other)) for other in places) >= gap * (1 - 1e-9):
            places.append(place)
    return sr.Scene(np.array(places) - np.mean(places, axis=0) + rng.uniform(-0.5, 0.5, 2))


def instrument(source, psf=GAUSSIAN, **sorter):
    return sr.Setup(source, psf, sorter=sr.Sorter(sr.Modes.first(10), **sorter))


def position_bound(setup, scene, kind, photons=PHOTONS):
    """On the mean squared distance an emitter, with the weights unknown."""
    found = sr.fisher_matrix(setup, scene, photons=photons)
    variances = np.diag(np.linalg.inv(photons * getattr(found, kind)))
    return variances[[name[0] != "w" for name in found.parameters]].sum() / len(scene)


def trial(setup, receiver, scene, rng, photons=PHOTONS, **options):
    seed = int(rng.integers(2**62))
    return sr.simulate(setup, receiver, scene, photons, trials=1, seed=seed, threads=1, **options)


def error_ratios(setup, receiver, gap, scenes, seed):
    """The squared error of one trial on each of some chains, over its quantum bound."""
    rng, ratios = np.random.default_rng(seed), []
    ideal = (
        sr.Setup(psf=GAUSSIAN)
        if setup.psf == GAUSSIAN
        else sr.Setup(psf=setup.psf, camera=sr.Camera(1.0, (2, 2)))
    )
    for _ in range(scenes):
        scene = chain(rng, setup.source.count, gap)
        ratios.append(
            trial(setup, receiver, scene, rng).mse / position_bound(ideal, scene, "quantum")
        )
    return np.array(ratios)
