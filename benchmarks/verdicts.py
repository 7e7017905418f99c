"""The peaks of some series, without the filter.

No verdict depends on the SVD, so trials skip it; tests/search/test_false_alarms.py
checks that the rows are those of a whole call.
"""

import numpy as np

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa._records import Channels, Search
from astropy_rlscsa._search.search import find_peaks

#: Default settings, ``expected_phase=None``, ``align="index"`` and ``y=None``.
MODES = ("default", "any phase", "separate", "one series")
_ROW = [
    ("frequency", float),
    ("width", float),
    ("probability", float),
    ("reason", "U15"),
]


def channels_of(estimator: RLSCSACrossPeriodogram) -> Channels:
    """Return an estimator's series on their grid."""
    return estimator._aligned.channels


def as_channels(series: np.ndarray, mode: str = "default") -> Channels:
    """Take the first half of ``series`` for the x group and the second for y."""
    values = series[:1] if mode == "one series" else series
    count = len(values)
    return Channels(
        values, max(1, count // 2), np.zeros(count), None, mode != "separate"
    )


def peak_table(
    channels: Channels, level: float = 0.01, in_phase: bool = True
) -> np.ndarray:
    """Return every fitted peak, in cycles per sample, as a record array."""
    in_phase &= channels.simultaneous and not channels.is_single
    search = Search(0, 0.5, level, np.zeros(len(channels.values)) if in_phase else None)
    verdicts = find_peaks(channels, search).verdicts
    rows = [(v.peak.frequency, v.peak.width, v.probability, v.reason) for v in verdicts]
    return np.array(rows, dtype=_ROW)


def signal_rows(
    series: np.ndarray, modes: tuple[str, ...], level: float
) -> list[np.ndarray]:
    """Return, for each mode, rows of (frequency, false-alarm probability)."""
    found = []
    for mode in modes:
        rows = peak_table(as_channels(series, mode), level, mode == "default")
        rows = rows[rows["reason"] == ""]
        found.append(np.column_stack([rows["frequency"], rows["probability"]]))
    return found
