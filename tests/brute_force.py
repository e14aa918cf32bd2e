"""The likelihood of one-dimensional records in plain NumPy, and a dense search of it."""

import functools

import numpy as np
import numpy_optics
from scipy import interpolate, ndimage, special

import subrayleigh as sr


@functools.lru_cache(maxsize=8)
def tables(psf):
    """Splines of the light below x, of its integral, and of the first five modes' overlaps."""
    x = np.arange(-440, 440, 0.04)
    below = interpolate.make_interp_spline(x, numpy_optics.light_below(psf, x), k=5)
    d = np.arange(-300, 300, 0.1)
    overlaps = numpy_optics.overlaps(psf, d, 5)
    if isinstance(psf, sr.SampledPSF):
        overlaps[abs(d) > np.ptp(psf.x)] = 0
    modes = interpolate.make_interp_spline(d, overlaps, k=7)
    below = interpolate.PPoly.from_spline(below)
    return below, below.antiderivative(), modes


def half_deviance(counts, means):
    return special.kl_div(np.maximum(counts, 0), means) - np.minimum(counts, 0) * np.log(means)


class Model:
    """Every method takes arrays of sizes and places, and broadcasts them. Lengths are in widths."""

    def __init__(self, setup, records):
        self.setup, camera = setup, setup.camera
        self.below, self.twice, self.modes = tables(setup.psf)
        self.line = isinstance(setup.source, sr.UniformLine)
        self.x, self.w = numpy_optics.emitters(setup.source)
        self.ends = (-0.5, 0.5) if self.line else (self.x.min(), self.x.max())
        self.aimed = {}
        for record in records:
            if isinstance(record, sr.ModeCounts):
                counts, time = self.aimed.get(record.axis, (0, 0))
                self.aimed[record.axis] = (counts + record.counts, time + record.duration)
        frames = [record for record in records if not isinstance(record, sr.ModeCounts)]
        self.seen = bool(frames)
        if not frames:
            return
        pitch, counts = camera.pixel or frames[0].pitch, sum(frame.counts for frame in frames)
        self.edges = frames[0].origin + pitch * (np.arange(counts.size + 1) - 0.5)
        shift = len(frames) * camera.read_noise**2
        self.counts = counts + shift
        self.sky = np.full(counts.size, camera.background * sum(f.duration for f in frames) + shift)
        if camera.pixel is None and not isinstance(setup.psf, sr.SincPSF):
            # Runs of empty bins become one, and the outermost reach to infinity.
            lit = np.r_[False, counts > 0] | np.r_[counts > 0, False]
            self.regroup(np.union1d(np.flatnonzero(lit), [0, counts.size]))
            self.edges[[0, -1]] = -1e3, 1e3

    def regroup(self, kept):
        self.counts, self.sky = (np.add.reduceat(a, kept[:-1]) for a in (self.counts, self.sky))
        self.edges = self.edges[kept]

    def light(self, x):
        if isinstance(self.setup.psf, sr.GaussianPSF):
            # Each tail keeps its digits, as the bins are differences.
            tail = special.ndtr(-abs(x))
            return np.diff(np.where(x > 0, -tail, tail)) + np.diff(x > 0)
        return np.diff(self.below(x.clip(-430, 430)))

    def shares(self, theta, centroid):
        theta, x = theta[..., None], self.edges - centroid[..., None]
        if not self.line:
            return sum(w * self.light(x - theta * p) for p, w in zip(self.x, self.w, strict=True))
        x, length = x.clip(-300, 300), np.maximum(theta, 0.02)
        wide = np.diff(self.twice(x + length / 2) - self.twice(x - length / 2)) / length
        if (theta >= 0.02).all():
            return wide
        narrow = (self.light(x - theta / 12**0.5) + self.light(x + theta / 12**0.5)) / 2
        return np.where(theta < 0.02, narrow, wide)

    @staticmethod
    def fitted(counts, shares, dark):
        """The means with the best flux."""
        shares = np.maximum(shares, 1e-30)
        light = np.maximum((counts - dark).sum(-1, keepdims=True), 1e-3 * abs(counts).sum() + 1e-9)
        flux = light / shares.sum(-1, keepdims=True)
        for _ in range(4 if np.any(dark) else 0):
            ratio = shares / (flux * shares + dark)
            score = (counts * ratio - shares).sum(-1, keepdims=True)
            flux = np.maximum(flux + score / (shares * ratio).sum(-1, keepdims=True), flux / 5)
        return flux * shares + dark

    def camera(self, theta, centroid):
        """Counts and means."""
        if not self.seen:
            return np.ones(1), np.ones((*np.broadcast(theta, centroid).shape, 1))
        theta, centroid = np.broadcast_arrays(theta, centroid)
        return self.counts, self.fitted(self.counts, self.shares(theta, centroid), self.sky)

    def sorter(self, theta, apparent):
        sorter, (x, w) = self.setup.sorter, (self.x, self.w)
        theta, apparent = np.broadcast_arrays(theta, apparent)
        if not self.aimed:
            return np.ones(1), np.ones((*theta.shape, 1))
        if self.line:
            x, w = np.array(special.roots_legendre(8 + int(min(theta.max(), 160)))) / 2
        rows, counts, means = np.array(sorter.modes.coefficients), [], []
        for axis, (seen, time) in self.aimed.items():
            d = (apparent[..., None] - axis + theta[..., None] * x).clip(-299, 299)
            shares = w @ (self.modes(d)[..., : rows.shape[1]] @ rows.T) ** 2
            shares = np.concatenate([shares, 1 - shares.sum(-1, keepdims=True)], -1)
            shares += sorter.crosstalk * (1 - seen.size * shares) / (seen.size - 1)
            counts.append(seen)
            means.append(self.fitted(seen, shares, time * sorter.dark_counts))
        return np.concatenate(counts), np.concatenate(means, -1)

    def value(self, part, theta, place):
        return -half_deviance(*part(theta, place)).sum(-1)

    def on_sensor(self, theta, centroid):
        """An end may lie one width off the sensor."""
        if not self.seen:
            return np.ones(np.broadcast(theta, centroid).shape, bool)
        low, high = (centroid + theta * end for end in self.ends)
        return (low > self.edges[0] - 1) & (high < self.edges[-1] + 1)

    def polish(self, starts, free):
        """Levenberg and Marquardt on rows of (theta, centroid, pointing), all at once."""
        deviation = self.setup.sorter.pointing_std or 1.0

        def parts(p):
            pairs = self.camera(p[:, 0], p[:, 1]), self.sorter(p[:, 0], p[:, 1] + p[:, 2])
            counts, means = (np.concatenate(items, -1) for items in zip(*pairs, strict=True))
            return (
                counts,
                means,
                -half_deviance(counts, means).sum(-1) - (p[:, 2] / deviation) ** 2 / 2,
            )

        at, damping = starts.astype(float), np.full(len(starts), 1e-3)
        counts, means, value = parts(at)
        for _ in range(25):
            steps = 1e-6 * np.eye(3)[free]
            slopes = np.stack([(parts(at + step)[1] - means) / 1e-6 for step in steps], 1)
            matrix = (slopes / (means + 1e-9)[:, None]) @ slopes.transpose(0, 2, 1)
            score = (slopes * (counts / means - 1)[:, None]).sum(-1)
            if 2 in free:
                matrix[:, -1, -1] += deviation**-2
                score[:, -1] -= at[:, 2] / deviation**2
            ridge = np.eye(len(free)) * (damping[:, None, None] * (matrix + 1) + 1e-3)
            move = np.linalg.solve(matrix + ridge, score[..., None])[..., 0]
            trial = at.copy()
            trial[:, free] += move / np.maximum(abs(move).max(1, keepdims=True), 1)
            trial[:, 0] = abs(trial[:, 0])
            _, there, new = parts(trial)
            better = new > value
            if np.where(better, new - value, 1 / damping).max() < 1e-2:
                break
            at[better], means[better], value[better] = trial[better], there[better], new[better]
            damping *= np.where(better, 0.1, 20)
        return at, value

    def grid(self, known):
        """The maxima of the likelihood on a grid over the place of each of the object's ends."""
        low, high = self.ends
        if not self.seen:
            theta, pointing = np.meshgrid(np.arange(0.01, 20, 0.1), np.linspace(-3, 3, 13))
            pointing *= self.setup.sorter.pointing_std
            values = self.value(self.sorter, theta, known + pointing)
            maxima = values == ndimage.maximum_filter(values, (1, 3))
            rows = np.stack([theta, np.full_like(theta, known), pointing], -1)
            return rows[maxima][np.argsort(-values[maxima])[:40]]
        coarse = Model.__new__(Model)
        vars(coarse).update(vars(self))
        span = self.edges[[0, -1]]
        if self.setup.camera.pixel is None:
            share = np.cumsum(self.counts) / self.counts.sum()
            cut = 0.03 * isinstance(self.setup.psf, sr.SincPSF)
            first, last = np.searchsorted(share, [cut + 1e-12, 1 - cut - 1e-12])
            span = np.array([self.edges[first] - 3, self.edges[last + 1] + 3])
        if self.counts.size > 150:
            width = max(np.ptp(span) / 150, 0.4)
            cells = np.floor(self.edges.clip(*(span + np.array([-9, 9]))) / width)
            coarse.regroup(np.union1d(np.flatnonzero(np.diff(cells)) + 1, [0, self.counts.size]))
        places = np.linspace(*span, min(int(np.ptp(span) / 0.25), 110))
        first, last = np.triu_indices(places.size)
        theta = (places[last] - places[first] + 0.05) / (high - low)
        centroid = places[first] - theta * low
        values = np.full((places.size,) * 2, -np.inf)
        values[first, last] = coarse.value(coarse.camera, theta, centroid)
        maxima = (values == ndimage.maximum_filter(values, 3))[first, last]
        order = np.argsort(-values[first, last])
        chosen = np.r_[order[maxima[order]][:8], order[:3]]
        return np.stack([theta, centroid, 0 * theta], -1)[chosen]

    def maxima(self, more, known=None):
        """Rows of (theta, centroid, pointing) from the grid and from `more`, the highest first."""
        starts = np.r_[self.grid(known), more]
        free = [0] + [1] * self.seen
        if self.aimed and (deviation := self.setup.sorter.pointing_std):
            free.append(2)
            starts = np.concatenate([np.add(starts, [0, 0, z * deviation]) for z in (-1.5, 1.5)])
        at, value = self.polish(starts, free)
        order = np.argsort(-np.where(self.on_sensor(at[:, 0], at[:, 1]), value, -np.inf))
        return at[order], value[order]

    def marginal(self, theta, near, known=None):
        """Integrated over the centroid and the pointing, on grids that close in on rows `near`."""
        deviation = self.setup.sorter.pointing_std if self.aimed else 0

        def grid(f, seeds, reach):
            rungs = np.geomspace(1e-5, reach, 24)
            x = np.unique(np.add.outer(np.unique(seeds.round(4)), np.r_[-rungs, 0, rungs]).round(6))
            y = f(x)
            for _ in range(8):
                # A cell that may hold some weight is halved until it is smooth.
                near_top = ndimage.maximum_filter1d(y, 3) > y.max() - 9
                rough = ndimage.maximum_filter1d(abs(np.diff(y)).clip(0, 9), 3) > 0.7
                split = (near_top[1:] | near_top[:-1]) & (rough | (np.diff(x) > 0.15))
                if not split.any() or x.size > 2000:
                    break
                new = (x[1:] + x[:-1])[split] / 2
                order = np.argsort(np.r_[x, new])
                x, y = np.r_[x, new][order], np.r_[y, f(new)][order]
            return x, y + np.log(np.gradient(x))

        def camera(centroid):
            values = self.value(self.camera, theta, centroid)
            return values - 40 * ~self.on_sensor(theta, centroid)

        theta = np.float64(theta)
        if not self.seen:
            places, weights = np.array([known]), np.zeros(1)
        elif deviation:
            places, weights = grid(camera, near[:, 1], 6)
        else:
            joint = grid(lambda c: camera(c) + self.value(self.sorter, theta, c), near[:, 1], 6)
            return special.logsumexp(joint[1])
        if not deviation:
            return self.value(self.sorter, theta, places)[0]
        if self.seen:
            # The grid must be finer than the pointing's prior, which is laid over it.
            top = places[weights > weights.max() - 12]
            fine = np.arange(top.min(), top.max(), max(deviation, np.ptp(top) / 600))
            places = np.union1d(places, fine)
            weights = camera(places) + np.log(np.gradient(places))

        def seen_at(apparent):
            prior = weights - ((apparent[:, None] - places) / deviation) ** 2 / 2
            return special.logsumexp(prior, 1) + self.value(self.sorter, theta, apparent)

        seeds = np.r_[near[:, 1] + near[:, 2], max(self.aimed, key=lambda a: self.aimed[a][1])]
        scan = seeds[-1] + np.linspace(-1.5, 1.5, 601)
        values = self.value(self.sorter, theta, scan)
        needles = scan[values == ndimage.maximum_filter1d(values, 5)][:6]
        return special.logsumexp(grid(seen_at, np.r_[seeds, needles], 6)[1])

    def everywhere(self, theta):
        """Places that touch the sensor, and the likelihood at each with no pointing error."""
        low, high = self.edges[[0, -1]] - theta * np.array(self.ends[::-1])
        places = np.arange(low - 2, high + 2, 0.05)
        theta = np.float64(theta)
        return places, self.value(self.camera, theta, places) + self.value(
            self.sorter, theta, places
        )

    def diffuse(self, theta):
        """Whether the place is uncertain by more than the grids of `marginal` reach."""
        places, values = self.everywhere(theta)
        return np.ptp(places[values > values.max() - 3]) > 6

    def anywhere(self, theta):
        """Integrated over all of those places that keep the object on the sensor."""
        places, values = self.everywhere(theta)
        return special.logsumexp(values - 40 * ~self.on_sensor(theta, places))
