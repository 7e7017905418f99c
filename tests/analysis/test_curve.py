"""The robust curve, from whitened spectra that are made here with no search."""

import numpy as np
import pytest
from scipy import sparse
from scipy.signal import find_peaks

from astropy_rlscsa._analysis.filters import robust_response
from astropy_rlscsa._filter.balance import balanced_groups
from astropy_rlscsa._filter.lags import draw_lags
from astropy_rlscsa._filter.leading import leading_components
from astropy_rlscsa._filter.tiles import _solve, _Task
from astropy_rlscsa._records import Channels, Settings
from tests.calls import wave

N = 3000
FREQUENCY = np.arange(1, 5 * N // 2) / (5 * N)


def noise(n_series, seed=0):
    return np.random.default_rng(seed).standard_normal((n_series, N))


def line(frequency, height):
    """A sinusoid whose peak is ``height`` times the power of unit noise."""
    return wave(N, frequency, 2 * np.sqrt(height / N))


def whitened(series):
    padded = np.pad(series, ((0, 0), (0, 2 * N)))
    return np.fft.rfft(np.roll(padded, -N // 2, axis=1)) / np.sqrt(N)


def curves(series, **changes):
    channels = Channels(series, (len(series) + 1) // 2, np.zeros(len(series)))
    settings = {
        "recipe": "robust",
        "n_lags": N // 10,
        "max_lag": N // 2,
        "n_realizations": 16,
        "n_components": None,
        "lag_mode": "shared" if channels.is_single else "independent",
        "solver": "auto",
        "seed": 0,
    }
    filtered = robust_response(
        whitened(series), channels, Settings(**settings | changes), (0, 0.5), map
    )
    return filtered.at(FREQUENCY)


def power(series, **changes):
    return np.sqrt(np.mean(curves(series, **changes)[1] ** 2, axis=(0, 1)))


def between(values, low, high):
    return values[(low < FREQUENCY) & (high > FREQUENCY)]


@pytest.mark.parametrize("n_series", [1, 2, 4])
def test_a_strong_line_stands_on_no_pedestal(n_series):
    curve = power(noise(n_series) + line(0.2, 1e4))
    # The filter's own wings are 3e-4 of the peak at 30 cycles; a pedestal is 1e-2.
    beside = np.append(between(curve, 0.17, 0.19), between(curve, 0.21, 0.23))
    assert beside.max() < 1e-3 * curve.max()
    assert np.median(beside) < 2e-4 * curve.max()


@pytest.mark.parametrize("frequency", [0.2, 0.21, 0.22, 0.23])
def test_the_wings_of_a_very_strong_line_fall_evenly(frequency):
    curve = power(noise(2) + line(frequency, 1e8), n_realizations=40)
    cycles = np.abs(FREQUENCY - frequency) * N
    far = (cycles > 40) & (cycles < 200)
    # Near the series' own sidelobes. A sharp triangle of lags gives 6 to 40 times them.
    assert np.all(curve[far] < 4 * 1e8 / (np.pi * cycles[far]) ** 2)


@pytest.mark.parametrize("n_series", [1, 2, 4])
def test_power_grows_with_the_signal_to_noise_ratio(n_series):
    heights = np.array([100, 1e4, 1e6, 1e9])
    tops = [power(noise(n_series) + line(0.2, h)).max() for h in heights]
    np.testing.assert_allclose(tops / heights, 0.83, rtol=0.25)


def test_noise_gives_a_few_peaks_where_the_cross_spectrum_has_hundreds():
    pair = noise(2)
    filtered, raw = (
        len(find_peaks(curve, height=curve.max() / 3)[0])
        for curve in (power(pair), np.abs(whitened(pair).prod(axis=0)))
    )
    assert filtered < raw / 10


@pytest.mark.parametrize(("n_series", "alone"), [(2, 0), (2, 1), (4, 1), (4, 2)])
@pytest.mark.parametrize("height", [1e2, 1e6])
def test_a_line_of_one_series_does_not_outrank_a_common_one(n_series, alone, height):
    series = noise(n_series) + line(0.3, 25)
    series[alone] += line(0.1, height)
    assert FREQUENCY[power(series).argmax()] == pytest.approx(0.3, abs=1 / N)


def test_the_raw_cross_spectrum_is_outranked():
    pair = noise(2) + line(0.3, 25)
    pair[0] += line(0.1, 1e6)
    top = np.abs(whitened(pair).prod(axis=0)).argmax() / (3 * N)
    assert top == pytest.approx(0.1, abs=3 / N)


@pytest.mark.parametrize("n_series", [1, 2])
@pytest.mark.parametrize("cycles", [0.4, 1, 2, 2.8])
def test_under_three_cycles_is_never_the_highest_peak(n_series, cycles):
    curve = power(noise(n_series) + line(cycles / N, 1e5))
    assert FREQUENCY[curve.argmax()] >= 3 / N


@pytest.mark.parametrize("rows", [24, 48])
def test_leading_components_are_those_of_the_svd(rows):
    rng = np.random.default_rng(1)
    shape = (2, 40, rows, 24)
    left, right = (
        np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0][k]
        for k in range(2)
    )
    right = np.linalg.qr(right[:, :24])[0]
    # From none to nearly all are above the edge, which is 1.
    values = np.geomspace(0.1, 100, 40)[:, None] * 0.75 ** np.arange(24)
    matrices = ((left * values[:, None]) @ right).astype(np.complex64)
    kept = values * (np.arange(24) <= np.sum(values > 1, axis=1)[:, None])
    u, s, v = leading_components(matrices, 1.0)
    np.testing.assert_allclose(
        (u * s[:, None]) @ v, (left * kept[:, None]) @ right, atol=1e-4
    )


def literal_taps(x, y, x_lags, y_lags, n_components):
    """The paper with circular lag matrices, for real or complex series."""
    dx, dy = (
        np.array([np.roll(s, -k) for k in ks]).T for s, ks in ((x, x_lags), (y, y_lags))
    )
    left, singular, right = np.linalg.svd(dx.conj().T @ dy)
    x_variance = np.sum(np.abs(dx @ left) ** 2, axis=0)
    y_variance = np.sum(np.abs(dy @ right.conj().T) ** 2, axis=0)
    taps = {}
    for s in np.argsort(-singular / np.sqrt(x_variance * y_variance))[:n_components]:
        for i, kx in enumerate(x_lags):
            for j, ky in enumerate(y_lags):
                term = singular[s] / x_variance[s] * left[i, s] * right[s, j]
                taps[kx - ky] = taps.get(kx - ky, 0) + term / len(x_lags)
    return taps


def literal_response(taps, frequency):
    return sum(h * np.exp(2j * np.pi * frequency * d) for d, h in taps.items())


def test_a_tile_is_the_paper_on_a_complex_series():
    real, imaginary = np.random.default_rng(6).standard_normal((2, 2, 96))
    x, y = real + 1j * imaginary + np.exp(1.1j * np.arange(96))
    x_lags, y_lags = draw_lags(8, 20, 1, "independent", 0)
    spectra = [np.fft.fft(s)[None, None] for s in (x, y)]
    delays = np.subtract.outer(x_lags[0], y_lags[0]).ravel()
    plain_sum = sparse.csr_array(np.eye(96)[delays] / 8)
    responses, _ = _solve(_Task(*spectra, x_lags, y_lags, plain_sum, 2, 0, 0))
    taps = literal_taps(x, y, x_lags[0], y_lags[0], 2)
    expected = literal_response(taps, np.arange(96) / 96)
    np.testing.assert_allclose(responses[0, 0, 0, 0], expected, atol=1e-5)


def test_a_line_has_the_shape_that_endless_draws_would_give():
    curve = power(noise(2) + line(0.2, 1e8), n_realizations=8)
    delays = np.arange(-N // 2, N // 2)
    # The triangle of the lags, on that of a sinusoid's biased covariance.
    taps = (1 - np.abs(delays) / (N // 2)) * (1 - np.abs(delays) / N)
    offsets = between(FREQUENCY, 0.19, 0.21) - 0.2
    expected = np.cos(2 * np.pi * np.outer(offsets, delays)) @ taps / taps.sum()
    # Rounding the triangle's corners moves the flanks by 0.01.
    np.testing.assert_allclose(
        between(curve, 0.19, 0.21) / curve.max(), expected, atol=0.015
    )


def test_given_lags_make_the_paper_on_the_whitened_series():
    pair = noise(2) + line(0.2, 1000)
    lags = draw_lags(12, 60, 1, "independent", 0)
    sizes = {"n_lags": 12, "max_lag": 60, "n_components": 2, "solver": "exact"}
    response, _ = curves(pair, lags=lags, **sizes)
    x, y = (np.fft.irfft(z[0]) for z in balanced_groups(whitened(pair), 1, N))
    taps = literal_taps(x, y, lags[0][0], lags[1][0], 2)
    np.testing.assert_allclose(
        response[0, 0], literal_response(taps, FREQUENCY), atol=1e-5
    )
