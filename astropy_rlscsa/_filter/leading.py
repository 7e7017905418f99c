"""The leading singular components of many small matrices.

Most tiles hold only noise and need one component. Powers of the Gram matrix give it
several times as fast as an SVD.
"""

import numpy as np

from .._records import Array

# The Gram matrix is squared this often, then applied this often: a power of 128.
_SQUARINGS, _PRODUCTS = 4, 8
# With more components than this to find, a whole SVD is quicker.
_MOST_ONE_BY_ONE = 3


def leading_components(matrices: Array, edge: float) -> tuple[Array, Array, Array]:
    """Return the components with singular values above ``edge``, and the next one.

    The next one is kept so that noise looks the same beside a peak as far from any.
    The three arrays are those of `numpy.linalg.svd`, with a singular value of zero
    where a matrix has fewer components than another.
    """
    count, rows, columns = matrices.shape
    rank = min(rows, columns)
    left = np.zeros((count, rows, rank), matrices.dtype)
    singular = np.zeros((count, rank), matrices.real.dtype)
    right = np.zeros((count, rank, columns), matrices.dtype)

    # So much power cannot be in the first few components without a tall one.
    crowded = _norms(matrices) > edge * np.sqrt(rank)
    pending = np.flatnonzero(~crowded)
    rest = matrices[pending]
    for k in range(min(_MOST_ONE_BY_ONE, rank)):
        u, s, v = _first_component(rest)
        left[pending, :, k], singular[pending, k], right[pending, k] = u, s, v
        more = s > edge
        pending = pending[more]
        rest = rest[more] - (u * s[:, None])[more, :, None] * v[more, None]
    crowded[pending] = True

    u, s, v = _all_components(matrices[crowded])
    s[:, 1:] *= s[:, :-1] > edge
    left[crowded], singular[crowded], right[crowded] = u, s, v
    most = max(1, np.count_nonzero(singular, axis=1).max())
    return left[..., :most], singular[:, :most], right[:, :most]


def _all_components(matrices: Array) -> tuple[Array, Array, Array]:
    """Return the SVD in half the time; in double precision the Gram matrix is safe."""
    wide = matrices.astype(complex)
    vectors = np.linalg.eigh(wide.conj().swapaxes(1, 2) @ wide)[1]
    vectors = vectors[..., : -min(wide.shape[1:]) - 1 : -1]
    images = wide @ vectors
    singular = np.linalg.norm(images, axis=1)
    left = images / np.maximum(singular, 1e-30)[:, None]
    return left, singular, vectors.conj().swapaxes(1, 2)


def _first_component(matrices: Array) -> tuple[Array, Array, Array]:
    """Return ``u``, ``s`` and ``v^H``; near a tie, a blend of the tied components."""
    scaled = _unit(matrices)
    # Scaled so that the largest eigenvalue, however flat the spectrum, stays in range.
    gram = _unit(scaled.conj().swapaxes(1, 2) @ scaled)
    for _ in range(_SQUARINGS):
        gram = gram @ gram
    gram = _unit(gram)
    start = np.einsum("nii->ni", gram).real.argmax(axis=1)
    vector = gram[np.arange(len(gram)), :, start][..., None]
    for _ in range(_PRODUCTS - 1):
        vector = gram @ vector
    vector = _unit(vector)
    image = matrices @ vector
    return _unit(image)[..., 0], _norms(image), vector[..., 0].conj()


def _norms(matrices: Array) -> Array:
    parts = matrices.view(matrices.real.dtype)
    return np.sqrt(np.einsum("nij,nij->n", parts, parts))


def _unit(matrices: Array) -> Array:
    return matrices * (1 / np.maximum(_norms(matrices), 1e-30))[:, None, None]
