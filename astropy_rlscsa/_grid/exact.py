"""Recognise stamps that lie exactly on a fine grid which they fill sparsely.

Rounded stamps lie on a fine grid too. But their steps take just two neighbouring
values, or differ so little that the coarse grid describes them well.
"""

import numpy as np

from .._records import Array
from .._series.series import Series
from .checks import MAX_GRID_POINTS, MIN_FILL
from .steps import a_few

#: How far from a grid point an exact stamp may be, in steps of that grid.
_EXACT = 0.02
#: Steps that change by less than this part from one to the next are even enough.
_LEAST_SCATTER = 0.08


def exact_grid(series: list[Series]) -> float | None:
    """The step of the fine grid that all the series lie on, if any is scattered."""
    steps = [np.diff(one.elapsed) for one in series]
    scattered = [own for own in steps if _are_scattered(own)]
    quantum = _quantum(scattered[0]) if scattered else None
    if quantum is None or not _is_sparse(np.rint(scattered[0] / quantum)):
        return None
    for own in steps:
        n_points = own.sum() / quantum
        fits = n_points <= min(len(own) / MIN_FILL, MAX_GRID_POINTS / len(steps))
        if not fits or not _is_on_grid(own, quantum):
            return None
    return quantum


def _short(steps: Array) -> Array:
    """The steps that a grid at the usual step would not take for gaps."""
    return steps[steps < 1.7 * np.median(steps[:: len(steps) // 2048 + 1])]


def _are_scattered(steps: Array) -> bool:
    short = _short(steps)
    return bool(np.abs(np.diff(short)).sum() > _LEAST_SCATTER * short.sum())


def _is_sparse(whole: Array) -> bool:
    """Whether steps, in grid points, vary in a way that nothing else explains."""
    short = _short(whole)
    cadence = short[
        np.abs(short - np.quantile(short, 0.05, method="lower")) <= 1
    ].mean()
    not_rounding = np.abs(short - cadence * np.rint(short / cadence)) >= 1
    not_drift = np.abs(np.diff(short)) > 1
    _, counts = np.unique(short, return_counts=True)
    not_two_cadences = np.sort(counts)[:-2]
    fewest = min(not_rounding.sum(), not_drift.sum(), not_two_cadences.sum())
    return bool(fewest > a_few(len(short)))


def _quantum(steps: Array) -> float | None:
    """The longest duration of which every step is a multiple, if it is not tiny."""
    short = np.sort(_short(steps))
    spacings = np.diff(short, prepend=0)
    spacings = spacings[spacings > MIN_FILL * steps.mean() / 2]
    for parts in (1, 2, 3) if len(spacings) else ():
        quantum = spacings.min() / parts
        # Each estimate is good enough to count the points in longer steps.
        for some in (short[:8], short, steps):
            quantum = some.sum() / max(np.rint(some / quantum).sum(), 1)
        if _is_on_grid(steps, quantum):
            return float(quantum)
    return None


def _is_on_grid(steps: Array, quantum: float) -> bool:
    ratio = steps / quantum
    return bool(np.abs(ratio - np.maximum(np.rint(ratio), 1)).max() < _EXACT)
