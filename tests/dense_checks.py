"""What the long checks share: their seeds come from the command line, and run on every core."""

import collections
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def each_seed(run):
    """Each seed from the first argument up to the second, with its result."""
    seeds = range(*map(int, sys.argv[1:3]))
    with ProcessPoolExecutor() as pool:
        yield from zip(seeds, pool.map(run, seeds), strict=True)


def report(run, allowed):
    """`run` gives a case's kinds, its shortfall, and whether its interval holds the truth."""
    held, worst = collections.defaultdict(list), 0.0
    for seed, (kinds, gap, covered) in each_seed(run):
        worst = max(worst, gap)
        if not gap <= allowed:
            print(f"seed {seed}: {gap:.2f} below the maximum", *kinds, flush=True)
        for kind in ("all", *kinds):
            held[kind].append(covered)
    print(f"worst shortfall {worst:.3f}")
    for kind, covered in sorted(held.items()):
        print(f"{kind}: {np.mean(covered):.1%} of {len(covered)} intervals hold the truth")
