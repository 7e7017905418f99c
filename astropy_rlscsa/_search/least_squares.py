"""Fit sinusoids' frequencies and amplitudes together, by generalised least squares.

All the sums that this needs are values of the residuals' transform and of the window,
so a step costs nothing that grows with the length of the series.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._noise.fourier import interpolate
from .._records import Array
from .components import Sinusoids
from .model import Model

# The most sinusoids solved as one block, and where aliases couple distant ones.
_BLOCK, _BLOCK_WITH_ALIASES = 40, 200
# A step that gains less log likelihood moves nothing by half of its error.
_CONVERGED = 0.1
# Amplitudes have a prior this many times wider in variance than the highest of them.
_PRIOR = 10.0
# A fit that leaves this many times more than before has gone astray.
_RUINED = 2.0


@dataclass(frozen=True)
class Solution:
    """Sinusoids at their best amplitudes, and how well those are known."""

    sinusoids: Sinusoids
    #: The log likelihood gained over having none of them.
    gain: float
    #: How many times its neighbours raise each amplitude's variance.
    crowding: Array
    #: By the families' fundamentals.
    gradient: Array
    curvature: Array


def fit_sinusoids(
    model: Model, start: Sinusoids, replaced: Sinusoids, iterations: int = 8
) -> Solution:
    """Fit from ``start``, to the residuals with the ``replaced`` ones put back."""
    problem = _Problem(model, start, replaced)
    best = problem.solve(start)
    members = problem.members
    # No harmonic moves past its own main lobe in one step.
    highest = np.zeros(members.max() + 1)
    np.maximum.at(highest, members, start.order)
    limit = 0.3 / model.channels.n_samples / highest
    damping = 0.0
    for _ in range(iterations):
        diagonal = damping * best.curvature.diagonal() + 1 / (3 * limit) ** 2
        shift = np.zeros(len(diagonal))
        for part in problem.independent:
            curvature = best.curvature[np.ix_(part, part)] + np.diag(diagonal[part])
            shift[part] = np.linalg.solve(curvature, best.gradient[part])
        if shift @ best.gradient < 2 * _CONVERGED:
            break
        trial = problem.solve(best.sinusoids.moved(shift.clip(-limit, limit)[members]))
        # The sums are good to 1e-7, which is no longer small beside a huge gain.
        if trial.gain > best.gain * (1 - 1e-7):
            best, damping = trial, damping / 4
        else:
            damping = max(4 * damping, 0.5)
    return best


def adopt(model: Model, start: Sinusoids) -> bool:
    """Fit these in place of the model's sinusoids; say whether that could be done."""
    before, squares = model.sinusoids, model.squares
    model.subtract(fit_sinusoids(model, start, before, 3).sinusoids)
    # More sinusoids than a sparse window can tell apart may cancel only through it.
    is_sound = bool(np.all(model.squares < _RUINED * squares))
    if not is_sound:
        model.subtract(before)
    return is_sound


def polish(model: Model, rounds: int = 5) -> None:
    """Refit every sinusoid, and subtract them exactly, until nothing is gained."""
    model.subtract(model.sinusoids)
    for _ in range(rounds if len(model.sinusoids) else 0):
        before, squares = model.sinusoids, model.squares
        model.subtract(fit_sinusoids(model, before, before, 4).sinusoids)
        gain = model.gain_since(squares)
        if gain < 0:  # the window is only a guide to what whitening does beside gaps
            after = model.sinusoids
            halfway = before.moved((after.fundamental - before.fundamental) / 2)
            mean = (before.amplitude + after.amplitude) / 2
            model.subtract(replace(halfway, amplitude=mean))
            gain = model.gain_since(squares)
            if gain < 0:
                model.subtract(before)
        if gain < 1 + _CONVERGED * len(before):
            break


class _Problem:
    def __init__(self, model: Model, start: Sinusoids, replaced: Sinusoids):
        self._model = model
        self.members = np.unique(start.family, return_inverse=True)[1]
        frequency, others = start.frequency, replaced.frequency
        far = np.abs(model.window.rivals).max(initial=0) > 10 * model.window.resolution
        order = np.argsort(frequency)
        blocks = _blocks(order, frequency, _BLOCK_WITH_ALIASES if far else _BLOCK)
        edges = [(frequency[a[-1]] + frequency[b[0]]) / 2 for a, b in pairwise(blocks)]
        homes, heights = np.searchsorted(edges, others), model.heights(replaced)
        # Rival places for the same sinusoids are compared over the same noise.
        variance = model.variance(others if len(others) == len(start) else frequency)
        self._blocks = [
            (
                block,
                others[homes == k],
                heights[:, homes == k],
                np.median(variance[:, block], 1),
            )
            for k, block in enumerate(blocks)
        ]
        #: Sets of families whose frequencies can be solved for apart from the rest.
        self.independent = [self.members[block] for block in blocks]
        if start.is_harmonic.any():
            self.independent = [np.arange(self.members.max() + 1)]
        self._ridges: dict[int, Array] = {}

    def solve(self, sinusoids: Sinusoids) -> Solution:
        """Solve for the amplitudes at fixed frequencies."""
        frequency, leverage = sinusoids.frequency, sinusoids.leverage
        heights = np.zeros(sinusoids.amplitude.shape, dtype=complex)
        crowding = np.zeros(heights.shape)
        count = self.members.max() + 1
        gain, gradient, curvature = 0.0, np.zeros(count), np.zeros((count, count))
        for k, (block, *data) in enumerate(self._blocks):
            heights[:, block], crowding[:, block], part, slope, bend = (
                self._solve_block(k, frequency[block], *data)
            )
            families, places = np.unique(self.members[block], return_inverse=True)
            ties = np.eye(len(families))[places] * leverage[block, None]
            gain += part
            gradient[families] += slope @ ties
            curvature[np.ix_(families, families)] += ties.T @ bend @ ties
        amplitude = heights / self._model.response(frequency)
        fitted = replace(sinusoids, amplitude=amplitude)
        return Solution(fitted, gain, crowding, gradient, curvature)

    def _solve_block(
        self,
        key: int,
        frequency: Array,
        others: Array,
        put_back: Array,
        variance: Array,
    ) -> tuple[Array, Array, float, Array, Array]:
        model, n = self._model, len(frequency)
        # A real sinusoid is two complex ones; the second couples through f + f'.
        columns = np.concatenate([frequency, -frequency, others, -others])
        window = model.window.at(frequency[:, None] - columns)
        data = interpolate(model.transform, frequency, 1)
        both = np.hstack([put_back, put_back.conj()])[..., None]
        data += (window[:2, ..., 2 * n :] @ both)[..., 0]
        direct, mirror = window[..., :n], window[..., n : 2 * n]
        # By the real parts of the heights, then their imaginary parts.
        design = np.concatenate([direct + mirror, 1j * (direct - mirror)], axis=-1)
        gram = np.concatenate([design[0].real, design[0].imag], axis=1)
        sums = np.hstack([data[0].real, data[0].imag])
        if key not in self._ridges:
            top = np.max(np.abs(data[0]) ** 2, axis=1) / variance
            self._ridges[key] = 1 / (_PRIOR * (top + 10))[:, None, None]
        inverse = np.linalg.inv(gram + self._ridges[key] * np.eye(2 * n))
        parts = inverse @ sums[..., None]
        heights = parts[:, :n, 0] + 1j * parts[:, n:, 0]
        weights = 1 / variance
        gain = weights @ np.sum(parts[..., 0] * sums, axis=1)

        left = data[1] - (design[1] @ parts)[..., 0]
        slope = 2 * weights @ (heights.conj() * left).real
        h = heights[:, None]
        moved = mirror[1] * h.conj() - direct[1] * h
        cross = np.concatenate([moved.real, moved.imag], axis=1)
        bend = (heights.conj()[..., None] * (mirror[2] * h.conj() - direct[2] * h)).real
        bend -= cross.swapaxes(1, 2) @ inverse @ cross
        crowding = np.maximum(_variance_along(heights, inverse), 1)
        return heights, crowding, gain, slope, 2 * np.tensordot(weights, bend, 1)


def _variance_along(heights: Array, covariance: Array) -> Array:
    """Return the variance that turns each height's power into its likelihood ratio.

    Beside its own alias, one phase of a sinusoid is far less certain than the other.
    """
    n, phase = heights.shape[1], np.angle(heights)
    cos, sin, both = np.cos(phase), np.sin(phase), covariance.diagonal(n, 1, 2)
    real, imaginary = np.split(covariance.diagonal(0, 1, 2), 2, axis=1)
    across = imaginary * cos**2 + real * sin**2 - 2 * both * cos * sin
    return (real * imaginary - both**2) / across


def _blocks(order: Array, frequency: Array, most: int) -> list[Array]:
    """Cut sinusoids, in order of frequency, at their widest spaces."""
    if len(order) <= most:
        return [order]
    margin = len(order) // 4
    cut = margin + 1 + int(np.argmax(np.diff(frequency[order])[margin:-margin]))
    return _blocks(order[:cut], frequency, most) + _blocks(order[cut:], frequency, most)
