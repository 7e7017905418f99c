"""Which bins each sample goes to.

Even samples whose step does not divide the bin would fill the bins in a repeating
pattern, such as 2, 2, 1. That modulates every oscillation, and so gives it false
sidebands. Such samples are shared between neighbouring bins by a quadratic B-spline
three steps wide, after which all bins have the same weight, centre and width.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._records import Array

#: Samples in a stretch whose step is measured; enough to average rounding away.
_STRETCH = 128
#: A step may miss dividing the bin by this part of itself, which leaves sidebands
#: under 0.3 % at half the Nyquist frequency.
_MISFIT = 0.005


def steady_steps(time: Array) -> Array:
    """The step around each sample, or NaN where the sampling is not even."""
    steps = np.diff(time)
    size = min(_STRETCH, len(steps))
    count = len(steps) // size
    stretches = steps[: count * size].reshape(count, size)
    median = np.median(stretches, axis=1, keepdims=True)
    near = np.abs(stretches - median) < 0.15 * median
    n_near = near.sum(axis=1)
    mean = np.sum(stretches, axis=1, where=near) / np.maximum(n_near, 1)
    mean[n_near <= size / 2] = np.nan
    return mean[np.minimum(np.arange(len(time)) // size, count - 1)]


def is_steady(time: Array) -> bool:
    """Whether most of a series is evenly sampled, at one step or several."""
    return bool(np.isnan(steady_steps(time)).mean() < 0.5)


def shares(position: Array) -> Iterator[tuple[Array, Any, Any]]:
    """Yield bins, the samples that go to them, and the share of each that does.

    Bin ``n`` holds the positions from ``n`` to ``n + 1``.
    """
    own = np.floor(position)
    step = steady_steps(position)
    misfit = np.abs(1 / step - np.rint(1 / step))
    is_ragged = (step < 1) & (misfit > _MISFIT)
    if np.count_nonzero(is_ragged) <= len(position) // 10:
        yield own, slice(None), 1.0
        return
    step = np.minimum(np.where(np.isnan(step), np.nanmedian(step), step), 1)
    for shift in range(-2, 3):
        start = own + shift - position
        share = _spline_area((start + 1) / step) - _spline_area(start / step)
        which = np.flatnonzero(share > 0)
        yield own[which] + shift, which, share[which]


def _spline_area(x: Array) -> Array:
    """The area up to ``x`` under the quadratic B-spline from -1.5 to 1.5."""
    size = np.abs(x)
    tail = (np.maximum(1.5 - size, 0) ** 3 - 3 * np.maximum(0.5 - size, 0) ** 3) / 6
    return np.where(x < 0, tail, 1 - tail)
