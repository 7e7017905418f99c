"""Find trains of transits or pulses.

Their harmonics are so many that together they pass for the continuum, and their events
so sharp that they pass for outliers. So a period is sought in the autocorrelation, with
the outliers left in.
"""

import numpy as np
from scipy import fft

from .._noise.continuum import fit_continuum
from .._noise.fourier import local_maxima
from .._noise.outliers import CLIP
from .._records import Array
from .evidence import FEWEST_CYCLES
from .harmonics import (
    MOST_HARMONICS,
    STRONG,
    harmonics_of,
    is_sideband,
    is_subharmonic,
    log_ratio,
    spare_repeats,
)
from .least_squares import adopt
from .model import Model
from .sums import power


def add_train(model: Model) -> bool:
    """Add a train of transits or pulses, if there is one; return whether there was."""
    for c in range(model.n_channels):
        series, snr = _with_outliers(model, c)
        lag = _repeating_lag(model, snr)
        if lag is None:
            continue
        trials = [_refine(model, snr, lag[0] / n, lag[1] / n) for n in (1, 0.5, 2, 3)]
        evidence, fundamental, count = max(trials)
        # There are about as many periods to try as there are samples.
        clear = evidence > np.log(len(series)) + 5 and not is_sideband(
            model, c, fundamental
        )
        if clear and _recurs(series, fundamental, count):
            return _add_harmonics(model, fundamental, count)
    return False


def _with_outliers(model: Model, c: int) -> tuple[Array, Array]:
    """Return a channel's innovations, with outliers at the limit, and their power."""
    whitener, signs = model.whiteners[c], model.outlier_signs[c]
    series = whitener.on_samples(
        whitener.weigh(whitener.innovations(model.residuals[c]))
    )
    series = series * whitener.observed
    rms = np.sqrt(series @ series / whitener.observed.sum())
    # Gaussian noise has one outlier in 16,000.
    if np.count_nonzero(signs) < 3 + len(signs) / 4000:
        snr = power(model.transform[c] * model.colour[c]) / model.level[c]
    else:
        series = series + CLIP * rms * signs
        snr = power(model.clocks[c].spectrum(series))
        snr /= fit_continuum(snr, model.basis, model.window.redundancy[c]).level(
            model.frequency
        )
    return np.where(whitener.observed | (signs != 0), series / rms, np.nan), snr


def _repeating_lag(model: Model, snr: Array) -> tuple[float, float] | None:
    """Return the first clear peak of the autocorrelation, and how sharp it is."""
    n_samples, found = model.channels.n_samples, []
    excess = np.minimum(snr, STRONG) - 1
    count = len(snr) - 1
    while count > 40:
        part = excess[:count] - excess[:count].mean()
        size = fft.next_fast_len(4 * count, real=True)
        sums = np.fft.irfft(part, size) * size / 2
        # Each lag is a sum over the pairs of samples that are that far apart.
        step = model.size / size
        lags = np.arange(int(n_samples / (FEWEST_CYCLES - 0.5) / step)) * step
        overlap = np.maximum(model.window.overlap(lags.astype(int)), 0.02)
        variance = part @ part / 2 * overlap * model.window.points_per_bin(0.5)
        sigmas = sums[: len(lags)] / np.sqrt(variance)
        peaks = local_maxima(sigmas, 5.0)
        peaks = peaks[peaks > 16]  # room for four harmonics
        if len(peaks):
            first = peaks[np.argmax(sigmas[peaks] > 0.6 * sigmas[peaks].max())]
            found.append((sigmas[peaks].max(), lags[first], step))
        count //= 3
    return max(found)[1:] if found else None


def _refine(
    model: Model, snr: Array, period: float, error: float
) -> tuple[float, float, int]:
    """Return the evidence for a family near a period, its fundamental and length."""
    n_samples = model.channels.n_samples
    if not 4 < period < n_samples / (FEWEST_CYCLES - 0.5):
        return -np.inf, 0.0, 0
    order = np.arange(1, min(int(period / max(2, 2 * error)), MOST_HARMONICS) + 1)
    steps = int(1.5 * error / period**2 * len(order) * model.size) + 1
    trials = 1 / period + np.arange(-steps, steps + 1) / (len(order) * model.size)
    sums = np.zeros(len(trials))
    for k in order:
        sums += np.minimum(snr[model.index(k * trials)], 5 * STRONG)
    fundamental = trials[np.argmax(sums)]
    # Against the power between them, so that a hump or a comb of modes is no family.
    aside = min(fundamental / 2, 3 * model.window.resolution) * np.array(
        [-1, -0.7, 0.7, 1]
    )
    between = snr[model.index(order[:, None] * fundamental + aside)].mean(axis=1)
    powers = snr[model.index(order * fundamental)] / np.maximum(between, 1)
    evidence = np.cumsum(log_ratio(powers))
    count = int(np.argmax(evidence)) + 1
    enough = np.sum(powers[:count] > 2) >= 4
    enough &= not is_subharmonic(powers[:count], order[:count])
    return (float(evidence.max()) if enough else -np.inf), float(fundamental), count


def _recurs(series: Array, fundamental: float, count: int) -> bool:
    """Whether the typical cycle shows the pattern, and not just two flares do."""
    seen = np.flatnonzero(np.isfinite(series))
    cycle, phase = np.divmod(seen * fundamental, 1)
    n_bins = min(2 * count, int(1 / fundamental))
    cells = cycle.astype(int) * n_bins + (phase * n_bins).astype(int)
    sums, counts = (
        np.bincount(cells, terms, (int(cycle[-1]) + 1) * n_bins).reshape(-1, n_bins)
        for terms in (series[seen], np.ones(len(seen)))
    )
    pattern = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    others = (sums.sum(axis=0) - sums) / np.maximum(counts.sum(axis=0) - counts, 1)
    coverage = counts @ pattern**2
    covered = coverage > 0.5 * coverage.max()
    depths = np.sort(np.sum(sums * others, axis=1)[covered] / coverage[covered])
    return len(depths) > 2 and np.median(depths[:-2]) > 0.3 * depths.mean()


def _add_harmonics(model: Model, fundamental: float, count: int) -> bool:
    """Add harmonics, in place of whatever stood for them."""
    sinusoids, resolution = model.sinusoids, model.window.resolution

    def is_covered(frequency: Array) -> Array:
        order = np.rint(frequency / fundamental).clip(1, count)
        return np.abs(frequency - order * fundamental) < resolution / 2

    stale = is_covered(sinusoids.frequency)
    # A family goes whole, and only for one that has all its harmonics.
    share = np.bincount(sinusoids.family, stale) / np.maximum(
        np.bincount(sinusoids.family), 1
    )
    kept = sinusoids[share[sinusoids.family] < 0.7]
    family = harmonics_of(model, fundamental, np.arange(1, count + 1))
    spare_repeats(model, np.array([fundamental]))
    model.restore_spared()
    return adopt(model, kept + family)
