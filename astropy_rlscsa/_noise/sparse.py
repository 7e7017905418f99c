"""The noise of series with so few neighbouring samples that no spectrum shows it."""

import numpy as np
from scipy import linalg, ndimage, optimize

from .._records import Array
from . import autoregression
from .fourier import OVERSAMPLING, Clock
from .whitening import Whitener

_ENOUGH_SAMPLES = 5000
# A spectrum of free shape has about this many parameters more than a walk with noise.
_MORE_PARAMETERS = 4
# Together these measure the expected power to 6 %.
_DRAWS, _BINS_AVERAGED = 16, 16
_NODES = 256


def likelier_taps(values: Array, taps: Array) -> Array:
    """Return ``taps``, or those of a damped walk with white noise if that is likelier.

    Gaps fold a sparse series' slow noise over all frequencies, where a smooth spectrum
    cannot find it again. The likelihood of the samples themselves can.
    """
    observed = np.isfinite(values)
    walk = _fit_walk(values)
    free, simple = (Whitener(observed, t).log_likelihood(values) for t in (taps, walk))
    price = _MORE_PARAMETERS / 2 * np.log(observed.sum())
    return taps if free - price > simple else walk


def shadow(whitener: Whitener, clock: Clock) -> Array:
    """Return the share of the noise that whitening removes at aliases of slow noise.

    These dips are too narrow for the continuum, which they would lower everywhere.
    """
    rng, seen = np.random.default_rng(0), 0.0
    for _ in range(_DRAWS):
        noise = whitener.weigh(whitener.random_innovations(rng))
        seen += np.abs(clock.spectrum(noise, whitener.margin)) ** 2
    seen = ndimage.uniform_filter1d(seen, _BINS_AVERAGED * OVERSAMPLING)
    # A running median follows any slope, and spans the dips.
    points = np.linspace(0, len(seen) - 1, _NODES).astype(int)
    smooth = ndimage.median_filter(seen[points], _NODES // 5, mode="nearest")
    return np.maximum(1 - seen / np.interp(np.arange(len(seen)), points, smooth), 0)


def _fit_walk(values: Array) -> Array:
    times = np.flatnonzero(np.isfinite(values))[:_ENOUGH_SAMPLES]
    seen, steps = values[times] - values[times].mean(), np.diff(times)

    def misfit(logs: Array) -> float:
        """Return twice the negative log likelihood, at the best overall variance."""
        lifetime, ratio = np.exp(logs)
        # Less the walk's memory of the sample before, the covariance is tridiagonal.
        memory = np.append(0, np.exp(-steps / lifetime))
        diagonal = ratio * (1 - memory**2) + 1 + memory**2
        factor = linalg.cholesky_banded([-memory, diagonal])
        news = seen - memory * np.roll(seen, 1)
        squares = news @ linalg.cho_solve_banded((factor, False), news)
        return float(len(seen) * np.log(squares + 1e-300) + 2 * np.log(factor[1]).sum())

    # The log of the lifetime, and of the walk's variance over the white noise's.
    bounds = [(np.log(np.median(steps) / 2), np.log(steps.sum())), (-6.0, 12.0)]
    start = optimize.brute(misfit, bounds, Ns=5, finish=None)
    lifetime, ratio = np.exp(optimize.minimize(misfit, start, bounds=bounds).x)
    lags = np.arange(autoregression.MAX_ORDER + 1)
    return autoregression.fit_to_covariance(
        ratio * np.exp(-lags / lifetime) + (lags == 0)
    )
