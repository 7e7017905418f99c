"""The reasons why series cannot share a grid, each with its remedy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._records import Array
from .._series.series import MIN_SAMPLES, Series
from .sampling import SamplingError, UnevenError
from .steps import Numbering

#: Grid points summed over all series.
MAX_GRID_POINTS = 50_000_000
MIN_FILL = 0.01
#: The Earth's motion changes a barycentric cadence by up to 1e-4 either way.
_CADENCE_TOLERANCE = 3e-4

#: The FITS standard's names for OGIP's places.
_SAME_PLACE = {
    "TOPOCENTER": "LOCAL",
    "GEOCENTER": "GEOCENTRIC",
    "HELIOCENTER": "HELIOCENTRIC",
    "BARYCENTER": "SOLARSYSTEM",
}

_USE_INDEX = (
    'For stretches that are not simultaneous, such as two sectors, use align="index"'
)


@contextmanager
def explaining_memory_errors() -> Iterator[None]:
    """Say what to do if the series are within the limits, but not within memory."""
    try:
        yield
    except MemoryError:
        raise ValueError(
            "There is not enough memory to put the series on a grid. Analyse shorter "
            "stretches, or average the samples into fewer"
        ) from None


def check_size(n_points: float) -> None:
    """Refuse more grid points than the package is meant for."""
    if n_points > MAX_GRID_POINTS:
        raise UnevenError(
            f"The series need {n_points:,.0f} grid points in all, and the limit is "
            f"{MAX_GRID_POINTS:,}. Analyse shorter stretches"
        )


def check_length(n_rows: int) -> None:
    """Refuse more rows than the package is meant for, before any is copied."""
    if n_rows > MAX_GRID_POINTS:
        raise SamplingError(
            f"The series have {n_rows:,} rows in all, and the limit is "
            f"{MAX_GRID_POINTS:,}. Average them into fewer, or analyse shorter "
            "stretches"
        )


def check_clocks(series: list[Series], simultaneous: bool) -> None:
    """Refuse stamps that cannot be compared."""
    first = series[0]
    for other in series[1:]:
        both_plain_or_not = (first.clock.unit is None) == (other.clock.unit is None)
        if first.clock.kind == other.clock.kind:
            continue
        if simultaneous or not both_plain_or_not:
            raise SamplingError(
                f"The times of {first.label} are {first.clock.kind} and those of "
                f"{other.label} are {other.clock.kind}, so they cannot be compared. "
                "Give both as Time, both with a unit of time, or both as plain numbers"
            )


def warn_of_mixed_references(series: list[Series]) -> None:
    """Warn if some times are barycentric and others are not."""
    known = {_SAME_PLACE.get(one.timeref, one.timeref): one for one in series}
    known.pop("", None)
    if len(known) > 1:
        one, other, *_ = known.values()
        warnings.warn(
            f"The times of {one.label} have TIMEREF {one.timeref} and those of "
            f"{other.label} have {other.timeref}. Light takes up to 500 s between the "
            "Earth and the barycentre, which will show as a false lag. Correct both "
            "series to the same place.",
            AstropyUserWarning,
            stacklevel=2,
        )


def check_cadences(series: list[Series], numberings: list[Numbering]) -> None:
    """Refuse cadences that differ by more than drift and rounding explain."""

    def uncertainty(numbering: Numbering) -> float:
        n_steps = len(numbering.index) - 1
        if numbering.index[-1] == n_steps:
            return 2 * numbering.jitter / n_steps
        n_single = np.count_nonzero(np.diff(numbering.index) == 1)
        n_runs = min(n_steps - n_single + 1, n_single)
        return float(2 * numbering.jitter * np.sqrt(n_runs) / max(n_single, 1))

    first, ours = series[0], numberings[0]
    for other, theirs in zip(series[1:], numberings[1:], strict=True):
        tolerance = _CADENCE_TOLERANCE + uncertainty(ours) + uncertainty(theirs)
        if abs(theirs.cadence / ours.cadence - 1) > tolerance:
            raise UnevenError(
                f"The cadences differ: {first.describe(ours.cadence)} in {first.label} "
                f"and {other.describe(theirs.cadence)} in {other.label}"
            )


def check_wandering(series: list[Series], strays: list[Array], n_samples: int) -> None:
    """Refuse stamps that leave the grid faster than the Earth's motion explains."""
    for one, stray in zip(series, strays, strict=True):
        if np.ptp(stray) > _CADENCE_TOLERANCE * n_samples:
            raise UnevenError(
                f"{one.label} is not evenly sampled: its step changes, so that row "
                f"{one.rows[np.abs(stray).argmax()]} is {np.abs(stray).max():.0f} "
                "cadences from an even grid"
            )


def check_overlap(series: list[Series], origins: Array) -> None:
    """Refuse series with no stretch of time in common."""
    starts, ends = np.transpose([one.elapsed[[0, -1]] for one in series]) + origins
    late, early = int(starts.argmax()), int(ends.argmin())
    wait = starts[late] - ends[early]
    if wait >= 0:
        raise SamplingError(
            f"The series do not overlap in time: {series[late].label} starts "
            f"{series[late].describe(wait)} after {series[early].label} ends. "
            + _USE_INDEX
        )


def check_fill(
    series: Series, index: Array, n_samples: float, simultaneous: bool, gaps: str
) -> None:
    """Refuse a series that leaves too much of the grid empty."""
    label, count = series.label, len(index)
    if count < MIN_SAMPLES:
        where, remedy = "the length of the shortest series", "Leave that series out"
        if simultaneous:
            where, remedy = "the overlap", _USE_INDEX
        raise SamplingError(
            f"{label} has {count} observed samples within {where}, and at least "
            f"{MIN_SAMPLES} are needed. {remedy}"
        )
    if count < MIN_FILL * n_samples:
        raise UnevenError(
            f"{label} fills only {100 * count / n_samples:.2g}% of its grid ({count} "
            f"samples on {n_samples:.0f} points), and at least {MIN_FILL:.0%} is "
            "needed. Analyse each run on its own, or pass two runs as x and y with "
            'align="index"'
        )
    if gaps == "raise" and count < n_samples:
        first_gap = np.searchsorted(index - np.arange(count), 0, side="right")
        raise SamplingError(
            f"{label} has gaps: {n_samples - count:.0f} of {n_samples:.0f} samples are "
            f'missing, the first at grid point {first_gap}. Use gaps="allow" to treat '
            "them as missing data"
        )


def check_shared_time(series: list[Series], values: Array, n_x: int) -> None:
    """Refuse groups that take turns, such as sectors 1 and 3 against 2 and 4."""
    n_blocks = max(values.shape[1] // 16, 1)
    starts = np.linspace(0, values.shape[1], n_blocks, endpoint=False).astype(int)
    seen = np.logical_or.reduceat(~np.isnan(values), starts, axis=1)
    if not (seen[:n_x].any(axis=0) & seen[n_x:].any(axis=0)).sum() > 1:
        raise SamplingError(
            f"The series do not overlap in time: {series[0].label} was observed only "
            f"in the gaps of {series[n_x].label}. {_USE_INDEX}"
        )
