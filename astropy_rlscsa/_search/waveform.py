"""The common signal in time: the fitted sinusoids, and the modes' posterior mean."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._noise.fourier import Clock
from .._noise.whitening import Whitener
from .._parallel.blas import one_blas_thread
from .._records import Array, Channels
from .components import Mode, Sinusoids
from .residuals import channel_clocks
from .search import Findings

_ITERATIONS, _TOLERANCE = 200, 1e-4


@dataclass(frozen=True)
class Waveform:
    """Called, it returns the signal in each channel's own unit, at every grid point.

    It holds little besides the channels and the weights, which a result has anyway.
    """

    channels: Channels
    weights: Array
    scales: Array
    #: Each channel's whitening filter, and the variance of what that leaves of noise.
    taps: list[Array]
    variances: Array
    #: All that were fitted, and which are signal. `Mode.power` is a covariance here.
    sinusoids: Sinusoids
    modes: list[Mode]
    wanted_sinusoids: Array
    wanted_modes: Array

    @classmethod
    def of(
        cls, findings: Findings, weights: Array, reasons: tuple[str, ...] = ("",)
    ) -> "Waveform":
        """Keep the peaks that have one of these reasons, with their families."""
        model, search, every = findings.model, findings.search, findings.model.sinusoids
        peaks = [v.peak for v in findings.verdicts if v.reason in reasons]
        listed = np.concatenate([[], *(peak.sinusoids.frequency for peak in peaks)])
        # Harmonics too faint for a row are still a part of the shape.
        wanted = np.isin(every.family, every.family[np.isin(every.frequency, listed)])
        wanted &= (search.low <= every.frequency) & (every.frequency <= search.high)
        for verdict in findings.verdicts:
            if verdict.reason.startswith("only") or verdict.reason == "frequency":
                wanted &= ~np.isin(every.frequency, verdict.peak.sinusoids.frequency)
        modes = []
        for mode in model.modes:
            gain = model.gain(np.array([mode.frequency]))
            modes.append(
                Mode(mode.frequency, mode.width, mode.power / (2 * gain * gain.T))
            )
        step = max(1, model.size // 2000)
        white = model.level[:, ::step] / np.abs(model.colour[:, ::step]) ** 2
        return cls(
            model.channels,
            weights,
            model.scales,
            [whitener.taps for whitener in model.whiteners],
            np.median(white, axis=1) / weights.sum(axis=1, dtype=float),
            every,
            modes,
            wanted,
            np.array(
                [any(m in p.modes for p in peaks) for m in model.modes], dtype=bool
            ),
        )

    @one_blas_thread()
    def __call__(self) -> Array:
        """Return the signal, shape (channels, samples)."""
        clocks, offsets = channel_clocks(self.channels)

        def synthesise(sinusoids: Sinusoids) -> Array:
            pairs = zip(clocks, sinusoids.amplitude, strict=True)
            return np.array([c.synthesise(sinusoids.frequency, a) for c, a in pairs])

        signal = synthesise(self.sinusoids[self.wanted_sinusoids])
        if self.wanted_modes.any():
            values = self.channels.values
            values = values - np.nanmedian(values, axis=1, keepdims=True)
            residuals = values / self.scales[:, None] - synthesise(self.sinusoids)
            signal += self._posterior_mean(residuals, clocks[0], offsets)
        return signal * self.scales[:, None]

    def _posterior_mean(self, residuals: Array, clock: Clock, offsets: Array) -> Array:
        """Return the wanted modes, given the data around every gap.

        All modes together are ``root @ u`` at each frequency, with a white prior on
        ``u``, which conjugate gradients then find.
        """
        from scipy.sparse import linalg  # slow to import, and seldom needed

        count, n_samples = residuals.shape
        size = fft.next_fast_len(2 * n_samples, real=True)
        frequency = fft.rfftfreq(size)
        own_clock = np.exp(2j * np.pi * np.outer(frequency, offsets))
        wanted, total = np.zeros((2, len(frequency), count, count), dtype=complex)
        for mode, is_wanted in zip(self.modes, self.wanted_modes, strict=True):
            density = _density(mode, frequency)[:, None, None] * mode.power
            total += density
            wanted += density * is_wanted
        turn = own_clock[:, :, None] * own_clock[:, None].conj()
        floor = 1e-9 * np.einsum("pii->p", total).real[:, None, None] * np.eye(count)
        root = np.linalg.cholesky(total * turn + floor + 1e-100 * np.eye(count))
        back = root.conj().swapaxes(1, 2)
        whiteners = [
            Whitener(row > 0, taps, np.where(row > 0, row, 1.0))
            for row, taps in zip(self.weights, self.taps, strict=True)
        ]

        def apply(matrices: Array, series: Array) -> Array:
            spectra = fft.rfft(series.reshape(count, -1), size)
            return fft.irfft(np.einsum("pij,jp->ip", matrices, spectra), size)

        def pull(series: Array) -> Array:
            pulls = [w.misfit(s)[1] for w, s in zip(whiteners, series, strict=True)]
            return apply(back, np.array(pulls) / self.variances[:, None]).ravel()

        precision = np.abs([fft.rfft(taps, size) for taps in self.taps]) ** 2
        precision *= (self.weights.mean(axis=1) / self.variances)[:, None]
        guess = np.linalg.inv(np.eye(count) + (back * precision.T[:, None]) @ root)
        shape = (count * size,) * 2
        normal = linalg.LinearOperator(
            shape, lambda u: u + pull(apply(root, u)[:, :n_samples]), dtype=float
        )
        nearly = linalg.LinearOperator(
            shape, lambda u: apply(guess, u).ravel(), dtype=float
        )
        u, _ = linalg.cg(
            normal, pull(residuals), rtol=_TOLERANCE, maxiter=_ITERATIONS, M=nearly
        )
        return apply((wanted * turn) @ np.linalg.inv(back), u)[:, :n_samples]


def _density(mode: Mode, frequency: Array) -> Array:
    """Return the two-sided spectrum of a damped oscillator of unit variance."""
    pole = np.exp(-np.pi * mode.width + 2j * np.pi * mode.frequency)
    z = np.exp(-2j * np.pi * frequency)
    density = 1 / np.abs((1 - pole * z) * (1 - pole.conjugate() * z)) ** 2
    return density / density.mean()
