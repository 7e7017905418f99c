"""Guard against the daily aliases of data with about one visit a night.

Such stamps pass for a grid of one day, but a star may well vary faster than that. Only
the varying hours of the visits tell its frequency from the aliases below Nyquist.
"""

import astropy.units as u
import numpy as np

from .._records import Array
from .._series.series import Series
from .sampling import SamplingError

USE_LOMB_SCARGLE = "For sparse times, use astropy.timeseries.LombScargle"

#: In days. Visits that keep their hour better than this are an even grid.
_PUNCTUAL = 1e-3
_MOST_BINS_A_NIGHT = 4
#: The spectral window is this high at a frequency that makes aliases.
_STRONG_WINDOW = 0.4
#: In cycles a day: whole solar and sidereal days, and the yearly steps between.
_DAILY = np.array([k + j / 365.25 for k in range(1, 25) for j in range(k + 1)])
#: An alias wins by this much chi-square at most once in 700, however like the truth.
_MARGIN = 9.0


def is_nightly(series: Series, cadence: float) -> bool:
    """Whether bins this long see the series about once a night, at varying hours.

    Plain times are taken for days.
    """
    day = _day(series)
    span = series.elapsed[-1] - series.elapsed[0]
    if span < 10 * day:
        return False
    days = series.elapsed / day
    n_nights = np.count_nonzero(np.diff(np.floor(days))) + 1
    n_bins = np.count_nonzero(np.diff(np.floor(series.elapsed / cadence))) + 1
    if n_bins > _MOST_BINS_A_NIGHT * n_nights:
        return False
    if _window(days, _DAILY[:2]).max() < _STRONG_WINDOW:
        return False
    steps = np.diff(days)
    nights = np.rint(steps)
    if not nights.any():
        return False
    slips = steps[nights > 0] / nights[nights > 0]
    slips = (slips - np.median(slips)) * nights[nights > 0]
    return bool(np.median(np.abs(slips)) > _PUNCTUAL)


def refuse_aliases(visits: tuple[Series, ...], frequencies: Array) -> None:
    """Refuse signals that a daily alias explains as well, at the true times.

    ``frequencies`` are in the inverse of the unit of the series' clocks.
    """
    if not visits or not len(frequencies):
        return
    day = _day(visits[0])
    windows = [_window(one.elapsed / day, _DAILY) for one in visits]
    shifts = _DAILY[np.max(windows, axis=0) > _STRONG_WINDOW] / day
    # Where the times may not be days at all, it is for the alias to prove itself.
    margin = _MARGIN if _counts_days(visits[0]) else -_MARGIN
    fits = [_Fit(one, frequencies) for one in visits]
    for row, frequency in enumerate(frequencies if len(shifts) else ()):
        aliases = np.abs(np.r_[shifts + frequency, shifts - frequency])
        leads = np.sum([fit.leads(row, aliases) for fit in fits], axis=0)
        if leads.min() < margin:
            period, other = 1 / frequency, 1 / aliases[leads.argmin()]
            raise SamplingError(
                "The grid sees the source about once a night, and a signal with a "
                f"period of {visits[0].describe(period)} cannot be told from its daily "
                f"alias at {visits[0].describe(other)}. {USE_LOMB_SCARGLE}; or, if the "
                "source cannot vary within two days, round the times to whole days"
            )


class _Fit:
    """All the signals and a trend, fitted to one series by least squares."""

    def __init__(self, series: Series, frequencies: Array) -> None:
        self._time = series.elapsed - series.elapsed.mean()
        self._frequencies = frequencies
        self._root = np.ones(len(self._time))
        if series.weights is not None:
            self._root = np.sqrt(series.weights)
        self._trend = np.c_[self._root, self._root * self._time / self._time.std()]
        self._values = self._root * (series.values - series.values.mean())
        design = np.hstack([*map(self._wave, frequencies), self._trend])
        self._amplitudes = np.linalg.lstsq(design, self._values, rcond=None)[0]
        self._residual = self._values - design @ self._amplitudes
        self._freedom = max(len(design) - design.shape[1], 1)

    def leads(self, row: int, aliases: Array) -> Array:
        """By how much chi-square one signal fits better than each of its aliases."""
        own = self._wave(self._frequencies[row]) @ self._amplitudes[2 * row :][:2]
        ours, *theirs = (
            self._misfit(self._residual + own, frequency)
            for frequency in (self._frequencies[row], *aliases)
        )
        variance = max(min(ours, *theirs) / self._freedom, np.finfo(float).tiny)
        return (np.array(theirs) - ours) / variance

    def _wave(self, frequency: float) -> Array:
        angle = 2 * np.pi * frequency * self._time
        return self._root[:, None] * np.c_[np.cos(angle), np.sin(angle)]

    def _misfit(self, values: Array, frequency: float) -> float:
        design = np.c_[self._wave(frequency), self._trend]
        rest = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
        return float(rest @ rest)


def _counts_days(series: Series) -> bool:
    """Whether the times have a unit, or are Julian dates, or have a survey's gaps."""
    if series.clock.unit is not None or series.clock.origin > 1000:
        return True
    return bool(np.ptp(series.elapsed) > 2 * len(series.elapsed))


def _day(series: Series) -> float:
    return 1.0 if series.clock.unit is None else float(u.day.to(series.clock.unit))


def _window(days: Array, frequencies: Array) -> Array:
    return np.array([abs(np.exp(2j * np.pi * f * days).mean()) for f in frequencies])
