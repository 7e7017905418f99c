"""The paper's filter, band by band, for whitened spectra.

A band cut from the spectrum and shifted to baseband is a short complex series, with
proportionally fewer lags. Its matrices are tiny, so a dense SVD is quick, the cost is
linear in the series' length, and a strong mode cannot take a distant one's components.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from .._records import Array, Runner, Settings
from .lags import draw_lags
from .leading import leading_components

_LAGS_PER_TILE = 24
# Tiles overlap by a quarter: the outer sixteenth, where the band's two edges meet, is
# dropped, and the next eighth fades into the neighbour.
_SIXTEENTHS_PER_HOP = 12
# The share of the lags over which the corners of their triangle are rounded.
_ROUNDING = 0.1
_MATRIX_ELEMENTS_PER_TASK = 300_000
# The limit for large matrices of independent entries is passed by this much.
_EDGE_MARGIN = 1.2


@dataclass(frozen=True)
class TiledResponse:
    """The filter from point ``first`` on."""

    first: int
    #: Shape (2, x channels, y channels, points): the response, then the strength, which
    #: weighs components by singular value and is scaled to a peak's height.
    curves: Array
    #: The most that any draw kept in any tile, counted as the paper's real ones.
    n_components: int


@dataclass(frozen=True)
class _Task:
    #: Shape (tiles, channels, points).
    x: Array
    y: Array
    x_lags: Array
    y_lags: Array
    #: Sums the pairs of lags of all draws into taps; see `_tap_weights`.
    to_taps: sparse.csr_array
    #: Keep this many, by correlation; with None, those above `edge` and the next one.
    count: int | None
    edge: float
    #: What the noise of a series against itself adds to every singular value.
    own_noise: float


def noise_edge(n_x: int, n_y: int, samples_per_lag: float) -> float:
    """Return about the largest singular value that unit white noise gives."""
    return float(_EDGE_MARGIN * (n_x**0.5 + n_y**0.5) / samples_per_lag**0.5)


def tiled_response(
    x: Array,
    y: Array,
    band: tuple[int, int],
    n_samples: int,
    settings: Settings,
    run: Runner,
) -> TiledResponse:
    """Average the filter in overlapping tiles and join their responses.

    Parameters
    ----------
    x, y : ndarray
        Oversampled spectra of unit noise, shape (channels, points). For one series
        they are the same object.
    band : tuple
        The first and last point wanted.
    n_samples : int
    settings : Settings
    run : Runner
    """
    size = 2 * (x.shape[1] - 1)
    share = min(_LAGS_PER_TILE / settings.n_lags, 0.8)
    sixteenth = fft.next_fast_len(max(2, round(size * share / 16)))
    width, hop = 16 * sixteenth, _SIXTEENTHS_PER_HOP * sixteenth
    max_lag = max(2, round(settings.max_lag * width / size))
    room = max_lag // 2 if settings.lag_mode == "disjoint" else max_lag
    n_lags = int(np.clip(round(settings.n_lags * width / size), 1, room))
    x_lags, y_lags = draw_lags(
        n_lags,
        max_lag,
        settings.n_realizations,
        settings.lag_mode,
        settings.seed,
        paired=True,
    )
    # Tiles sit at fixed frequencies, whatever band is asked for.
    tiles = np.arange(band[0] // hop, (band[1] + 2 * sixteenth) // hop + 1)
    starts = tiles * hop - 3 * sixteenth
    samples_per_lag = n_samples * width / size / n_lags

    own_noise = float(x is y and settings.lag_mode == "shared")
    shared = (
        x_lags,
        y_lags,
        _tap_weights(x_lags, y_lags, max_lag, width),
        settings.n_components and -(-settings.n_components // 2),
        own_noise + noise_edge(len(x), len(y), samples_per_lag),
        own_noise,
    )
    elements = len(x_lags) * n_lags**2 * max(len(x), len(y)) ** 2
    per_task = max(1, _MATRIX_ELEMENTS_PER_TASK // elements)
    chunks = [starts[k : k + per_task] for k in range(0, len(starts), per_task)]
    tasks = []
    for chunk in chunks:
        x_tiles = _cut(x, chunk, width)
        y_tiles = x_tiles if x is y else _cut(y, chunk, width)
        tasks.append(_Task(x_tiles, y_tiles, *shared))

    ramp = np.clip((np.arange(width) + 0.5) / sixteenth / 2 - 0.5, 0, 1)
    fade = np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1])).astype(np.float32) ** 2
    joined = np.zeros((2, len(x), len(y), starts[-1] + width - starts[0]), np.complex64)
    most = 0
    for chunk, (responses, kept) in zip(chunks, run(_solve, tasks), strict=True):
        most = max(most, kept)
        for start, response in zip(chunk - starts[0], responses, strict=True):
            joined[..., start : start + width] += response * fade
    joined[1] *= samples_per_lag
    return TiledResponse(int(starts[0]), joined, 2 * most)


def _tap_weights(
    x_lags: Array, y_lags: Array, max_lag: int, width: int
) -> sparse.csr_array:
    """Return the matrix that takes every draw's pairs of lags to the averaged taps.

    Each delay is weighted by how often it would be drawn in the long run, over how
    often it was. The scatter of those counts, and the surplus at zero delay of shared
    lags, would spread a share of each peak evenly over its tile.
    """
    delays = (x_lags[:, :, None] - y_lags[:, None, :]).ravel()
    drawn = np.bincount(delays + max_lag)[delays + max_lag]
    expected = _lag_window(max_lag)[delays + max_lag] * x_lags.shape[1]
    weights = (expected / drawn).astype(np.float32)
    places = np.arange(len(delays)), delays % width
    return sparse.csr_array((weights, places), shape=(len(delays), width))


def _lag_window(max_lag: int) -> Array:
    """Return the share of pairs of lags at each delay from ``-max_lag`` on.

    It is a triangle, with its corners rounded. Sharp ones give a strong line wings that
    reach the end of its tile, and the longest delays are too rare to be drawn at all.
    """
    share = np.abs(np.arange(-max_lag, max_lag)) / max_lag
    kernel = np.hanning(2 * round(_ROUNDING * max_lag) + 3)
    window = np.convolve(1 - share, kernel, "same")
    window *= np.sin(np.pi / 2 * np.clip((1 - share) / (2 * _ROUNDING), 0, 1)) ** 2
    return window / window.sum()


def _cut(spectra: Array, starts: Array, width: int) -> Array:
    points = starts[:, None] + np.arange(width)
    exists = (points >= 0) & (points < spectra.shape[1])
    tiles = np.take(spectra, points, axis=1, mode="clip") * exists
    return tiles.swapaxes(0, 1)


def _lag_matrices(a: Array, b: Array, a_lags: Array, b_lags: Array) -> Array:
    """Return the block matrices of covariances, for each draw of each tile."""
    covariances = fft.ifft(a.conj()[:, :, None] * b[:, None])
    blocks = covariances.take(b_lags[:, None, :] - a_lags[:, :, None], axis=-1)
    _, n_a, n_b, _, n_lags, _ = blocks.shape
    return blocks.transpose(0, 3, 1, 4, 2, 5).reshape(-1, n_a * n_lags, n_b * n_lags)


def _variances(spectra: Array, lags: Array, vectors: Array) -> Array:
    projected = _lag_matrices(spectra, spectra, lags, lags) @ vectors
    return np.maximum(np.sum(vectors.conj() * projected, axis=-2).real, 1e-9)


def _solve(task: _Task) -> tuple[Array, int]:
    """Return each tile's response and strength, and the most components kept."""
    matrices = _lag_matrices(task.x, task.y, task.x_lags, task.y_lags)
    if task.count is None:
        left, singular, right = leading_components(matrices, task.edge)
        x_variance = _variances(task.x, task.x_lags, left)
    else:
        left, singular, right = np.linalg.svd(matrices, full_matrices=False)
        x_variance = _variances(task.x, task.x_lags, left)
        y_variance = _variances(task.y, task.y_lags, right.conj().swapaxes(-1, -2))
        # Rounded, so that ties go to the larger singular value.
        correlation = np.round(singular / np.sqrt(x_variance * y_variance), 4)
        singular *= np.argsort(np.argsort(-correlation, kind="stable")) < task.count

    n_tiles, n_x, width = task.x.shape
    n_y, (n_draws, n_lags) = task.y.shape[1], task.x_lags.shape
    excess = np.maximum(singular - task.own_noise, 0)
    terms = (left * np.array([singular / x_variance, excess])[..., None, :]) @ right
    terms = terms.reshape(2, n_tiles, n_draws, n_x, n_lags, n_y, n_lags)
    terms = terms.transpose(1, 0, 3, 5, 2, 4, 6).reshape(-1, n_draws * n_lags**2)
    responses = fft.ifft(terms @ task.to_taps, norm="forward")
    most = int(np.count_nonzero(singular, axis=-1).max())
    return responses.reshape(n_tiles, 2, n_x, n_y, width), most
