"""A band of the spectrum, on which rival explanations of one peak are scored.

The score is Whittle's log likelihood less a price for each component. The price is the
Occam factor of its parameters: the number of places where it might have been, and how
closely the data fix the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._parallel.progress import step
from .._records import Array
from .components import Mode, Sinusoids
from .evidence import FEWEST_CYCLES, log_prior
from .model import Model
from .sums import LEAST_LEFT, diagonal, power

#: A mode is at least this many Fourier bins wide; a narrower one is a sinusoid.
NARROWEST = 0.5
# A mode's width and its height are each fixed to about a fifth of their likely range.
_MODE_PRICE = 3.0
#: A peak that spans more resolution elements is not tried as sinusoids.
WIDEST_LINES = 30
_RUNS_PER_WIDTH = 40
_ITERATIONS = 25
# A width in resolution elements, and the share of power in the tails with no gaps.
_BARELY_RESOLVED, _TAILS = 1.2, 0.02
# A peak is a line if one sinusoid holds this share of it.
_MOSTLY = 0.8
# The mean square of an envelope's power over its squared mean; 2 for random phases.
_BURST = 2.8
# A broad mode is fitted out to this share of its frequency, or to two widths.
_WINGS = 0.25


@dataclass(frozen=True)
class Explanation:
    """Components that might account for a band, and their score."""

    sinusoids: Sinusoids
    modes: list[Mode]
    score: float


def sinusoid_price(snr: Array, n_samples: int) -> Array:
    """Return the price of sinusoids from their powers, (directions, sinusoids)."""
    return np.log(n_samples / 2) + np.log1p(snr).sum(0) + np.log1p(snr.sum(0)) / 2


class Band:
    """The data near a frequency, with some components taken out of the model.

    The channels are turned to the directions in which the peak and the background are
    both uncorrelated, so a peak that they share counts once.
    """

    def __init__(
        self,
        model: Model,
        frequency: float,
        width: float,
        reach: float,
        sinusoids: Sinusoids,
        modes: Sequence[Mode],
    ):
        step()
        self.model, self.replaced = model, sinusoids
        points = model.between(frequency - reach, frequency + reach)
        # Under a peak too wide to be sinusoids, points are averaged in runs.
        is_wide = width > WIDEST_LINES * model.window.resolution and not len(sinusoids)
        run = max(1, int(width * model.size / _RUNS_PER_WIDTH)) if is_wide else 1
        self._run = run = min(run, points.stop - points.start)
        self.points = points = slice(
            points.start, points.stop - (points.stop - points.start) % run
        )

        def mean(values: Array) -> Array:
            return values.reshape(*values.shape[:-1], -1, run).mean(axis=-1)

        self.frequency = mean(model.frequency[points])
        self.z = model.spectrum(points) + self._imprint(sinusoids)
        runs = self.z.reshape(len(self.z), -1, run).swapaxes(0, 1)
        self._products = np.moveaxis(runs @ runs.conj().swapaxes(1, 2), 0, -1) / run
        background = mean(model.background[:, :, points])
        for mode in modes:
            background -= mode.power[..., None] * mean(model.shape_within(mode, points))
        level = np.maximum(diagonal(background), mean(model.level[:, points]))
        each = np.arange(len(level))
        shared = power(background) / (level[:, None] * level)
        shared[each, each] = 0
        background[each, each] = level * (1 + LEAST_LEFT * shared.max(axis=(0, 1)))

        blur = max(width, model.window.resolution)
        weights = 1 / (1 + (2 * (self.frequency - frequency) / blur) ** 2)
        weights /= np.mean(level / level.mean(axis=1, keepdims=True), axis=0)
        weights /= weights.sum()
        noise = background @ weights
        if model.channels.simultaneous:
            # Coherences fitted pair by pair need not make a valid covariance.
            scale = noise.diagonal().real ** -0.5
            variances, axes = np.linalg.eigh(noise * scale * scale[:, None])
            variances = np.maximum(variances, LEAST_LEFT / 2)
            unmix = axes.conj().T * scale / np.sqrt(variances)[:, None]
            white = unmix @ (self._products @ weights) @ unmix.conj().T
            directions = np.linalg.eigh(white)[1]
            self._turn = directions.conj().T @ unmix
        else:
            self._turn = np.diag(noise.diagonal().real ** -0.5)
        self._turn_back = np.linalg.inv(self._turn)
        least = LEAST_LEFT / 2 * power(self._turn) @ level
        self.noise = np.maximum(self._turned(background), least)
        self._bins = run / model.window.points_per_bin(reach)

    def left_by(self, sinusoids: Sinusoids) -> Array:
        """Return the power in each direction once these are subtracted."""
        if not len(sinusoids):
            return self._turned(self._products)
        return power(self._turn @ (self.z - self._imprint(sinusoids)))

    def explain(
        self, sinusoids: Sinusoids, guesses: Sequence[tuple[float, float]] = ()
    ) -> Explanation:
        """Score these sinusoids, with a mode fitted from each (frequency, width)."""
        model, left = self.model, self.left_by(sinusoids)
        n_samples = model.channels.n_samples
        modes, expected = (
            self._fit_modes(left, guesses) if guesses else ([], self.noise)
        )
        score = -self._bins * np.sum(np.log(expected) + left / expected)
        places = np.append(sinusoids.frequency, [mode.frequency for mode in modes])
        score += log_prior(places, FEWEST_CYCLES / n_samples, 0.5).sum()
        for mode in modes:
            score -= _MODE_PRICE + np.log(0.5 / max(mode.width, 1 / n_samples))
            score -= self._leak_price(mode)
        if len(sinusoids):
            frequency = sinusoids.frequency
            z = model.heights(sinusoids) * model.colour_at(frequency)
            at = np.clip(
                model.index(frequency) - self.points.start, 0, left.shape[1] - 1
            )
            snr = power(self._turn @ z) / expected[:, at]
            score -= sinusoid_price(snr, n_samples).sum()
            score -= np.inf if len(sinusoids) > 2 and self._is_burst(sinusoids) else 0
        return Explanation(sinusoids, modes, float(score))

    def best_possible(self) -> float:
        """Return about the score of leaving nothing but the background."""
        return float(-self._bins * np.sum(np.log(self.noise) + 0.8))

    def bins(self, n_points: float) -> float:
        """Return how many independent bins there are in so many points."""
        return n_points * self._bins

    def _leak_price(self, mode: Mode) -> float:
        """Return what a mode in place of a tall line costs the rest of the spectrum.

        Gaps spread it everywhere, and only sinusoids can be subtracted.
        """
        model, window = self.model, self.model.window
        lines = model.snr(self.replaced).sum(axis=0)
        is_line = lines.max(initial=0) > _MOSTLY * lines.sum()
        if not is_line or mode.width > _BARELY_RESOLVED * window.resolution:
            return 0.0
        snr = np.max(
            mode.power.diagonal().real / model.level[:, model.index(mode.frequency)]
        )
        far = window.points_per_bin(0.5) * self._bins / self._run - 1
        n_bins = model.channels.n_samples / 2
        return float(n_bins * np.log1p(max(snr * (far - _TAILS) / n_bins - _TAILS, 0)))

    def _is_burst(self, sinusoids: Sinusoids) -> bool:
        """Whether they add up to an event, which unrelated phases would not."""
        channel = int(np.argmax(self.model.snr(sinusoids).sum(axis=1)))
        seen = np.flatnonzero(self.model.whiteners[channel].observed)
        times = seen[:: len(seen) // 100 + 1] - self.model.channels.n_samples // 2
        waves = np.exp(2j * np.pi * np.outer(times, sinusoids.frequency))
        envelope = power(waves @ sinusoids.amplitude[channel])
        return bool(np.mean(envelope**2) > _BURST * np.mean(envelope) ** 2)

    def _turned(self, matrices: Array) -> Array:
        half = np.tensordot(self._turn, matrices, 1)
        return np.abs(np.sum(half * self._turn.conj()[..., None], axis=1).real)

    def _imprint(self, sinusoids: Sinusoids) -> Array | float:
        if not len(sinusoids):
            return 0.0
        points = self.points
        return self.model.imprint(sinusoids, points) * self.model.colour[:, points]

    def _fit_modes(
        self, left: Array, guesses: Sequence[tuple[float, float]]
    ) -> tuple[list[Mode], Array]:
        """Climb to the nearest maximum by Fisher scoring; return the expected power."""
        model, window = self.model, self.model.window
        narrowest = NARROWEST / model.channels.n_samples
        centres, widths = np.array(guesses, dtype=float).T
        widths = np.maximum(widths, narrowest)
        # Points are averaged in runs that are short beside the narrowest mode.
        stride = max(1, int(widths.min() * model.size / self._run / 8))
        starts = np.arange(0, left.shape[1], stride)
        sizes = np.diff(starts, append=left.shape[1])
        frequency, seen, noise = (
            np.add.reduceat(each, starts, axis=-1) / sizes
            for each in (self.frequency, left, self.noise)
        )
        narrowest = max(narrowest, (stride * self._run - 1) / model.size)
        each = np.arange(len(seen))
        # A neighbour that has no model yet must not pull these wide.
        ceiling = 1 + 6 / np.sqrt(np.maximum(sizes * self._bins, 1))
        # For each mode: its centre in widths, its log width and its log heights.
        slopes = np.zeros((len(guesses), 2 + len(each), *seen.shape))
        flat = slopes.reshape(-1, seen.size)
        shapes, by_centre, by_width = np.zeros((3, len(guesses), 1, len(frequency)))
        heights, tops = np.zeros((len(guesses), len(each))), np.zeros(len(guesses))
        blur = window.resolution
        for iteration in range(_ITERATIONS):
            for k, (centre, width) in enumerate(zip(centres, widths, strict=True)):
                offsets = np.append(0, frequency - centre)
                profile, slope, widening = window.profile(offsets, width)
                if not iteration:
                    weights = profile[1:] / noise
                    excess = np.sum(weights * (seen - noise), 1) / (
                        weights @ profile[1:]
                    )
                    heights[k] = np.maximum(excess * profile[0], 0.05) / len(guesses)
                    tallest = self._mode(centre, width, heights[k]).power
                mode = Mode(centre, width, tallest)
                shape = model.shape_from_profile(
                    mode, frequency, profile[1:], profile[0]
                )
                tops[k], shapes[k] = profile[0], shape[0] / profile[0]
                by_centre[k] = -slope[1:] * (width + blur / 2)
                by_width[k] = widening[1:] - widening[0]
            signal = heights[..., None] * shapes
            expected = noise + signal.sum(axis=0)
            share = signal / expected
            slopes[:, 0], slopes[:, 1] = share * by_centre, share * by_width
            slopes[:, 2 + each, each] = share
            # Far wings depend on the envelope's corners, and must not set the height.
            spans = np.maximum(_WINGS * centres, 2 * widths + blur)[:, None]
            distance = np.min(np.abs(frequency - centres[:, None]) / spans, axis=0)
            weighted = flat * np.tile(sizes * self._bins / (1 + distance**6), len(seen))
            information = weighted @ flat.T
            pull = weighted @ (np.minimum(seen / expected, ceiling) - 1).ravel()
            damping = np.full(slopes.shape[:2], 0.3)
            pinned = (widths <= narrowest) & (pull[1 :: 2 + len(each)] < 0)
            damping[pinned, 1] = 1e9
            damping[:, 2:][heights < 0.01] = 30
            move = np.linalg.solve(information + np.diag(damping.ravel()), pull)
            if move @ information @ move < 0.02 or iteration == _ITERATIONS - 1:
                break
            moves = move.reshape(damping.shape)
            # Later steps are shorter, which ends any swinging to and fro.
            moves /= max(1 + iteration / 12, (np.abs(moves[:, :2]) * (3, 1.2)).max())
            centres = centres + moves[:, 0] * (widths + blur / 2)
            centres = centres.clip(frequency[0], min(frequency[-1], 0.5 - narrowest))
            widths = np.maximum(
                np.minimum(widths * np.exp(moves[:, 1]), centres), narrowest
            )
            heights = heights * np.exp(moves[:, 2:].clip(-1.5, 1.5))
        covariance = np.linalg.inv(information + 0.3 * np.eye(len(flat)))
        errors = np.sqrt(covariance.diagonal()).reshape(damping.shape)
        modes = []
        for k, error in enumerate(errors):
            mode = self._mode(centres[k], widths[k], heights[k] / tops[k])
            spread = error[0] * (widths[k] + blur / 2)
            snr = signal[k] / (expected - signal[k])
            gain = self._bins * np.sum(sizes * (snr - np.log1p(snr)))
            modes.append(
                replace(mode, frequency_err=spread, log_width_err=error[1], gain=gain)
            )
        return modes, self.noise + np.repeat(signal.sum(axis=0), sizes, axis=1)

    def _mode(self, centre: float, width: float, powers: Array) -> Mode:
        back = self._turn_back
        return Mode(float(centre), float(width), (back * powers) @ back.conj().T + 0j)
