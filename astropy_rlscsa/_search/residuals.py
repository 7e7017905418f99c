"""The series less their sinusoids, whitened through the gaps and transformed."""

from collections.abc import Sequence

import numpy as np

from .._noise.fourier import OVERSAMPLING, Clock, shifted
from .._noise.outliers import WILD, is_sparse, typical_deviation, wild_values
from .._noise.whitening import Whitener
from .._noise.window import Window
from .._parallel.progress import step
from .._records import Array, Channels
from .components import Sinusoids

# Noise-free input has no continuum to measure against, so it is given this much.
_DITHER = 1e-5
_MOST_PROBED = 20


class Residuals:
    """What the sinusoids, subtracted at the true times, leave of all channels.

    Attributes
    ----------
    transform : ndarray
        Of the whitened residuals, shape (channels, points). Here a sinusoid has the
        shape of the window.
    colour : ndarray
        Times this, the transform is in the data's units and on a common clock.
    """

    def __init__(self, channels: Channels):
        self.channels, n_samples = channels, channels.n_samples
        self.n_channels = len(channels.values)
        self.scales = np.array([typical_deviation(row) for row in channels.values])
        self.values = np.array(list(map(_standardised, channels.values, self.scales)))
        self._photons = [float(is_sparse(row)) for row in channels.values]
        self.clocks, self.offsets = channel_clocks(channels)
        self.size = self.clocks[0].size
        self.frequency = np.arange(self.size // 2 + 1) / self.size
        self.sinusoids = Sinusoids.free(np.zeros(0), self.n_channels)
        self.residuals, self._subtracted = self.values, self.sinusoids
        #: Samples in transits or pulses that repeat, which are never outliers.
        self.spared = np.zeros(n_samples, dtype=bool)
        self.outlier_signs = np.zeros(self.values.shape, dtype=np.int8)
        self.whiteners: list[Whitener] = []
        self.use([Whitener(tame, np.ones(1)) for tame in self._tame()])

    @property
    def is_patchy(self) -> bool:
        """Whether most samples of any channel are close to a gap."""
        return any(whitener.is_patchy for whitener in self.whiteners)

    def use(self, whiteners: Sequence[Whitener]) -> None:
        """Whiten the residuals another way."""
        envelopes = [whitener.envelope for whitener in whiteners]
        before = [whitener.envelope for whitener in self.whiteners]
        if not np.array_equal(envelopes, before):
            self.window = Window(envelopes, self.clocks)
        self.whiteners = list(whiteners)
        self.n_observed = np.array([each.observed.sum() for each in whiteners])
        order = max(whitener.order for whitener in whiteners)
        self._taps = np.array([np.pad(w.taps, (0, order - w.order)) for w in whiteners])
        self._gains: list[tuple[Array, Array]] = []
        filters = [self.clocks[0].gain(whitener.taps) for whitener in whiteners]
        self.colour = 1 / np.array(filters, dtype=np.complex64)
        if self.offsets.any():
            self.colour *= np.exp(-2j * np.pi * np.outer(self.offsets, self.frequency))
        self._transform_residuals()

    def restore_spared(self) -> None:
        """Put back the outliers that have turned out to repeat."""
        back = (self.outlier_signs != 0) & self.spared
        if back.any():
            self.outlier_signs[back] = 0
            pairs = zip(self.whiteners, back, strict=True)
            self.use(
                [Whitener(w.observed | more, w.taps, w.weights) for w, more in pairs]
            )

    def subtract(self, sinusoids: Sinusoids) -> None:
        """Make these the sinusoids, and work out exactly what they leave."""
        if sinusoids is self.sinusoids is self._subtracted:
            return
        self.sinusoids = self._subtracted = sinusoids
        self.residuals = self.values - self.synthesise(sinusoids)
        self._transform_residuals()

    def synthesise(self, sinusoids: Sinusoids) -> Array:
        """Return their sum in each channel, at every grid point."""
        pairs = zip(self.clocks, sinusoids.amplitude, strict=True)
        return np.array([c.synthesise(sinusoids.frequency, a) for c, a in pairs])

    def gain_since(self, squares: Array) -> float:
        """Return the log likelihood gained since `squares` had these values."""
        return float(self.n_observed @ np.log(squares / self.squares)) / 2

    def spectrum(self, points: slice = slice(None)) -> Array:
        """Return the residuals' transform in the data's units."""
        return self.transform[:, points] * self.colour[:, points]

    def imprint(self, sinusoids: Sinusoids, points: slice) -> Array:
        """Return what sinusoids add to `transform` at a run of points."""
        total = np.zeros(self.transform[:, points].shape, dtype=complex)
        window = self.window.transform
        for f, h in zip(sinusoids.frequency, self.heights(sinusoids).T, strict=True):
            total += h[:, None] * shifted(window, f, points)
            total += h[:, None].conj() * shifted(window, -f, points)
        return total

    def heights(self, sinusoids: Sinusoids) -> Array:
        """Return the sinusoids' complex heights in `transform`."""
        return sinusoids.amplitude * self.response(sinusoids.frequency)

    def response(self, frequency: Array) -> Array:
        """Return the height in `transform` of a sinusoid of unit amplitude."""
        return self.gain(frequency) * self._filters(frequency)

    def colour_at(self, frequency: Array) -> Array:
        """Return `colour` between its points."""
        turn = np.exp(-2j * np.pi * np.outer(self.offsets, frequency))
        return turn / self._filters(frequency)

    def gain(self, frequency: Array) -> Array:
        """Return the height in `spectrum` of a sinusoid of unit amplitude."""
        if not self._gains:
            self.measure_gains()
        log_frequency = np.log(frequency + 1e-12)
        return np.exp([np.interp(log_frequency, *table) for table in self._gains])

    def measure_gains(self) -> None:
        """Tabulate `gain`, with care at the frequencies of the free sinusoids."""
        wanted = self.sinusoids.frequency[~self.sinusoids.is_harmonic][-_MOST_PROBED:]
        pairs = zip(self.whiteners, self.clocks, strict=True)
        self._gains = [whitener.gains(clock, wanted) for whitener, clock in pairs]

    def index(self, frequency: Array | float) -> Array:
        """Return the nearest points that exist."""
        nearest = np.rint(frequency * self.size).astype(int)
        return np.minimum(np.maximum(nearest, 0), self.size // 2)

    def between(self, low: float, high: float) -> slice:
        """Return the points in a range, less those that detrending has emptied."""
        last = self.size // 2
        first = min(max(int(low * self.size), OVERSAMPLING + 1), last)
        return slice(first, max(first, min(int(high * self.size) + 1, last)) + 1)

    def _filters(self, frequency: Array) -> Array:
        turns = np.vander(np.exp(-2j * np.pi * frequency), self._taps.shape[1], True)
        return self._taps @ turns.T

    def _tame(self) -> Array:
        wild = np.array(list(map(wild_values, self.residuals, self._photons)))
        return np.isfinite(self.values) & ~(wild & ~self.spared)

    def _transform_residuals(self) -> None:
        step()
        self.transform = np.empty((self.n_channels, len(self.frequency)), dtype=complex)
        #: The weighted sum of each channel's squared innovations.
        self.squares = np.empty(self.n_channels)
        for c, whitener in enumerate(self.whiteners):
            innovations = whitener.innovations(self.residuals[c])
            weighted = whitener.weigh(innovations)
            self.squares[c] = weighted @ innovations
            self.transform[c] = self.clocks[c].spectrum(weighted, whitener.margin)


def channel_clocks(channels: Channels) -> tuple[list[Clock], Array]:
    """Return the clock on which each channel is fitted, and how far ahead it is."""
    drift, middles = channels.drift, np.zeros(len(channels.values))
    if drift is not None:
        middles = (drift.max(axis=1) + drift.min(axis=1)) / 2
    clocks = [
        Clock(channels.n_samples, -middle, None if drift is None else drift[c])
        for c, middle in enumerate(middles)
    ]
    return clocks, channels.offsets + middles


def _standardised(values: Array, scale: float) -> Array:
    with np.errstate(over="ignore"):
        scaled = np.clip((values - np.nanmedian(values)) / scale, -10 * WILD, 10 * WILD)
    steps = np.abs(np.diff(scaled[np.isfinite(scaled)]))
    size = _DITHER * min(steps.mean(), 1.0) + 1e-9
    return scaled + size * np.random.default_rng(0).standard_normal(len(values))
