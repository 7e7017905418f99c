"""The chance that two series' own peaks fall together, from how many there are."""

import numpy as np

from .._records import Array
from .common import Comparison
from .peaks import Peak

# The density of a series' own peaks is counted within this ratio of frequencies.
_NEIGHBOURHOOD = 1.5


class Coincidences:
    """Made from the clear peaks that are in one series alone, or differ in the two."""

    def __init__(self, one_sided: list[tuple[Peak, Comparison]]):
        self._frequency = np.array([peak.frequency for peak, _ in one_sided])
        self._is_free = np.array([not peak.harmonic[1] for peak, _ in one_sided], bool)
        differ = np.array([sides.differ for _, sides in one_sided], bool)
        leans_to_x = np.array([sides.in_x < sides.in_y for _, sides in one_sided], bool)
        self._in_x, self._in_y = differ | leans_to_x, differ | ~leans_to_x

    def chance(self, peak: Peak, sides: Comparison) -> float:
        """Return the chance that any two of them agree as well as this peak's sides."""
        others = self._frequency != peak.frequency
        if not (self._in_x[others].any() and self._in_y[others].any()):
            return 0.0
        # A line that is no harmonic cannot be two harmonics that met.
        alike = others & (self._is_free | bool(peak.harmonic[1]))
        # Series that each have peaks of their own may each have had this one.
        x, y = (
            np.sort(np.append(self._frequency[alike & side], peak.frequency))
            for side in (self._in_x, self._in_y)
        )
        return float(2 * sides.agreement * _density(y, at=x).sum())


def _density(ordered: Array, at: Array) -> Array:
    low, high = at / _NEIGHBOURHOOD, np.minimum(at * _NEIGHBOURHOOD, 0.5)
    return (np.searchsorted(ordered, high) - np.searchsorted(ordered, low)) / (
        high - low
    )
