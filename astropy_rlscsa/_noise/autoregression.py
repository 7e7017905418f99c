"""Autoregressive models of the noise, as prediction-error filters ``[1, a1, ...]``."""

import numpy as np
from scipy import fft, linalg

from .._records import Array

MAX_ORDER = 24
_ENOUGH_SAMPLES = 1 << 17
_SPECTRUM_POINTS = 4096
_FAR_BETTER = 0.75


def fit_to_samples(values: Array) -> tuple[Array, float]:
    """Fit by Burg's method on the unbroken stretches, with the order chosen by BIC.

    It needs no spectrum, so it gives the first one that is free of leakage. Returns
    the filter and the log of its errors' variance, with BIC's penalty in it.
    """
    forward = _subsample(values) - np.nanmean(values)
    whole = np.isfinite(forward)
    forward[~whole] = 0.0
    backward, n_observed = forward, np.count_nonzero(whole)
    log_variance = float(np.log(forward @ forward / n_observed + 1e-300))
    taps = best = np.ones(1)
    evidence = best_evidence = 0.0
    for order in range(1, MAX_ORDER + 1):
        whole = whole[1:] & whole[:-1]
        forward, backward = forward[1:] * whole, backward[:-1] * whole
        count = np.count_nonzero(whole)
        energy = forward @ forward + backward @ backward
        if count < 8 * order or energy == 0:
            break
        reflection = max(-1 + 1e-12, min(-2 * (forward @ backward) / energy, 1 - 1e-12))
        forward, backward = (
            forward + reflection * backward,
            backward + reflection * forward,
        )
        taps = np.append(taps, 0.0)
        taps = taps + reflection * taps[::-1]
        evidence += -count * np.log1p(-(reflection**2)) - np.log(count)
        if evidence > best_evidence:
            best, best_evidence = taps, evidence
    return best, log_variance - best_evidence / n_observed


def fit_to_continuum(continuum: Array, n_samples: int) -> Array:
    """Fit to a smooth spectrum from 0 to Nyquist, so that no peak is whitened away."""
    if len(continuum) > 2 * _SPECTRUM_POINTS:
        edges = np.linspace(0, len(continuum), _SPECTRUM_POINTS + 1).astype(int)
        continuum = np.add.reduceat(continuum, edges[:-1]) / np.diff(edges)
    order = min(MAX_ORDER, n_samples // 8)
    # The floor keeps the Toeplitz system solvable in double precision.
    return fit_to_covariance(
        fft.irfft(continuum / continuum.mean() + 1e-11)[: order + 1]
    )


def fit_to_covariance(covariance: Array) -> Array:
    """Solve the Yule-Walker equations, from lag 0 to the order."""
    return np.append(1.0, -linalg.solve_toeplitz(covariance[:-1], covariance[1:]))


def with_peaks(values: Array, taps: Array) -> Array:
    """Return ``taps``, or a model with peaks if that predicts the series far better.

    A strong oscillation that waxes and wanes is then not taken for noise that does.
    """
    sharp, sample = fit_to_samples(values)[0], _subsample(values)
    sample = sample - np.nanmean(sample)
    errors = np.array(
        [np.convolve(sample, model)[: len(sample)] for model in (sharp, taps)]
    )[:, MAX_ORDER:]
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    with_them, without = np.sum(errors**2, axis=1)
    enough = errors.shape[1] > 8 * len(sharp)
    return sharp if enough and with_them < _FAR_BETTER * without else taps


def _subsample(values: Array) -> Array:
    """Keep evenly spread stretches of a long series, with a gap between them."""
    length = 2048
    if len(values) <= _ENOUGH_SAMPLES:
        return values
    stretches = values[: len(values) // length * length].reshape(-1, length)
    stretches = stretches[np.isfinite(stretches).any(axis=1)]
    kept = stretches[:: max(1, stretches.size // _ENOUGH_SAMPLES)].copy()
    kept[:, -1] = np.nan
    return kept.ravel()
