"""The whitened spectra as the robust filter gets them.

Every change is a real factor that is not negative, so no phase moves, and it follows
from the spectra alone.
"""

import numpy as np
from scipy.ndimage import convolve1d

from .._records import Array

#: Anything slower than this many cycles in the series is a trend, not an oscillation.
FEWEST_CYCLES = 3
# Powers are compared over this many resolution elements on each side.
_REACH = 2


def balanced_groups(whitened: Array, n_x: int, n_samples: int) -> tuple[Array, Array]:
    """Return the spectra of x and of y, neither stronger anywhere than the other.

    A product of spectra is high where either is, so a strong line of one series would
    outrank a weak one of both. Each channel is therefore scaled down to the smoothed
    power of the other group's strongest. For one series, x is y.
    """
    resolution = 2 * (whitened.shape[1] - 1) / n_samples
    spectra = whitened.astype(np.complex64)
    spectra[:, : int(np.ceil(FEWEST_CYCLES * resolution))] = 0
    if n_x == len(spectra):
        return spectra, spectra
    kernel = np.hanning(2 * round(_REACH * resolution) + 1)
    power = convolve1d(np.abs(spectra) ** 2, kernel / kernel.sum())
    # What lies below the continuum is chance, and no reason to lower the other.
    np.maximum(power, 1, out=power)
    x, y = slice(n_x), slice(n_x, None)
    for own, other in ((x, y), (y, x)):
        spectra[own] *= np.sqrt(np.minimum(power[other].max(axis=0) / power[own], 1))
    return spectra[x], spectra[y]
