"""The one model: continuum noise, plus sinusoids, plus modes, seen through the window.

The expected power of the residuals' transform is the `background`: the continuum and
the modes, added in the data's own units. Every decision is made by Whittle's likelihood
of that transform. Frequencies are in cycles per sample throughout.
"""

from collections.abc import Sequence

import numpy as np

from .._noise import autoregression
from .._noise.coherence import fit_coherence
from .._noise.continuum import Continuum, bridges, fit_continuum
from .._noise.fourier import OVERSAMPLING, fold
from .._noise.outliers import weigh_samples
from .._noise.smoothing import SplineBasis
from .._noise.sparse import likelier_taps, shadow
from .._noise.whitening import Whitener
from .._records import Array, Channels
from .components import Mode, Sinusoids
from .residuals import Residuals
from .sums import power

#: Under this quality factor a strong peak bends the continuum.
BROAD = 30.0
# A component is followed out to where it is this share of the continuum.
_NEGLIGIBLE = 0.02
# Fainter copies of a mode's mirror image are a flat floor, which the continuum takes.
_FAINT_MIRROR = 1e-3
# Values of modes' shapes that are kept for reuse.
_MOST_REMEMBERED = 20_000_000
# Points worked on at a time, few enough to stay in the processor's cache.
_PIECE = 1 << 14
# A mode's shape changes by under 1 % between so many values, so points share them.
_SHAPE_VALUES_PER_WIDTH = 200


class Model(Residuals):
    """The fit to all channels, as it stands.

    Attributes
    ----------
    level : ndarray
        The continuum's expected power in `spectrum`, shape (channels, points).
    background : ndarray
        The expected ``z_i conj(z_j)``, modes included: (channels, channels, points).
    aliased : ndarray
        The part of its diagonal that gaps copied from elsewhere.
    plain_continua : list of Continuum
        The last fit that kept no mode out.
    """

    level: Array
    plain_continua: list[Continuum]

    def __init__(self, channels: Channels):
        super().__init__(channels)
        self.basis = SplineBasis(self.size // (2 * OVERSAMPLING) + 1)
        self.modes: list[Mode] = []
        self.continua: list[Continuum] = []
        self.assume_white_noise()

    def use(self, whiteners: Sequence[Whitener]) -> None:
        """Whiten the residuals another way."""
        super().use(whiteners)
        self._footprints: dict[Mode, tuple[slice, Array]] = {}
        self._shadows = [
            shadow(whitener, clock) if whitener.is_patchy and whitener.order else None
            for whitener, clock in zip(whiteners, self.clocks, strict=True)
        ]

    def assume_white_noise(self) -> None:
        """Take all that the sinusoids leave for white noise."""
        shape = (self.n_channels, *self.transform.shape)
        self.background = np.broadcast_to(np.diag(self.squares)[..., None], shape)

    def start_noise(self) -> None:
        """Measure the noise with no help from an earlier continuum."""
        whiteners = []
        for residual, tame in zip(self.residuals, self._tame(), strict=True):
            taps, _ = autoregression.fit_to_samples(np.where(tame, residual, np.nan))
            whiteners.append(Whitener(tame, taps))
        self.use(whiteners)
        self._fit_continua([])
        self.refit_noise([], reweigh=True)

    def refit_noise(self, modes: Sequence[Mode], reweigh: bool) -> None:
        """Measure the noise under the sinusoids and these modes.

        With ``reweigh`` the whitening, the outliers and the weights are renewed first.
        """
        if reweigh:
            self._reweigh()
        peaks = self._fit_continua(modes)
        self.kept_out = list(modes)
        shape = (self.n_channels, *self.level.shape)
        self.coherence = np.broadcast_to(np.eye(self.n_channels)[..., None], shape)
        # Series said to be separate can share noise too, as when a clock is unknown.
        if self.n_channels > 1:
            bins = slice(None, None, OVERSAMPLING)
            shared = fit_coherence(
                self.spectrum(bins) / np.sqrt(self.level[:, bins]),
                self.basis,
                self.window.redundancy.max(),
                np.sum(peaks[:, bins] / self.level[:, bins], axis=0),
                expected=self.channels.simultaneous,
            )
            self.coherence = self.coherence if shared is None else shared
        self._add_up_background()

    def lower_continuum(self, points: slice, level: Array) -> None:
        """Assume this level at a run of points, until the noise is next refitted."""
        self.level = self.level.copy()
        self.level[:, points] = level
        self._add_up_background()

    def replace_modes(self, old: Sequence[Mode], new: Sequence[Mode]) -> None:
        """Swap modes, in the list and in the background."""
        for sign, modes in ((-1, old), (1, new)):
            for mode in modes:
                self._add_to_background(mode, sign)
        self.modes = [mode for mode in self.modes if mode not in old] + list(new)
        for mode in old:
            self._footprints.pop(mode, None)

    def replace_sinusoids(self, old: Array, new: Sinusoids) -> None:
        """Swap sinusoids quickly, through the window; `subtract` makes it exact."""
        for sign, changed in ((1, self.sinusoids[old]), (-1, new)):
            if len(changed):
                reach = self.window.reach(0.3 / (1 + self.snr(changed).max()))
                frequency = changed.frequency
                points = self.between(frequency.min() - reach, frequency.max() + reach)
                self.transform[:, points] += sign * self.imprint(changed, points)
        self.sinusoids = self.sinusoids[~old] + new

    def snr(self, sinusoids: Sinusoids) -> Array:
        """Return the sinusoids' power over the background, in each channel."""
        return np.abs(self.heights(sinusoids)) ** 2 / self.variance(sinusoids.frequency)

    def variance(self, frequency: Array) -> Array:
        """Return the background in the units of `transform`."""
        at = self.index(frequency)
        diagonal = np.einsum("iip->ip", self.background[:, :, at]).real
        return diagonal / np.abs(self.colour[:, at]) ** 2

    def mode_shape(self, mode: Mode, frequency: Array) -> tuple[Array, Array]:
        """Return a mode's expected power over `Mode.power`, and the part in aliases."""
        centre, window = mode.frequency, self.window
        offsets = np.concatenate([[0], frequency - centre])
        seen = window.profile(offsets, mode.width)[0]
        return self.shape_from_profile(mode, frequency, seen[1:], seen[0])

    def shape_from_profile(
        self, mode: Mode, frequency: Array, seen: Array, top: float
    ) -> tuple[Array, Array]:
        """Turn the window's view of a Lorentzian into a real oscillator's spectrum."""
        centre, window = mode.frequency, self.window
        blur = mode.width + window.resolution

        def own(offsets: Array) -> Array:
            return top / (1 + (np.sin(np.pi * offsets) / (np.pi * blur)) ** 2)

        core = np.minimum(seen, own(frequency - centre))
        aliases = seen - core
        redundancy = window.redundancy.max()
        if redundancy > 1.02:
            images = frequency + centre
            if fold(images).min(initial=1) < window.reach(_FAINT_MIRROR):
                mirror = window.profile(images, mode.width)[0]
                aliases += np.maximum(mirror - own(images), 0)
            # Gaps copy the whitened series, so aliases take on the noise's colour.
            at = self.index(centre)
            colour = self.colour[
                np.argmax(mode.power.diagonal().real / self.level[:, at])
            ]
            aliases *= np.abs(colour[self.index(frequency)] / colour[at]) ** 2
        core *= (np.sin(2 * np.pi * centre) / np.sin(np.pi * (frequency + centre))) ** 2
        # Past twice the frequency the continuum can follow whatever wing there is.
        beyond = np.square(frequency / centre - 1) * (frequency > centre)
        core /= 1 + beyond * beyond * beyond
        if redundancy > 1.02:
            # The edges of the gaps make much of the far wings too.
            far = np.abs(frequency - centre) > 10 * blur
            copied = core * far * (1 - 1 / redundancy**2)
            return core + aliases, aliases + copied
        return core + aliases, aliases

    def footprint(self, mode: Mode) -> tuple[slice, Array]:
        """Return the points where a mode matters, and `mode_shape` there."""
        if mode in self._footprints:
            return self._footprints[mode]
        at = self.index(mode.frequency)
        snr = np.max(mode.power.diagonal().real / self.level[:, at]) + 1e-9
        top = self.window.profile(np.zeros(1), mode.width)[0][0]
        wings = mode.width * np.sqrt(1 + snr * top / _NEGLIGIBLE) / 2
        reach = wings + self.window.reach(_NEGLIGIBLE / (snr * top))
        points = self.between(mode.frequency - reach, mode.frequency + reach)
        run = max(1, int(mode.width * self.size / _SHAPE_VALUES_PER_WIDTH))
        frequency = self.frequency[points][::run] + (run - 1) / 2 / self.size
        pieces = np.array_split(frequency, len(frequency) // _PIECE + 1)
        shapes = np.hstack(
            [np.array(self.mode_shape(mode, f), np.float32) for f in pieces]
        )
        shapes = np.repeat(shapes, run, axis=1)[:, : points.stop - points.start]
        if sum(each.size for _, each in self._footprints.values()) < _MOST_REMEMBERED:
            self._footprints[mode] = points, shapes
        return points, shapes

    def shape_within(self, mode: Mode, points: slice) -> Array:
        """Return what a mode of unit power adds to the background at some points."""
        own, shapes = self.footprint(mode)
        first, last = max(own.start, points.start), min(own.stop, points.stop)
        shape = np.zeros(points.stop - points.start)
        if first < last:
            part = shapes[0, first - own.start : last - own.start]
            shape[first - points.start : last - points.start] = part
        return shape[:: points.step]

    def background_without(self, modes: Sequence[Mode], points: slice) -> Array:
        """Return the background at a run of points, less these modes."""
        total = self.background[:, :, points].copy()
        for mode in modes:
            shape = self.shape_within(mode, points)
            for pair in zip(*np.nonzero(mode.power), strict=True):
                total[pair] -= mode.power[pair] * shape
        return total

    def _reweigh(self) -> None:
        whiteners, given, sinusoids = [], self.channels.weights, self.sinusoids
        # Slow noise bridges short gaps, and so looks stronger than it is.
        densities = self.level / self.gain(self.frequency)
        pulse = sinusoids.fundamental[sinusoids.is_harmonic].min(initial=0.5)
        for c, residual in enumerate(self.residuals):
            taps = autoregression.fit_to_continuum(densities[c], self.n_observed[c])
            if self.whiteners[c].is_patchy:
                kept = np.where(self.whiteners[c].observed, residual, np.nan)
                taps = likelier_taps(kept, taps)
            whitener, self.outlier_signs[c] = weigh_samples(
                residual,
                taps,
                None if given is None else np.nan_to_num(given[c], nan=1.0),
                self.spared,
                self._photons[c],
                cycles=pulse * len(residual),
            )
            whiteners.append(whitener)
        self.use(whiteners)

    def _fit_continua(self, modes: Sequence[Mode]) -> Array:
        peaks = np.zeros(self.transform.shape, dtype=np.float32)
        for mode in modes:
            points, (shape, _) = self.footprint(mode)
            peaks[:, points] += mode.power.diagonal().real[:, None] * shape
        absorbed = self._shadows
        cycles = self.channels.n_samples * self.sinusoids.frequency.min(initial=0.5)
        if len(self.sinusoids) > cycles / 1000:  # or they take too little to matter
            # A free frequency takes half a bin more, shared among the channels.
            taken = 1 + ~self.sinusoids.is_harmonic * 0.5 / self.n_channels
            at = self.index(self.sinusoids.frequency)
            fitted = self.window.convolve(np.bincount(at, taken, len(self.frequency)))
            absorbed = [fitted if each is None else fitted + each for each in absorbed]
        blur = self.window.resolution
        broad = [m.frequency for m in modes if m.frequency < BROAD * (m.width + blur)]
        self.continua = []
        for c, redundancy in enumerate(self.window.redundancy):
            limits = (
                bridges(self.plain_continua[c], self.basis, broad) if broad else None
            )
            seen = power(self.transform[c] * self.colour[c])
            self.continua.append(
                fit_continuum(
                    seen, self.basis, redundancy, peaks[c], absorbed[c], limits
                )
            )
        self.level = np.array([each.level(self.frequency) for each in self.continua])
        if not modes:
            self.plain_continua = self.continua
        return peaks

    def _add_up_background(self) -> None:
        rms = np.sqrt(self.level)
        # In place, since this is the largest array of a long series.
        if not self.background.flags.writeable:
            self.background = np.empty(self.coherence.shape, dtype=complex)
        for c, row in enumerate(self.background):
            np.multiply(self.coherence[c], rms[c] * rms, out=row)
        self.aliased = np.zeros(rms.shape, dtype=np.float32)
        for mode in self.modes:
            self._add_to_background(mode, 1)

    def _add_to_background(self, mode: Mode, sign: int) -> None:
        points, (shape, aliases) = self.footprint(mode)
        for pair in zip(*np.nonzero(mode.power), strict=True):
            self.background[pair][points] += sign * mode.power[pair] * shape
        self.aliased[:, points] += sign * mode.power.diagonal().real[:, None] * aliases
