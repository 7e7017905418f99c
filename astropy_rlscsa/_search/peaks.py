"""One peak, set against everything else in the model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from .._noise.fourier import OVERSAMPLING, interpolate, refine_maxima
from .._records import Array
from .components import Mode, Sinusoids
from .evidence import Scanner, continuum_miss, discount
from .model import BROAD, Model
from .sums import diagonal, power

# How far the wings of another mode and its aliases may be out, in log power. The null
# scenarios of the benchmarks set these.
_WING_MISS, _ALIAS_MISS = 0.25, 0.7
# What the spline misses at a bend looks like a peak of about this quality factor, and
# has at most this variance in log power.
_KNEE_QUALITY, _MOST_AT_BEND = 15.0, 0.05
# Under a tall peak the continuum has nothing to hold on to, but it can only sink.
_MOST_DOUBT = 0.03
# Summed over so many bins, the points between them add nothing.
_MANY_BINS = 100


class Peak:
    """Components that no one could tell apart, and the data around them.

    The one with the most variance leads: the peak is a mode if that one is, and a line
    otherwise. Spectra here are in units of the background at the centre.

    Attributes
    ----------
    z : ndarray
        The data less all other sinusoids, shape (channels, points).
    background : ndarray
        The covariance of all but this peak, shape (channels, channels, points).
    """

    def __init__(
        self,
        scanner: Scanner,
        sinusoids: Sinusoids,
        modes: Sequence[Mode] = (),
        crowding: Array | None = None,
    ):
        self.scanner, self.sinusoids, self.modes = scanner, sinusoids, list(modes)
        self.model = model = scanner.model
        #: A factor on the background, for noise that other peaks may have taken.
        self.lift = 1.0
        self._heights = model.heights(sinusoids)
        self.crowding = np.ones(model.n_channels) if crowding is None else crowding
        places = np.append(sinusoids.frequency, [mode.frequency for mode in modes])
        level = model.level[:, model.index(places.mean())]
        steady = _power_of_sum(model, sinusoids)
        damped = [mode.power.diagonal().real for mode in modes]
        #: The height that a sinusoid of the same variance has in `Model.spectrum`.
        self.total_power = steady + np.sum(damped, axis=0)
        strengths = [np.sum(each / level) for each in (steady, *damped)]
        #: The leading mode; None for a line.
        self.mode = [None, *modes][int(np.argmax(strengths))] if modes else None
        self.width = self.mode.width if self.mode else 0.0
        self.frequency = self.mode.frequency if self.mode else float(places[0])

        reach = max(scanner.reach(self.width), 6 * self.width)
        reach += 14 * model.window.resolution + np.ptp(places)
        points = model.between(self.frequency - reach, self.frequency + reach)
        is_wide = self.width * model.channels.n_samples > _MANY_BINS
        #: A wide mode keeps one point in this many.
        self.stride = OVERSAMPLING if is_wide and not len(sinusoids) else 1
        self.points = points = slice(points.start, points.stop, self.stride)
        self.offsets = model.frequency[points] - self.frequency
        left, total = model.spectrum(points), model.background[:, :, points]
        own = model.imprint(sinusoids, points) * model.colour[:, points]
        background = model.background_without(modes, points)
        each = np.arange(model.n_channels)
        background[each, each] = np.maximum(
            diagonal(background), model.level[:, points]
        )
        if not self.mode and len(places) > 1:
            self._move_to_summit(left + own, background)
        self._whitened_left = left / np.sqrt(diagonal(total))
        self.centre = int(np.argmin(np.abs(self.offsets)))
        rms = np.sqrt(diagonal(background)[:, self.centre])
        #: The rms of the background at the centre, in the units of `Model.spectrum`.
        self.rms = rms * np.sqrt(self._flank_level(rms**2))
        background /= np.outer(rms, rms)[..., None]
        self.background = background
        self.z = (left + own / np.sqrt(self.crowding)[:, None]) / self.rms[:, None]

    @cached_property
    def harmonic(self) -> tuple[float, int]:
        """The fundamental and the order, if it is tied to a period; else NaN and 0."""
        every, own = self.model.sinusoids, self.sinusoids
        tied = np.isin(own.fundamental, every.fundamental[every.is_harmonic])
        if not tied.any():
            return np.nan, 0
        lead = np.argmax(self.model.snr(own).sum(axis=0) * tied)
        return float(own.fundamental[lead]), int(own.order[lead])

    @cached_property
    def height(self) -> Array:
        """The complex height of a line in each channel."""
        return self.at(self.frequency)[0]

    @cached_property
    def profile(self) -> tuple[Array, Array, Array, Array]:
        """The data, their background, the peak's shape and its covariance at the top.

        A line has one point.
        """
        if self.mode is None:
            background = self.background[:, :, [self.centre]]
            excess = np.outer(self.height, self.height.conj())
            return self.height[:, None], background, np.ones(1), excess
        shape = self.model.mode_shape(self.mode, self.offsets + self.frequency)[0]
        excess = self.mode.power * shape.max() / np.outer(self.rms, self.rms)
        return self.z, self.background, shape / shape.max(), excess

    @property
    def excess_bins(self) -> float:
        """What the fit of the continuum would see of it: clipped power, over bins."""
        _, _, shape, excess = self.profile
        seen = np.minimum(excess.diagonal().real[:, None] * shape, 3).mean(axis=0).sum()
        return float(seen / (self.points_per_bin(self.width) if self.mode else 1))

    @cached_property
    def doubt(self) -> float:
        """The variance of the log of the background."""
        model, at = self.model, self.model.index(self.frequency)
        # Over the band of so narrow a peak a hump is as smooth as the continuum.
        smooth, span = model.level[:, at].copy(), np.ptp(self.offsets)
        for mode in model.modes:
            if mode.width > max(mode.frequency / BROAD, span):
                shape = model.shape_within(mode, slice(at, at + 1))
                smooth += mode.power.diagonal().real * shape
        total = self.rms**2
        return float(background_doubt(model, self.frequency, total, smooth, self.modes))

    @cached_property
    def clumping(self) -> float:
        """The factor by which the power's bunching in time thins its independent bins.

        One transit or flare has ripples in its spectrum, but they are a single draw.
        """
        model = self.model
        n_blocks = int(1.5 * self.width * model.channels.n_samples)
        if n_blocks < 6:
            return 1.0
        near = self._whitened_left[:, np.abs(self.offsets) < 4 * self.width]
        size = fft.next_fast_len(2 * near.shape[1])
        per_bin = model.size / model.channels.n_samples / self.stride
        times = fft.fftfreq(size) * per_bin + 0.5
        inside = (times >= 0) & (times < 1)
        blocks = (times[inside] * n_blocks).astype(int)
        draws = near.shape[1] / per_bin / n_blocks
        found = []
        for row in power(np.fft.ifft(near, size))[:, inside]:
            variance = np.bincount(blocks, row) / np.bincount(blocks)
            found.append(np.mean(variance**2) / variance.mean() ** 2 / (1 + 1 / draws))
        weights = self.total_power / self.rms**2
        gaps = self.points_per_bin(self.width) / per_bin
        chance = 1 + 4 / draws / np.sqrt(n_blocks)
        return float(max(np.average(found, weights=weights) / gaps / chance, 1))

    def points_per_bin(self, reach: float) -> float:
        """Return how many of its points make one independent bin, within this reach."""
        return self.model.window.points_per_bin(reach) / self.stride

    def at(self, frequency: float, derivatives: int = 0) -> Array:
        """Return `z` between its points; the first axis holds the derivatives.

        They are those of the whitened transform, so only its modulus may use them.
        """
        model, others = self.model, self.sinusoids.frequency
        where = np.array([frequency])
        window = interpolate(model.window.transform, frequency - others, derivatives)
        own = np.sum(window * self._heights, axis=-1) / np.sqrt(self.crowding)
        left = interpolate(model.transform, where, derivatives)[..., 0]
        return (left + own) * model.colour_at(where)[:, 0] / self.rms

    def log_evidence(self, final: bool = True, plain: bool = False) -> float:
        """Return the evidence for the peak, anywhere in the band.

        Only the ``final`` evidence allows for the continuum's misfit at bends: until
        the search is over, a bend may be the peak's own doing.
        """
        model, variance = self.model, 0.0 if plain else self.doubt
        if final and self.mode:
            variance += self._doubt_at_bend()
        evidence = self._log_evidence(self.background, variance)
        if self.mode and variance > 0.05:
            # Against a continuum that was left to swallow it, the peak's top remains.
            lifted = np.array(
                [c.level(model.frequency[self.points]) for c in model.plain_continua]
            )
            lift = (
                np.sqrt(np.maximum(lifted - model.level[:, self.points], 0))
                / self.rms[:, None]
            )
            background = model.coherence[:, :, self.points] * lift.astype(complex)
            background *= lift[:, None]
            background += self.background
            doubt = np.mean(
                [c.uncertainty(self.frequency) for c in model.plain_continua]
            )
            evidence = max(
                evidence, self._log_evidence(background, variance - self.doubt + doubt)
            )
        return evidence

    def _doubt_at_bend(self) -> float:
        """Return the variance from a mode's being the corner of a hump or a knee.

        With the mode kept out, the spline cuts that corner: the truth may be anywhere
        between it and the plain fit. A narrow mode is no corner.
        """
        model, at = self.model, self.frequency
        misfit = min(_MOST_AT_BEND, *(each.misfit(at) for each in model.continua))
        pairs = zip(model.plain_continua, model.continua, strict=True)
        sunk = np.log([plain.level(at) / kept.level(at) for plain, kept in pairs])
        between = min(float(np.mean(np.maximum(sunk, 0) ** 2)), _MOST_DOUBT)
        breadth = self.width / at
        return (
            misfit * min(1.0, _KNEE_QUALITY * breadth) ** 2
            + between * min(1.0, BROAD * breadth) ** 2
        )

    def _log_evidence(self, background: Array, variance: float) -> float:
        scanner, model = self.scanner, self.model
        degrees = scanner.sums.degrees[:, None]
        blur = max(self.width, 1 / model.channels.n_samples)
        powers = scanner.sums.powers(self.z, background)
        if self.mode is None:
            powers[:, [self.centre]] = scanner.sums.powers(*self.profile[:2])
        powers /= self.lift * (1 + continuum_miss(self.width / self.frequency))
        core = np.abs(self.offsets) <= max(self.width, abs(self.offsets[self.centre]))
        bins = max(1.0, core.sum() / self.points_per_bin(blur) / self.clumping)
        means = powers[:, core].mean(axis=1, keepdims=True) / degrees
        excess = (powers - degrees) * discount(means, bins, variance) / self.clumping
        excess = np.repeat(excess, self.stride, axis=1)
        return scanner.log_evidence(
            excess, self.points.start, self.frequency, self.width
        )

    def _move_to_summit(self, z: Array, background: Array) -> None:
        places = self.sinusoids.frequency - self.frequency
        bin_ = 1 / self.model.channels.n_samples
        among = (places.min() - bin_ < self.offsets) & (
            self.offsets < places.max() + bin_
        )
        # The geometric mean favours a frequency at which every channel has the peak.
        noise = diagonal(background).mean(axis=1, keepdims=True)
        snr = np.exp(np.log1p(power(z) / noise).mean(axis=0))
        top = np.argmax(snr * among, keepdims=True)
        point = self.points.start + refine_maxima(snr**0.5, top)[0]
        summit = float(point / self.model.size)
        # A sinusoid at the summit knows its frequency far better than the grid does.
        strengths = self.model.snr(self.sinusoids).sum(axis=0)
        lead = float(self.sinusoids.frequency[np.argmax(strengths)])
        chosen = lead if abs(lead - summit) < 0.2 * bin_ else summit
        self.offsets += self.frequency - chosen
        self.frequency = chosen

    def _flank_level(self, variance: Array) -> Array:
        """Return the factor by which both flanks clearly differ from the model.

        Only the wings of modes can be too high.
        """
        window = self.model.window
        flanks = np.abs(self.offsets) > self.width + 2 * window.resolution
        bins = flanks.sum() / self.points_per_bin(np.ptp(self.offsets) / 2)
        if bins < 4:
            return np.ones(self.model.n_channels)
        mean = np.minimum(power(self._whitened_left[:, flanks]), 5).mean(axis=1)
        continuum = self.model.level[:, self.points][:, self.centre] / variance
        error = 2 / np.sqrt(bins)
        return np.maximum(np.clip(1, mean - error, mean + error), continuum)


def log_evidence_of_sinusoids(
    scanner: Scanner, sinusoids: Sinusoids, crowding: Array
) -> Array:
    """Return a quick, slightly generous evidence for each of many sinusoids."""
    model, frequency = scanner.model, sinusoids.frequency
    at, degrees = model.index(frequency), scanner.sums.degrees[:, None]
    z = model.heights(sinusoids) * model.colour_at(frequency) / np.sqrt(crowding)
    background = model.background[:, :, at]
    powers = scanner.sums.powers(z, background)
    variance = background_doubt(
        model, frequency, diagonal(background), model.level[:, at]
    )
    excess = (powers - degrees) * discount(powers / degrees, 1.0, variance)
    return scanner.log_evidence_of_sinusoids(excess, frequency) + 1


def background_doubt(
    model: Model,
    frequency: Array | float,
    background: Array,
    smooth: Array,
    own: Sequence[Mode] = (),
) -> Array:
    """Return the variance of the log of the background, less the ``own`` modes.

    The ``smooth`` part of it is known as well as the continuum is.
    """
    share = np.minimum(smooth / background, 1)
    aliased = aliased_power(model, model.index(frequency), frequency, own)
    aliased = np.clip(aliased / background, 0, 1 - share)
    fitted = np.array(
        [continuum.uncertainty(frequency) for continuum in model.continua]
    )
    plain = np.array([each.uncertainty(frequency) for each in model.plain_continua])
    variance = np.minimum(fitted, _MOST_DOUBT + plain) * share**2
    variance += (_WING_MISS * (1 - share - aliased)) ** 2 + (_ALIAS_MISS * aliased) ** 2
    return variance.mean(axis=0)


def _power_of_sum(model: Model, sinusoids: Sinusoids) -> Array:
    """Return the power of the sinusoids' sum, in which close ones may cancel."""
    gain = model.gain(sinusoids.frequency)
    if len(sinusoids) < 2:
        return power(sinusoids.amplitude * gain).sum(axis=1)
    squares = np.where(
        np.isfinite(model.values), model.synthesise(sinusoids) ** 2, np.nan
    )
    return 2 * np.nanmean(squares, axis=1) * gain[:, 0] ** 2


def aliased_power(
    model: Model, at: Array, frequency: Array | float, own: Sequence[Mode]
) -> Array:
    """Return the power that gaps have copied there from modes other than ``own``."""
    aliased = model.aliased[:, at].copy()
    for mode in own:
        shape = model.mode_shape(mode, np.array([frequency]))[1]
        aliased -= mode.power.diagonal().real * shape
    return aliased
