"""Draws docs/images/uncertain-width.png: camera against sorter, if the PSF's width is known to 1%.

python examples/uncertain_width.py docs/images/uncertain-width.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import subrayleigh as sr

PHOTONS = 1e6
PLANNED, SIMULATED = np.geomspace(0.02, 5, 60), np.geomspace(0.02, 5, 9)
exact, uncertain = sr.Setup(), sr.Setup(psf=sr.GaussianPSF(sr.Uncertain(1.0, 0.01)))
RECEIVERS = [
    ("camera", sr.DirectDetection(), "#E69F00", "s"),
    ("camera, then sorter", sr.TwoStage(), "#0072B2", "o"),
]

figure, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
for name, receiver, colour, marker in RECEIVERS:
    for setup, style in [(uncertain, "-"), (exact, "--")]:
        planned = [sr.error_budget(setup, receiver, size, PHOTONS).error for size in PLANNED]
        ax.loglog(PLANNED, planned, style, color=colour, linewidth=1.2)
    results = [
        sr.simulate(uncertain, receiver, size, PHOTONS, trials=1000, seed=seed)
        for seed, size in enumerate(SIMULATED)
    ]
    errors = np.sqrt([result.mse for result in results])
    bars = [result.mse_error for result in results] / (2 * errors)
    ax.errorbar(SIMULATED, errors, bars, fmt=marker, color=colour, ms=5, label=name)
ax.plot([], [], "-", color="0.4", label="planned, width known to 1%")
ax.plot([], [], "--", color="0.4", label="planned, width known exactly")
ax.axhline(2 / np.sqrt(PHOTONS), color="black", linestyle=":", label="quantum bound")
ax.set(xlabel="separation θ / σ", ylabel="root mean squared error / σ", ylim=(1.5e-3, 1))
ax.legend(loc="upper right", fontsize="small")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "uncertain-width.png", dpi=110)
