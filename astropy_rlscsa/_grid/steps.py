"""Number one series' samples on a uniform grid, from the steps between stamps."""

from dataclasses import dataclass, replace

import numpy as np

from .._records import Array
from .._series.series import Series
from .sampling import UnevenError

#: How far a step may be from a whole number of cadences. Calendar months reach 0.08.
STEP_TOLERANCE = 0.3
#: A longer step is a gap, after which the stamps may restart anywhere.
_SHORTEST_GAP = 2 - STEP_TOLERANCE
#: If more steps than this are such restarts, the sampling is just irregular.
_MOST_RESTARTS = 0.1
#: Over a gap of this many cadences, barycentric drift can add a tenth of one.
_LONG_GAP = 1000


@dataclass(frozen=True)
class Numbering:
    """A series' place on its own grid."""

    #: The grid point of each sample, from 0. Floats, since a wild stamp may be huge.
    index: Array
    cadence: float
    #: The largest error, in cadences, of a step between neighbouring grid points.
    jitter: float
    #: The steps across gaps whose length in cadences is open to doubt.
    doubtful: Array
    #: How many steps are neither one cadence nor a gap.
    n_odd: int


def number_samples(series: Series, cadence: float | None = None) -> Numbering:
    """Round each step to whole cadences and sum, so that slow drift cannot pile up.

    After a very short step, two samples may have the same number.
    """
    steps = np.diff(series.elapsed)
    cadence = cadence or _find_cadence(steps, series)
    ratio = steps / cadence
    is_odd = _is_odd(ratio)
    is_plain = ~is_odd & (ratio < _SHORTEST_GAP)
    if is_odd.any() and is_plain.any():
        cadence = float(steps.mean(where=is_plain))
        ratio = steps / cadence
    jitter = float(np.abs(ratio - 1).max(where=is_plain, initial=0))

    breaks = np.flatnonzero(~is_plain)
    lengths, odd = ratio[breaks], is_odd[breaks]
    whole = np.ones(len(steps))
    whole[breaks] = np.rint(lengths)
    restarts = odd | (np.abs(lengths - whole[breaks]) > max(0.05, 2 * jitter))
    restarts &= np.abs(lengths - 1) > STEP_TOLERANCE
    # Each restart's remainder is carried to the next, or they would random-walk.
    carried = np.diff(np.rint(np.cumsum(lengths[restarts])), prepend=0)
    whole[breaks[restarts]] = carried
    index = np.zeros(len(steps) + 1)
    np.cumsum(whole, out=index[1:])
    doubtful = breaks[restarts | (lengths > _LONG_GAP)]
    return Numbering(index, cadence, jitter, doubtful, int(np.count_nonzero(odd)))


def merge_shared_points(
    series: Series, numbering: Numbering
) -> tuple[Series, Numbering]:
    """Average the samples that have the same number."""
    same = np.diff(numbering.index) == 0
    if not same.any():
        return series, numbering
    doubtful = numbering.doubtful[~same[numbering.doubtful]]
    return series.averaged(same), replace(
        numbering,
        index=numbering.index[np.r_[True, ~same]],
        doubtful=doubtful - np.cumsum(same)[doubtful],
    )


def a_few(n_samples: int) -> int:
    """How many odd steps, or repeated stamps, an evenly sampled series may have."""
    return max(3, n_samples // 20)


def usual_step(steps: Array) -> float:
    """The mean of the steps that are near the median."""
    return _mean_step(steps, np.quantile(steps[:: len(steps) // 2048 + 1], 0.5))


def _find_cadence(steps: Array, series: Series) -> float:
    usual = usual_step(steps)
    bad = _bad_steps(steps / usual)
    if len(bad) <= a_few(len(steps)):
        return usual
    # Where most samples are missing, the usual step is itself a gap.
    rank = max(2, len(steps) // 200)
    shortest = _mean_step(steps, np.partition(steps, rank)[rank])
    if len(_bad_steps(steps / shortest)) <= rank:
        return shortest
    step = steps[bad[0]]
    raise UnevenError(
        f"{series.label} is not evenly sampled: the step from row "
        f"{series.rows[bad[0]]} to row {series.rows[bad[0] + 1]} is "
        f"{series.describe(step)}, or {step / usual:.3g} times the cadence of "
        f"{series.describe(usual)} (uneven steps: {len(bad)} of {len(steps)})"
    )


def _is_odd(ratio: Array) -> Array:
    """The steps short of a gap that stand out from the rounding of the others."""
    error = np.where(ratio < _SHORTEST_GAP, np.abs(ratio - 1), 0)
    # Rounding recurs, so the sixth largest error is still one of its own.
    rounding = np.partition(error, -6)[-6]
    return error > np.clip(2 * rounding, 0.1, STEP_TOLERANCE)


def _mean_step(steps: Array, guess: float) -> float:
    """The mean of the steps near a guess; rounding errors cancel along each run."""
    for reach in (0.35, STEP_TOLERANCE):
        near = (steps > (1 - reach) * guess) & (steps < (1 + reach) * guess)
        if near.any():
            guess = np.sum(steps, where=near) / np.count_nonzero(near)
    return float(guess)


def _bad_steps(ratio: Array) -> Array:
    """The steps that are neither one cadence nor a gap."""
    odd = np.flatnonzero((ratio < 1 - STEP_TOLERANCE) | (ratio > 1 + STEP_TOLERANCE))
    lengths = ratio[odd]
    bad = lengths < _SHORTEST_GAP
    off_grid = np.abs(lengths - np.rint(lengths)) > STEP_TOLERANCE
    if np.count_nonzero(off_grid) > _MOST_RESTARTS * len(ratio):
        bad |= off_grid
    return odd[bad]
