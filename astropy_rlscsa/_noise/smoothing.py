"""A penalised spline over frequency whose stiffness follows the data."""

import numpy as np
from scipy import linalg

from .._records import Array

# Knots are spaced by log frequency plus frequency. They can follow a hump of quality
# factor 1, but not a peak of quality factor 5.
_KNOTS_PER_E_FOLD = 2.0
_LINEAR_KNOTS = 1.5
_BLOCKS_PER_KNOT = 6
_FIRST_BIN = 2
# So many bins fix the level to 1 %; a long series has more than are worth reading.
_BINS_PER_KNOT = 8000
# Prior scatter of the coefficients' second differences.
_STIFFEST, _LOOSEST = 0.004, 1.0
# Noise that slopes also levels off somewhere, though few bins cannot show where: the
# scatter is at least this share of the rms slope, up to this much. Without it the tail
# table's red noise gives four times too many false alarms at 0.001.
_BEND_PER_SLOPE, _MOST_ASSUMED = 1.0, 0.25
_STUDENT_DEGREES = 3.0


class SplineBasis:
    """Cubic B-splines over ``n_bins`` independent bins from 0 to Nyquist, in blocks."""

    def __init__(self, n_bins: int):
        self.n_bins = n_bins
        #: The first bins lose power to the removal of a level and a slope, and the
        #: last is real, not complex.
        self.used = np.arange(_FIRST_BIN, n_bins - 1)
        position = self._position(self.used)
        kept = np.diff(np.floor(position * _BINS_PER_KNOT), prepend=-1) > 0
        self.used, position = self.used[kept], position[kept]
        span = position[-1]
        marks = np.arange(0, span, 1 / _BLOCKS_PER_KNOT)
        self._starts = np.unique(np.searchsorted(position, marks))
        self.sizes = np.diff(np.append(self._starts, len(position)))
        n_intervals = int(np.clip(round(span), 1, max(1, n_bins // 5)))
        centres = self.block_sum(position) / self.sizes
        self.blocks = _cubic_splines(centres / span, n_intervals)
        # Curves are drawn through these nodes, dense enough for straight segments.
        nodes = np.linspace(0, span, 16 * n_intervals + 1)
        self.node_bins = np.interp(nodes, position, self.used)
        self.nodes = _cubic_splines(nodes / span, n_intervals)
        #: The bin at which each spline is highest.
        self.knot_bins = np.interp(
            np.arange(-1, n_intervals + 2) * 16, np.arange(len(nodes)), self.node_bins
        )
        self.bends = np.diff(np.eye(n_intervals + 3), 2, axis=0)

    def block_sum(self, terms: Array) -> Array:
        """Sum the ``used`` bins over each block."""
        return np.add.reduceat(terms, self._starts)

    def interpolate(self, at_nodes: Array, bins: Array) -> Array:
        """Return a curve at any bins, whole or not."""
        return np.interp(bins, self.node_bins, at_nodes)

    def _position(self, bins: Array) -> Array:
        logarithmic = np.log((bins + 4.0) / (_FIRST_BIN + 4.0))
        linear = (bins - _FIRST_BIN) / self.n_bins
        return _KNOTS_PER_E_FOLD * logarithmic + _LINEAR_KNOTS * linear


def _cubic_splines(position: Array, n_intervals: int) -> Array:
    """Evaluate evenly spaced B-splines on 0 to 1; scipy's are slow to import."""
    distance = np.abs(position[:, None] * n_intervals - np.arange(-1, n_intervals + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


class Smoother:
    """Fits block values; each call also refines the stiffness (empirical Bayes).

    Bends have a Student's t prior, so one sharp knee does not loosen the whole curve.
    """

    def __init__(self, basis: SplineBasis):
        self._basis = basis
        self._scatter = 0.2
        self._looseness = np.ones(len(basis.bends))
        self.covariance = np.zeros((0, 0))

    def fit(self, values: Array, weights: Array) -> Array:
        """Return spline coefficients for block values with these inverse variances."""
        blocks, bends = self._basis.blocks, self._basis.bends
        prior = self._scatter**2 * self._looseness
        precision = (blocks.T * weights) @ blocks + (bends.T / prior) @ bends
        precision.flat[:: len(precision) + 1] += 1e-9
        self.covariance = linalg.inv(precision, check_finite=False)
        coefficients = self.covariance @ (blocks.T @ (weights * values))

        bent = np.abs(bends @ coefficients) ** 2
        unknown = np.sum((bends @ self.covariance) * bends, axis=1)
        determined = max(np.sum(1 - unknown / prior), 1e-3)
        scatter = np.sqrt(np.sum(bent / self._looseness) / determined)
        slope = np.sqrt(np.mean(np.abs(np.diff(coefficients)) ** 2))
        least = np.clip(_BEND_PER_SLOPE * slope, _STIFFEST, _MOST_ASSUMED)
        self._scatter = float(np.clip(scatter, least, _LOOSEST))
        self._looseness = (_STUDENT_DEGREES + (bent + unknown) / self._scatter**2) / (
            _STUDENT_DEGREES + 1
        )
        return coefficients

    def variance_at_nodes(self) -> Array:
        """Return the fitted curve's posterior variance."""
        nodes = self._basis.nodes
        return np.sum((nodes @ self.covariance) * nodes, axis=1)
