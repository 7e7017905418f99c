"""Lay evenly sampled series on the grid that their own stamps define."""

from dataclasses import replace

import numpy as np

from .._records import Array, Channels
from .._series.series import Series
from . import checks
from .binning import bin_layout
from .drift import slow_drift
from .exact import exact_grid
from .layout import Layout, Request, spread_drift, spread_values, spread_weights
from .match import match_indices
from .nightly import is_nightly
from .steps import Numbering, merge_shared_points, number_samples
from .tidy import average_repeats

#: In cadences: the most drift that the search can allow for.
_FURTHEST_STRAY = 8


def fit_layout(series: list[Series], request: Request) -> Layout:
    """Check the sampling, and fit one grid to all the stamps."""
    series = [average_repeats(one) for one in series]
    fine = exact_grid(series)
    merged = [merge_shared_points(one, number_samples(one, fine)) for one in series]
    series, numberings = [pair[0] for pair in merged], [pair[1] for pair in merged]
    checks.check_cadences(series, numberings)

    origins, simultaneous = request.origins, request.simultaneous
    indices, kept, n_samples = _place(series, numberings, origins, simultaneous)
    for one, index in zip(series, indices, strict=True):
        checks.check_fill(one, index, n_samples, simultaneous, request.gaps)
    checks.check_size(n_samples * len(series))

    whole = series
    series = [one.take(part) for one, part in zip(series, kept, strict=True)]
    cadence, starts, strays = _fit_grid(indices, [one.elapsed for one in series])
    odd_steps = max(numbering.n_odd for numbering in numberings)
    if max(np.abs(stray).max() for stray in strays) > _FURTHEST_STRAY:
        # The Earth's motion, over a long run at a short cadence. Each sample goes to
        # the nearest grid point, which now and then is skipped or taken twice.
        checks.check_wandering(series, strays, n_samples)
        layout = bin_layout(whole, replace(request, gaps="allow"), cadence)
        return replace(layout, odd_steps=odd_steps)
    offsets = np.zeros(len(series))
    if simultaneous:
        for channel in range(1, len(series)):
            shift = _relative_stray(
                indices[channel], strays[channel], indices[0], strays[0]
            )
            strays[channel] -= shift
            starts[channel] += shift * cadence
        offsets = (origins + starts - starts[0]) / cadence
        offsets[np.abs(offsets) < 1e-9] = 0.0
    # The hours of nightly visits are real, and not rounding to be smoothed away.
    drifts = [
        stray if is_nightly(one, cadence) else slow_drift(index, stray, own.jitter)
        for one, index, stray, own in zip(
            series, indices, strays, numberings, strict=True
        )
    ]
    channels = Channels(
        values=spread_values(series, indices, n_samples),
        n_x=request.n_x,
        offsets=offsets,
        drift=spread_drift(drifts, indices, n_samples),
        simultaneous=simultaneous,
        weights=spread_weights(series, indices, n_samples),
    )
    return Layout(
        channels=channels,
        cadence=cadence,
        starts=starts,
        furthest_stray=float(max(np.abs(stray).max() for stray in strays)),
        odd_steps=odd_steps,
    )


def _place(
    series: list[Series],
    numberings: list[Numbering],
    origins: Array,
    simultaneous: bool,
) -> tuple[list[Array], list[slice], int]:
    """The grid points and the samples that all series span, and the grid's length."""
    indices = [numbering.index for numbering in numberings]
    if simultaneous and len(series) > 1:
        times = [s.elapsed + origin for s, origin in zip(series, origins, strict=True)]
        indices = match_indices(times, numberings)
    low = max(index[0] for index in indices)
    high = min(index[-1] for index in indices)
    kept = [
        slice(*np.searchsorted(index, [low - 0.5, high + 0.5])) for index in indices
    ]
    indices = [index[part] - low for index, part in zip(indices, kept, strict=True)]
    return indices, kept, int(high - low) + 1


def _fit_grid(
    indices: list[Array], times: list[Array]
) -> tuple[float, Array, list[Array]]:
    """Fit one cadence, and a start for each series; strays are in cadences."""
    # A rough cadence comes off first, so that rounding in the sums does not matter.
    rough = (times[0][-1] - times[0][0]) / (indices[0][-1] - indices[0][0])
    centred = [index - index.mean() for index in indices]
    rests = [time - rough * index for time, index in zip(times, indices, strict=True)]
    levels = np.array([rest.mean() for rest in rests])
    moment = sum(c @ (r - m) for c, r, m in zip(centred, rests, levels, strict=True))
    slope = moment / sum(c @ c for c in centred)
    cadence = float(rough + slope)
    for rest, level, position in zip(rests, levels, centred, strict=True):
        rest -= level + slope * position
        rest /= cadence
    return cadence, levels - slope * np.array([i.mean() for i in indices]), rests


def _relative_stray(
    index: Array, stray: Array, first_index: Array, first_stray: Array
) -> float:
    """How much further a series strays than the first, where both were observed.

    This belongs to the offset: with drift, equal stamps that have different gaps
    would otherwise seem to be offset.
    """
    if np.array_equal(index, first_index):
        return 0.0
    of_first = np.full(int(max(index[-1], first_index[-1])) + 1, np.nan)
    of_first[first_index.astype(np.intp)] = first_stray
    difference = stray - of_first[index.astype(np.intp)]
    shared = ~np.isnan(difference)
    return float(difference.mean(where=shared)) if shared.any() else 0.0
