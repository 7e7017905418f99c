"""Mend the odd stamp in a series that is otherwise sound, and say so."""

import warnings

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._series.series import MIN_SAMPLES, Series, check_usable
from .sampling import UnevenError
from .steps import a_few

#: More samples than this beyond a long gap are a run of their own.
_MOST_STRAYS = 3


def drop_strays(series: Series) -> Series:
    """Leave out lone stamps far from the rest.

    They say next to nothing of a frequency, yet would set the length of the grid and
    with it the resolution.
    """
    time, most = series.elapsed, _MOST_STRAYS
    far = (time[-most - 1] - time[most]) / 2
    early = np.flatnonzero(np.diff(time[: most + 1]) > far)
    late = np.flatnonzero(np.diff(time[-most - 1 :]) > far)
    start = early[-1] + 1 if len(early) else 0
    stop = len(time) - (most - late[0] if len(late) else 0)
    if not far or not MIN_SAMPLES <= stop - start < len(time):
        return series
    rows = " and row ".join(map(str, [*series.rows[:start], *series.rows[stop:]]))
    distance = max(time[start] - time[0], time[-1] - time[stop - 1])
    warnings.warn(
        f"{series.label} has a stray time stamp in row {rows}, "
        f"{series.describe(distance)} from the rest, which is left out. If it is "
        "mistyped, correct it.",
        AstropyUserWarning,
        stacklevel=2,
    )
    return series.take(slice(start, stop))


def average_repeats(series: Series) -> Series:
    """Average the values at a repeated stamp, if there are only a few."""
    same = np.diff(series.elapsed) == 0
    count = np.count_nonzero(same)
    if not count:
        return series
    one, other = sorted(series.rows[same.argmax() :][:2])
    found = (
        f"{series.label} repeats a time stamp with different values, in rows {one} and "
        f"{other} ({count} such repeats in all)"
    )
    if count > a_few(len(same)):
        raise UnevenError(
            f"{found}. If the stamps were rounded, use more digits; if the rows are of "
            "several filters or stars, choose one"
        )
    warnings.warn(f"{found}. They are averaged.", AstropyUserWarning, stacklevel=2)
    series = series.averaged(same)
    check_usable(series.values, series.label)
    return series
