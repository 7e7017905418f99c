"""Bin series of any times onto a grid whose step the user chose."""

import warnings
from dataclasses import replace

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._records import Array, Channels
from .._series.series import MIN_SAMPLES, Series
from . import checks
from .drift import NEGLIGIBLE
from .layout import Layout, Request, spread_drift, spread_values, spread_weights
from .sampling import UnevenError
from .shares import is_steady, shares
from .steps import usual_step

_GAIN_POINTS = 65
#: Cells per bin in the histogram of how far samples lie from their bin's mean time.
_CELLS = 256
#: Where the first edge may stand, in steps before the first sample; the best first.
_LEADS = np.array([8, 4, 12, 6, 10, 2, 14, 7, 9, 5, 11, 3, 13]) / 16


def bin_layout(series: list[Series], request: Request, cadence: float) -> Layout:
    """Average each series in bins, which keep their mean time and their weight."""
    edges, indices, n_samples = place_bins(series, request, cadence)
    binned, gains = [], []
    for one, edge, index in zip(series, edges, indices, strict=True):
        means, gain = _average(one, (one.elapsed - edge) / cadence, index, n_samples)
        binned.append(means)
        gains.append(gain)

    strays = [one.elapsed for one in binned]
    levels = np.array([np.median(stray) for stray in strays])
    strays = [stray - level for stray, level in zip(strays, levels, strict=True)]
    offsets = (levels - levels[0]) * request.simultaneous
    offsets[np.abs(offsets) < 1e-9] = 0.0
    furthest = [float(np.abs(stray).max()) for stray in strays]
    drifts = [
        stray if size > NEGLIGIBLE else None
        for stray, size in zip(strays, furthest, strict=True)
    ]
    channels = Channels(
        values=spread_values(binned, indices, n_samples),
        n_x=request.n_x,
        offsets=offsets,
        drift=spread_drift(drifts, indices, n_samples),
        simultaneous=request.simultaneous,
        weights=spread_weights(binned, indices, n_samples),
        binning_gain=None if np.allclose(gains, 1) else np.array(gains),
    )
    return Layout(
        channels=channels,
        cadence=cadence,
        starts=edges + levels * cadence,
        furthest_stray=max(furthest),
        nyquist=_nyquist(series, cadence),
    )


def place_bins(
    series: list[Series], request: Request, cadence: float
) -> tuple[Array, list[Array], int]:
    """The first edge on each series' clock, its occupied bins, and the grid's length.

    Raises if these bins will not do, before anything of their number is allocated.
    """
    if request.simultaneous:
        times = [s.elapsed + t for s, t in zip(series, request.origins, strict=True)]
        edges = _first_edge(times, cadence) - request.origins
    else:
        edges = np.array([_first_edge([one.elapsed], cadence) for one in series])
    indices = [
        np.floor((one.elapsed - edge) / cadence)
        for one, edge in zip(series, edges, strict=True)
    ]
    length = min(index[-1] for index in indices) + 1
    checks.check_size(length * len(series))
    indices = [np.unique(index[(index >= 0) & (index < length)]) for index in indices]
    for one, index in zip(series, indices, strict=True):
        if len(index) < MIN_SAMPLES:
            raise UnevenError(
                f"{one.label} fills only {len(index)} bins of {one.describe(cadence)} "
                f"where it is analysed, and at least {MIN_SAMPLES} are needed"
            )
        checks.check_fill(one, index, length, request.simultaneous, request.gaps)
    return edges, [index.astype(np.intp) for index in indices], int(length)


def _first_edge(times: list[Array], cadence: float) -> float:
    """An edge just before the overlap, placed to keep all edges away from stamps.

    Stamps on an edge would fall to either side by their rounding.
    """
    start = max(time[0] for time in times)
    steps = [np.diff(time) for time in times]
    step = min(
        cadence, *(usual_step(own[own > 0]) for own in steps if own.any()), np.inf
    )
    clearance = np.zeros(len(_LEADS))
    for time in times:
        some = time[np.linspace(0, len(time) - 1, 1000).astype(int), None]
        past = (some - start + _LEADS * step) % cadence
        nearest = np.minimum(past, cadence - past) / step
        clearance += np.minimum(nearest, 0.125).sum(axis=0)
    return float(start - _LEADS[clearance.round(3).argmax()] * step)


def _average(
    series: Series, position: Array, index: Array, n_samples: int
) -> tuple[Series, Array]:
    """The occupied bins, timed in cadences from their first edges, and their gain."""
    weights = np.ones(len(position)) if series.weights is None else series.weights
    level = series.values[0]
    # The last slot takes whatever falls outside the occupied bins.
    slot = np.full(n_samples + 1, len(index))
    slot[index] = np.arange(len(index))
    parts = [
        (slot[np.clip(bins, -1, n_samples).astype(np.intp)], bins, which, share)
        for bins, which, share in shares(position)
    ]
    sums = np.zeros((4, len(index) + 1))
    for slots, bins, which, share in parts:
        terms = 1, share, position[which] - bins, series.values[which] - level
        for row, term in zip(sums, terms, strict=True):
            row += np.bincount(slots, share * weights[which] * term, len(row))
    total, squares, times, values = sums[:, :-1]
    times = times / total

    spread = np.zeros(4 * _CELLS)
    for slots, bins, which, share in parts:
        inside = slots < len(index)
        distance = (position[which] - bins)[inside] - times[slots[inside]]
        cells = np.rint(np.abs(distance) * _CELLS).astype(np.intp)
        spread += np.bincount(cells, (share * weights[which])[inside], len(spread))
    cycles = np.outer(
        np.linspace(0, 0.5, _GAIN_POINTS), np.arange(len(spread)) / _CELLS
    )
    gain = np.cos(2 * np.pi * cycles) @ spread / spread.sum()
    means = replace(
        series,
        elapsed=times,
        values=level + values / total,
        weights=total**2 / squares,
        rows=index,
    )
    return means, gain


def _nyquist(series: list[Series], cadence: float) -> float:
    """Bins shorter than a series' own step add only mirror images of its spectrum."""
    steps = [
        usual_step(np.diff(one.elapsed)) if is_steady(one.elapsed) else 0.0
        for one in series
    ]
    slowest, step = series[np.argmax(steps)], float(max(steps))
    if step < 1.01 * cadence:
        return 0.5
    warnings.warn(
        f"{slowest.label} is sampled every {slowest.describe(step)}, more slowly than "
        f"the cadence of {slowest.describe(cadence)}. Periods under "
        f"{slowest.describe(2 * step)} would be mirror images, and are searched only "
        "if you set the band. A cadence of at least that step is safer.",
        AstropyUserWarning,
        stacklevel=2,
    )
    return 0.5 * cadence / step
