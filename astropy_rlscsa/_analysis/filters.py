"""Run the filter that a recipe asks for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._filter.average import Filter, average_filter
from .._filter.balance import balanced_groups
from .._filter.covariances import Covariances, published_covariances
from .._filter.lags import draw_lags
from .._filter.response import frequency_response
from .._filter.tiles import noise_edge, tiled_response
from .._noise.fourier import read_between
from .._records import Array, Channels, Runner, Settings

# With more lags than this, a fixed number of components applies to each tile.
_MOST_WHOLE_SERIES_LAGS = 2000
_CHUNK = 1 << 16


@dataclass(frozen=True)
class Response:
    """An averaged filter that can be read at any frequency in the band."""

    #: ``at(frequency)`` gives the complex gain and the power, each of shape
    #: (x channels, y channels, frequencies).
    at: Callable[[Array], tuple[Array, Array]]
    #: ``on_points(points, size)`` gives the power alone at ``points / size``, for
    #: consecutive points of the whitened spectra. It is much quicker than ``at``.
    on_points: Callable[[Array, int], Array]
    n_components: int
    solver: str


def published_filter(
    channels: Channels, settings: Settings, n_components: int, run: Runner
) -> Filter:
    """Return the paper's filter of the standardised series."""
    covariances = published_covariances(channels, settings.max_lag)
    lags = _lags(settings, paired=False)
    return average_filter(covariances, *lags, n_components, settings.solver, run)


def published_response(
    channels: Channels, settings: Settings, widths: Array, run: Runner
) -> Response:
    """Return the response of the paper's filter, with time offsets taken out.

    ``widths`` are as for `components_needed`.
    """
    n_components = settings.n_components or components_needed(widths, settings)
    averaged = published_filter(channels, settings, n_components, run)
    delays = channels.offsets[channels.y] - channels.offsets[channels.x, None]

    def at(frequency: Array) -> tuple[Array, Array]:
        response = frequency_response(averaged.taps, frequency)
        if delays.any():
            response = response * np.exp(-2j * np.pi * delays[..., None] * frequency)
        return response, np.abs(response)

    return Response(at, _through(at), n_components, averaged.solver)


def components_needed(widths: Array, settings: Settings) -> int:
    """Return how many real components the common peaks take: a pair each, or more.

    ``widths`` are the peaks' own, in cycles per sample, and zero for a sinusoid. A
    damped mode takes a pair for each resolution element of the filter.
    """
    count = np.sum(1 + np.minimum(widths * settings.max_lag, 8))
    return min(2 * max(1, round(float(count))), settings.n_lags)


def robust_response(
    whitened: Array,
    channels: Channels,
    settings: Settings,
    band: tuple[float, float],
    run: Runner,
) -> Response:
    """Return the response of the filter between the whitened series.

    ``whitened`` is that of `Spectra`, and ``band`` is in cycles per sample. Of the
    channels only their number and length count.
    """
    n_samples, size = channels.n_samples, 2 * (whitened.shape[1] - 1)
    x, y = balanced_groups(whitened, channels.n_x, n_samples)
    ends = int(band[0] * size), int(band[1] * size) + 1
    fixed = settings.n_components and settings.n_lags <= _MOST_WHOLE_SERIES_LAGS
    if fixed or settings.lags is not None:
        return _whole_series(x, y, ends, n_samples, settings, run)

    tiled = tiled_response(x, y, ends, n_samples, settings, run)

    def at(frequency: Array) -> tuple[Array, Array]:
        response = np.zeros((len(x), len(y), len(frequency)), dtype=complex)
        power = np.zeros(response.shape)
        for start in range(0, len(frequency), _CHUNK):
            part = np.s_[..., start : start + _CHUNK]
            points = frequency[part] * size - tiled.first
            response[part], strength = read_between(tiled.curves, points)
            power[part] = np.abs(strength)
        return response, power

    def on_points(points: Array, _: int) -> Array:
        return np.abs(tiled.curves[1][..., points - tiled.first]).astype(float)

    return Response(at, on_points, tiled.n_components, "exact")


def _through(
    at: Callable[[Array], tuple[Array, Array]],
) -> Callable[[Array, int], Array]:
    return lambda points, size: at(points / size)[1]


def _lags(settings: Settings, paired: bool) -> tuple[Array, Array]:
    if settings.lags is not None:
        return settings.lags
    shape = settings.n_lags, settings.max_lag, settings.n_realizations
    return draw_lags(*shape, settings.lag_mode, settings.seed, paired=paired)


def _whole_series(
    x: Array,
    y: Array,
    band: tuple[int, int],
    n_samples: int,
    settings: Settings,
    run: Runner,
) -> Response:
    delays = np.arange(1 - settings.max_lag, settings.max_lag)

    def covariance(a: Array, b: Array) -> Array:
        return fft.irfft(a.astype(complex).conj()[:, None] * b)[..., delays]

    inside = np.zeros(x.shape[1], dtype=bool)
    inside[
        slice(None) if settings.lags is not None else slice(band[0], band[1] + 1)
    ] = True
    if x is y:
        x = y = x * inside
    covariances = Covariances(
        covariance(x, x), covariance(y, y), covariance(x * inside, y)
    )
    samples_per_lag = n_samples / settings.n_lags
    n_components = settings.n_components or _components_above_noise(
        x, y, n_samples, settings
    )
    lags = _lags(settings, paired=True)
    averaged = average_filter(covariances, *lags, n_components, settings.solver, run)

    def at(frequency: Array) -> tuple[Array, Array]:
        strength = frequency_response(averaged.strength_taps, frequency)
        response = frequency_response(averaged.taps, frequency)
        return response, np.abs(strength) * samples_per_lag

    return Response(at, _through(at), n_components, averaged.solver)


def _components_above_noise(
    x: Array, y: Array, n_samples: int, settings: Settings
) -> int:
    """Count a pair for each resolution element of the filter that stands out."""
    product = np.linalg.norm(x, axis=0) * np.linalg.norm(y, axis=0)
    excess = product - np.sqrt(len(x) * len(y))
    size = 2 * (len(excess) - 1)
    starts = np.arange(0, len(excess), max(1, size // settings.max_lag))
    singular = np.add.reduceat(excess, starts) * settings.n_lags / size
    edge = noise_edge(len(x), len(y), n_samples / settings.n_lags)
    return min(2 * max(1, int(np.sum(singular > edge))), settings.n_lags)
