"""The signal rows of a simulated pair, without the filter.

No verdict depends on the SVD, so trials skip it; tests/search/test_false_alarms.py
checks that the rows are those of a whole call.
"""

import numpy as np

from astropy_rlscsa._records import Channels, Search
from astropy_rlscsa._search.search import find_peaks

#: Default settings, ``expected_phase=None``, ``align="index"`` and ``y=None``.
MODES = ("default", "any phase", "separate", "one series")


def signal_rows(
    series: np.ndarray, modes: tuple[str, ...], level: float
) -> list[np.ndarray]:
    """Return, for each mode, rows of (frequency, false-alarm probability).

    The first half of ``series`` is the x group and the second half the y group.
    """
    found = []
    for mode in modes:
        values = series[:1] if mode == "one series" else series
        count = len(values)
        channels = Channels(
            values, max(1, count // 2), np.zeros(count), None, mode != "separate"
        )
        phases = np.zeros(count) if mode == "default" else None
        verdicts = find_peaks(channels, Search(0, 0.5, level, phases)).verdicts
        rows = [(v.peak.frequency, v.probability) for v in verdicts if not v.reason]
        found.append(np.reshape(rows, (-1, 2)))
    return found
