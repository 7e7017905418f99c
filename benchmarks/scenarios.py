"""Simulated pairs of series, with and without a common oscillation.

Frequencies are in cycles per sample, and the noise has unit variance unless stated.
Nothing here uses the package, so that it is independent truth for the tests too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

Null = Callable[[Generator, int], np.ndarray]


def frequency(rng: Generator) -> float:
    """Draw a frequency."""
    return rng.uniform(0.05, 0.45)


def white(rng: Generator, n: int) -> np.ndarray:
    """Return two independent white series."""
    return rng.standard_normal((2, n))


def red(rng: Generator, n: int, memory: float) -> np.ndarray:
    """Return a stationary AR(1) series of unit variance."""
    burn = int(10 / (1 - memory))
    drive = rng.standard_normal(n + burn) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], drive)[burn:]


def sinusoid(rng: Generator, n: int, f: float, rms: float) -> np.ndarray:
    """Return a sinusoid of random phase."""
    return np.sqrt(2) * rms * np.cos(2 * np.pi * (f * np.arange(n) + rng.random()))


def mode(rng: Generator, n: int, f: float, tau: float, rms: float) -> np.ndarray:
    """Return an AR(2) series with amplitude e-folding time tau, scaled to this rms."""
    radius, burn = np.exp(-1 / tau), int(8 * tau)
    poles = [1, -2 * radius * np.cos(2 * np.pi * f), radius**2]
    series = lfilter([1], poles, rng.standard_normal(n + burn))[burn:]
    return series * rms / series.std()


def with_gaps(rng: Generator, pair: np.ndarray) -> np.ndarray:
    """Remove 30 of every 100 samples from both series, and 5 % more at random."""
    periodic = np.arange(pair.shape[1]) % 100 >= 70
    return np.where(periodic | (rng.random(pair.shape) < 0.05), np.nan, pair)


def rich(rng: Generator, n: int, kind: int) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the frequencies of many lines, of a comb of modes or of a transit.

    How near a row must be to one of them, and the signal itself, follow.
    """
    if kind == 0:
        truth = rng.uniform(0.05, 0.45, 40)
        waves = [sinusoid(rng, n, f, 10 ** rng.uniform(-1, 1.3)) for f in truth]
        return truth, 0.5 / n, np.sum(waves, axis=0)
    if kind == 1:
        truth = rng.uniform(0.1, 0.15) + rng.uniform(0.01, 0.02) * np.arange(15)
        tau = rng.uniform(300, 1500)
        waves = [mode(rng, n, f, tau, 10 ** rng.uniform(-0.8, 0)) for f in truth]
        return truth, 1 / n + 0.6 / tau, np.sum(waves, axis=0)
    period = rng.uniform(80, 600)
    distance = np.abs((np.arange(n) / period + rng.random()) % 1 - 0.5)
    dip = np.clip(4 - 4 * distance / rng.uniform(0.015, 0.05), 0, 1)
    return np.arange(1, period / 2) / period, 0.5 / n, -rng.uniform(3, 30) * dip


def _delayed(rng: Generator, n: int, delay: int = 3) -> np.ndarray:
    shared = red(rng, n + delay, 0.8)
    return white(rng, n) + np.array([shared[delay:], shared[:-delay]])


def _hump(rng: Generator, n: int, f: float, rms: float = 1.0) -> np.ndarray:
    return white(rng, n) + mode(rng, n, f, 1 / (np.pi * f), rms)


def _lines(rng: Generator, n: int, count: int, rms: float) -> np.ndarray:
    return sum(sinusoid(rng, n, frequency(rng), rms) for _ in range(count))


def _in_x(pair: np.ndarray, extra: np.ndarray) -> np.ndarray:
    return np.array([pair[0] + extra, pair[1]])


def _apart(rng: Generator, distance: float) -> np.ndarray:
    while True:
        pair = rng.uniform(0.05, 0.45, 2)
        if np.ptp(pair) >= distance:
            return pair


def _other_modes(rng: Generator, n: int) -> np.ndarray:
    return white(rng, n) + [mode(rng, n, f, 300, 1) for f in _apart(rng, 0.05)]


def _lines_in_each(rng: Generator, n: int) -> np.ndarray:
    chosen = rng.permutation(np.arange(0.05, 0.45, 0.02))[:6] + rng.uniform(0, 0.015, 6)
    lines = [sinusoid(rng, n, f, 10 ** rng.uniform(-0.5, 1.5)) for f in chosen]
    return white(rng, n) + np.reshape(lines, (2, 3, n)).sum(axis=1)


def _walks(rng: Generator, n: int) -> np.ndarray:
    return with_gaps(rng, white(rng, n) + 0.5 * white(rng, n).cumsum(axis=1))


def _rising(rng: Generator, n: int) -> np.ndarray:
    return white(rng, n) * np.interp(np.arange(n), [2 * n / 3, n], [1, 5])


def _spikes(rng: Generator, n: int) -> np.ndarray:
    pair = white(rng, n)
    pair[:, rng.choice(n, 10, replace=False)] += 20
    return pair


def _flares(rng: Generator, n: int) -> np.ndarray:
    onsets = (rng.random(n) < 0.008) * (3 + 10 * rng.pareto(2, n))
    return white(rng, n) + lfilter([1], [1, -0.7], onsets)


def _steep(rng: Generator, n: int) -> np.ndarray:
    return white(rng, n) + 10 * lfilter([0.05], [1, -0.95], red(rng, n, 0.95))


def _everything(rng: Generator, n: int) -> np.ndarray:
    pair = rng.standard_t(4, (2, n)) + _rising(rng, n) + 2 * red(rng, n, 0.97)
    return with_gaps(rng, _in_x(pair, _lines(rng, n, 2, 3) + np.arange(n) * 0.01))


def _two_runs(rng: Generator, n: int) -> np.ndarray:
    pair = white(rng, n) + red(rng, n, 0.9)
    pair[:, n // 5 : -n // 5] = np.nan
    return pair


def _lone_transit(rng: Generator, n: int) -> np.ndarray:
    distance = np.abs(np.arange(n) - rng.uniform(0.2, 0.8) * n) / rng.uniform(5, 60)
    return white(rng, n) - 10 ** rng.uniform(0.5, 2) * np.clip(5 - 5 * distance, 0, 1)


def _high_passed(rng: Generator, n: int) -> np.ndarray:
    walk = rng.standard_normal(n).cumsum()
    return white(rng, n) + walk - uniform_filter1d(walk, int(rng.uniform(40, 300)))


def _nightly(rng: Generator, n: int) -> np.ndarray:
    nights = np.flatnonzero(rng.random(n // 8) < 0.5)
    seen = np.isin(np.arange(n), 8 * nights + rng.integers(0, 3, len(nights)))
    return np.where(seen, white(rng, n) + 5 * red(rng, n, 0.99), np.nan)


def _near_modes(rng: Generator, n: int) -> np.ndarray:
    pair = frequency(rng) + np.array([0, rng.uniform(3, 10) / (np.pi * 300)])
    modes = [mode(rng, n, f, 300, 10 ** rng.uniform(-0.3, 0.7)) for f in pair]
    return white(rng, n) + modes


#: The standard pairs with no common oscillation: how each is made, and its length.
NULLS: dict[str, tuple[Null, int]] = {
    "white": (white, 2000),
    "red": (lambda r, n: np.array([red(r, n, 0.95), red(r, n, 0.95)]), 2000),
    "shared red": (lambda r, n: white(r, n) + red(r, n, 0.9), 2000),
    "shared white": (lambda r, n: white(r, n) + r.standard_normal(n), 2000),
    "delayed": (_delayed, 2000),
    "shared hump": (lambda r, n: _hump(r, n, frequency(r)), 2000),
    "lines in one": (lambda r, n: _in_x(white(r, n), _lines(r, n, 3, 0.5)), 2000),
    "other modes": (_other_modes, 2000),
    "gaps": (_walks, 2000),
    "changing noise": (_rising, 2000),
    "heavy tails": (lambda r, n: r.standard_t(3, (2, n)), 2000),
    "counts": (lambda r, n: r.poisson(0.5, (2, n)).astype(float), 2000),
    "spikes": (_spikes, 2000),
    "short": (lambda r, n: np.array([red(r, n, 0.7), red(r, n, 0.7)]), 300),
}

#: Harder and mixed kinds, at other lengths.
HARDER_NULLS: dict[str, tuple[Null, int]] = {
    "white, N = 64": (white, 64),
    "white, N = 20,000": (white, 20_000),
    "nearly identical": (lambda r, n: 0.1 * white(r, n) + red(r, n, 0.8), 2000),
    "long delay": (lambda r, n: _delayed(r, n, 40), 3000),
    "low shared hump": (lambda r, n: _hump(r, n, r.uniform(0.005, 0.03), 2), 2000),
    "steep shared knee": (_steep, 4000),
    "shared walk, gaps": (
        lambda r, n: with_gaps(r, white(r, n) + r.standard_normal(n).cumsum()),
        3000,
    ),
    "two distant runs": (_two_runs, 3000),
    "half missing": (
        lambda r, n: np.where(r.random(n) < 0.5, np.nan, white(r, n) + red(r, n, 0.9)),
        2000,
    ),
    "strong lines in each": (_lines_in_each, 2000),
    "faint lines in one": (
        lambda r, n: _in_x(white(r, n), _lines(r, n, 10, 0.1)),
        2000,
    ),
    "mode in one, gaps": (
        lambda r, n: with_gaps(
            r, _in_x(white(r, n) + red(r, n, 0.5), mode(r, n, frequency(r), 200, 2))
        ),
        2000,
    ),
    "modes 3-10 widths apart": (_near_modes, 3000),
    "lone transit": (_lone_transit, 3000),
    "shared flares": (_flares, 3000),
    "sparse counts": (lambda r, n: r.poisson(0.02, (2, n)).astype(float), 5000),
    "high-passed walk": (_high_passed, 2000),
    "one visit a night": (_nightly, 3000),
    "everything at once": (_everything, 3000),
}


@dataclass(frozen=True)
class Signal:
    """A weak common oscillation in white noise; a sinusoid if ``tau`` is infinite."""

    tau: float
    rms: float
    simultaneous: bool = True
    n: int = 5000

    @property
    def tolerance(self) -> float:
        """How near a row must be to count as finding it."""
        return max(2 / self.n, 0.5 / self.tau)

    def draw(self, rng: Generator) -> tuple[np.ndarray, float]:
        """Return a pair and its frequency."""
        f, n = frequency(rng), self.n
        if np.isinf(self.tau):
            return white(rng, n) + sinusoid(rng, n, f, self.rms), f
        count = 1 if self.simultaneous else 2
        return white(rng, n) + [
            mode(rng, n, f, self.tau, self.rms) for _ in range(count)
        ], f


SIGNALS = {
    "sinusoid, 0.06": Signal(np.inf, 0.06),
    "tau 1000, 0.07": Signal(1000, 0.07),
    "tau 300, 0.08": Signal(300, 0.08),
    "tau 100, 0.10": Signal(100, 0.10),
    "tau 1000, 0.08, separate": Signal(1000, 0.08, simultaneous=False),
}
