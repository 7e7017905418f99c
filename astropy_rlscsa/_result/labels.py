"""Read the families back from a peak table's labels."""

import re
from collections import Counter

import numpy as np
from astropy.table import QTable

from .._records import Array
from .units import bare

_HARMONIC = re.compile(r"(\d*)f(\d+)")


def has_labels(peaks: QTable) -> bool:
    """Whether the table has them; that of a version-1 file does not."""
    return {"label", "is_independent"} <= set(peaks.colnames)


def follows_from_others(peaks: QTable) -> Array:
    """Which rows are harmonics or combinations."""
    if not has_labels(peaks):
        return np.zeros(len(peaks), dtype=bool)
    return bare(peaks["is_signal"]) & ~bare(peaks["is_independent"])


def leading_rows(signals: QTable) -> tuple[QTable, list[int]]:
    """The independent signals by number, and how many more harmonics each has.

    Where a slice has cut a family's independent row away, its lowest stands in.
    """
    if not has_labels(signals):
        return signals, [0] * len(signals)
    places = sorted(
        (int(match[2]), int(match[1] or 1), row)
        for row, label in enumerate(signals["label"])
        if (match := _HARMONIC.fullmatch(label))
    )
    counts = Counter(number for number, _, _ in places)
    firsts = {number: row for number, _, row in reversed(places)}
    rows = np.array([firsts[number] for number in counts], dtype=int)
    return signals[rows], [count - 1 for count in counts.values()]
