"""Convolution with a short kernel, the inner loop of whitening and scoring."""

import numpy as np
from scipy import linalg

from .._records import Array

# Values worked on at a time, few enough to stay in the processor's cache.
_PIECE = 1 << 15


def convolve(values: Array, kernel: Array) -> Array:
    """Return ``numpy.convolve(values, kernel)``, several times faster on long input.

    numpy makes one short dot product for each output; here rows of outputs come from
    a matrix product. An FFT would lose the weak samples beside strong ones.
    """
    block = len(kernel)
    if block < 12 or len(values) < 200 * block:
        return np.convolve(values, kernel)
    matrix = linalg.toeplitz(kernel[0] * np.eye(block)[0], np.pad(kernel, (0, block)))
    result = np.zeros((len(values) // block + 2, block))
    whole = len(values) // block
    rows = values[: whole * block].reshape(whole, block)
    count = max(1, _PIECE // block)
    for start in range(0, whole, count):
        both = rows[start : start + count] @ matrix
        result[start + 1 : start + 1 + len(both)] = both[:, block:]
        result[start : start + len(both)] += both[:, :block]
    rest = values[whole * block :]
    result[whole:] += (rest @ matrix[: len(rest)]).reshape(2, block)
    return result.ravel()[: len(values) + block - 1]
