"""The noise that channels share: their smooth coherence at each frequency."""

from itertools import combinations

import numpy as np
from scipy import fft

from .._records import Array
from .fourier import OVERSAMPLING
from .smoothing import Smoother, SplineBasis

_CLIP = 3.0


def fit_coherence(
    spectra: Array, basis: SplineBasis, redundancy: float, peaks: Array
) -> Array:
    """Return ``E[z_i conj(z_j)]`` of the noise, shape (channels, channels, points).

    ``spectra`` have a unit continuum; points count for less where the known ``peaks``
    stand above it.
    """
    n_channels, n_points = spectra.shape
    matrix = np.ones((n_channels, n_channels, n_points), dtype=np.complex64)
    share = 1 / (1 + peaks[::OVERSAMPLING])
    for i, j in combinations(range(n_channels), 2):
        first, second = spectra[i, ::OVERSAMPLING], spectra[j, ::OVERSAMPLING]
        matrix[i, j] = _fit_pair(first, second, share, basis, redundancy, n_points)
        matrix[j, i] = matrix[i, j].conj()
    return matrix


def _fit_pair(
    first: Array,
    second: Array,
    share: Array,
    basis: SplineBasis,
    redundancy: float,
    n_points: int,
) -> Array:
    power = (np.abs(first) ** 2 + np.abs(second) ** 2) / 2
    weight = share**3 / np.maximum(1, power * share / _CLIP)
    cross = first * second.conj() * weight
    turn = _turn_per_bin(cross)
    cross = (cross * np.exp(-1j * turn * np.arange(len(cross))))[basis.used]
    # Dividing by the powers clipped alike makes identical series fully coherent.
    total = basis.block_sum((power * weight)[basis.used]) + 1e-12
    information = total * basis.block_sum(share[basis.used]) / basis.sizes / redundancy
    smoother = Smoother(basis)
    for _ in range(8):
        coefficients = smoother.fit(basis.block_sum(cross) / total, information)
    at_nodes = basis.nodes @ coefficients
    at_nodes /= np.maximum(1, np.abs(at_nodes))
    bins = np.arange(n_points) / OVERSAMPLING
    smooth = basis.interpolate(at_nodes, bins)
    return smooth * np.exp(1j * turn * bins) if turn else smooth


def _turn_per_bin(cross: Array) -> float:
    """Return the phase slope of a clear delay, which no spline could follow."""
    size = fft.next_fast_len((8 if len(cross) < 50_000 else 2) * len(cross))
    strength = np.abs(fft.fft(cross, size)) ** 2 / (np.sum(np.abs(cross) ** 2) + 1e-200)
    best = int(np.argmax(strength))
    if strength[best] < np.log(len(cross)) + 8 or strength[best] < strength[0] + 5:
        return 0.0
    return 2 * np.pi * float(fft.fftfreq(size)[best])
