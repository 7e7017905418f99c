"""What both ways of making a grid, fitting and binning, take and return."""

from dataclasses import dataclass

import numpy as np

from .._records import Array, Channels
from .._series.series import Series, check_usable


@dataclass(frozen=True)
class Request:
    """How the series are to be put together."""

    n_x: int
    simultaneous: bool
    gaps: str
    #: Each series' origin on the first one's clock; zeros unless simultaneous.
    origins: Array


@dataclass(frozen=True)
class Layout:
    """Series on one grid; durations are in the unit of the first one's clock."""

    channels: Channels
    cadence: float
    #: The time of grid point 0 on each channel's own clock.
    starts: Array
    #: In cadences.
    furthest_stray: float
    odd_steps: int = 0
    #: The highest frequency that every series resolves, in cycles per sample.
    nyquist: float = 0.5


def spread_values(series: list[Series], indices: list[Array], n_samples: int) -> Array:
    """Each series' values at its grid points, with NaN between."""
    values = np.full((len(series), n_samples), np.nan)
    for row, one, index in zip(values, series, indices, strict=True):
        check_usable(one.values, f"the part of {one.label} that is analysed")
        row[index.astype(np.intp)] = one.values
    return values


def spread_weights(
    series: list[Series], indices: list[Array], n_samples: int
) -> Array | None:
    """Weights with a mean of 1 and zeros between; None if all are equal."""
    if all(
        s.weights is None or np.allclose(s.weights / s.weights[0], 1) for s in series
    ):
        return None
    weights = np.zeros((len(series), n_samples))
    for row, one, index in zip(weights, series, indices, strict=True):
        own = one.weights
        row[index.astype(np.intp)] = 1 if own is None else own / own.mean()
    return weights


def spread_drift(
    drifts: list[Array | None], indices: list[Array], n_samples: int
) -> Array | None:
    """Each series' drift, continued through its gaps; None if none has any."""
    if all(drift is None for drift in drifts):
        return None
    spread = np.zeros((len(drifts), n_samples))
    for row, drift, index in zip(spread, drifts, indices, strict=True):
        if drift is not None:
            row[:] = np.interp(np.arange(n_samples), index, drift)
    return spread
