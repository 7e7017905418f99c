"""The noise that channels share: their smooth coherence at each frequency."""

from itertools import combinations

import numpy as np
from scipy import fft

from .._records import Array
from .fourier import OVERSAMPLING
from .smoothing import Smoother, SplineBasis

_CLIP = 3.0
# Independent noise has a coherence this many times its variance once in a thousand.
_CLEAR = 10.0


def fit_coherence(
    spectra: Array, basis: SplineBasis, redundancy: float, peaks: Array, expected: bool
) -> Array | None:
    """Return ``E[z_i conj(z_j)]`` of the noise, shape (channels, channels, points).

    ``spectra`` have a unit continuum and one value for each independent bin, which
    counts for less where the known ``peaks`` stand above it. Unless some is
    ``expected``, as of simultaneous series, coherence that chance could give is None.
    """
    n_channels, n_bins = spectra.shape
    n_points, share = OVERSAMPLING * (n_bins - 1) + 1, 1 / (1 + peaks)
    fits = {
        (i, j): _fit_pair(spectra[i], spectra[j], share, basis, redundancy)
        for i, j in combinations(range(n_channels), 2)
    }
    clearest = max(strength for *_, strength in fits.values())
    if not expected and clearest < _CLEAR + np.log(len(fits)):
        return None
    matrix = np.ones((n_channels, n_channels, n_points), dtype=np.complex64)
    bins = np.arange(n_points) / OVERSAMPLING
    for (i, j), (at_nodes, turn, _) in fits.items():
        smooth = basis.interpolate(at_nodes, bins)
        matrix[i, j] = smooth * np.exp(1j * turn * bins) if turn else smooth
        matrix[j, i] = matrix[i, j].conj()
    return matrix


def _fit_pair(
    first: Array, second: Array, share: Array, basis: SplineBasis, redundancy: float
) -> tuple[Array, float, float]:
    """Return the coherence at the nodes, its turn per bin and its clearest strength."""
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
    strength = np.max(np.abs(at_nodes) ** 2 / smoother.variance_at_nodes())
    return at_nodes / np.maximum(1, np.abs(at_nodes)), turn, float(strength)


def _turn_per_bin(cross: Array) -> float:
    """Return the phase slope of a clear delay, which no spline could follow."""
    size = fft.next_fast_len((8 if len(cross) < 50_000 else 2) * len(cross))
    strength = np.abs(fft.fft(cross, size)) ** 2 / (np.sum(np.abs(cross) ** 2) + 1e-200)
    best = int(np.argmax(strength))
    if strength[best] < np.log(len(cross)) + 8 or strength[best] < strength[0] + 5:
        return 0.0
    return 2 * np.pi * float(fft.fftfreq(size)[best])
