"""Each stage of the noise model against a slow, direct version or a known answer."""

import numpy as np
import pytest
from scipy import linalg

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa._noise import autoregression
from astropy_rlscsa._noise.continuum import fit_continuum
from astropy_rlscsa._noise.convolution import convolve
from astropy_rlscsa._noise.fourier import OVERSAMPLING, Clock
from astropy_rlscsa._noise.outliers import is_sparse, weigh_samples
from astropy_rlscsa._noise.smoothing import SplineBasis
from astropy_rlscsa._noise.whitening import Whitener
from astropy_rlscsa._noise.window import Window
from benchmarks.scenarios import red, white


def without_outliers(values, taps, spared):
    return weigh_samples(values, taps, None, spared, is_sparse(values))[0]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("n", "taps"), [(50, 3), (9000, 25), (9001, 12)])
def test_convolution_is_numpys(rng, n, taps):
    values, kernel = rng.standard_normal(n), rng.standard_normal(taps)
    np.testing.assert_allclose(
        convolve(values, kernel), np.convolve(values, kernel), atol=1e-12
    )


def test_whitener_applies_the_inverse_covariance_of_the_observed_samples(rng):
    n, memory = 300, 0.8
    values, observed = red(rng, n, memory), rng.random(n) > 0.3
    covariance = linalg.toeplitz(memory ** np.arange(n) / (1 - memory**2))
    inverse = np.linalg.inv(covariance[np.ix_(observed, observed)])
    trend = np.vander(np.arange(n)[observed], 2)
    pulled = inverse @ trend
    inverse -= pulled @ np.linalg.solve(trend.T @ pulled, pulled.T)
    whitener = Whitener(observed, np.array([1, -memory]))
    total, pull = whitener.misfit(np.where(observed, values, np.nan))
    np.testing.assert_allclose(pull[observed], inverse @ values[observed], atol=1e-8)
    assert total == pytest.approx(values[observed] @ inverse @ values[observed])
    assert not pull[~observed].any()


def test_burg_finds_the_model_through_gaps(rng):
    values = np.where(rng.random(5000) < 0.3, np.nan, red(rng, 5000, 0.9))
    np.testing.assert_allclose(
        autoregression.fit_to_samples(values)[0], [1, -0.9], atol=0.02
    )


def test_fourier_sums_use_the_true_times(rng):
    n = 201
    drift = 1.3 * np.sin(np.arange(n) / 30)
    clock, values = Clock(n, 0.4, drift), rng.standard_normal(n)
    frequency = np.arange(0, clock.size // 2, 37) / clock.size
    waves = np.exp(
        -2j * np.pi * np.outer(frequency, np.arange(n) - n // 2 + 0.4 + drift)
    )
    np.testing.assert_allclose(
        clock.spectrum(values)[:-1:37], waves @ values, atol=0.01
    )
    np.testing.assert_allclose(
        clock.correlate(frequency, values), waves @ values, atol=1e-3
    )
    amplitude = np.exp(1j * np.arange(len(frequency)))
    expected = (amplitude @ waves.conj()).real
    np.testing.assert_allclose(
        clock.synthesise(frequency, amplitude), expected, atol=1e-3
    )


def test_a_line_in_stitched_stretches_stays_one_row(rng):
    time = np.concatenate([np.arange(1500), 1600.45 + np.arange(1500)])
    x, y = white(rng, 3000) + 5 * np.cos(2 * np.pi * 0.22 * time)
    result = RLSCSACrossPeriodogram(x, y, time=time).autopower(maximum_frequency=0.25)
    (row,) = result.signal_peaks
    assert row["frequency"] == pytest.approx(0.22, abs=4 * row["frequency_err"])
    assert row["amplitude_x"] == pytest.approx(5, rel=0.02)


def test_window_predicts_the_scatter_of_sums_over_gapped_noise(rng):
    envelope = (np.abs(np.arange(400) - 250) > 100).astype(float)
    window, clock = Window([envelope], [Clock(400)]), Clock(400)
    noise = rng.standard_normal((3000, 400)) * envelope / np.sqrt(envelope.sum())
    z = np.array([clock.spectrum(row)[200:230] for row in noise])
    weights = np.hanning(30) * np.exp(0.3j * np.arange(30))
    assert np.var(z @ weights.conj()) == pytest.approx(
        window.variance_of_sum(weights), rel=0.1
    )
    scatter = np.var(np.abs(z) ** 2 @ np.abs(weights))
    assert scatter == pytest.approx(window.variance_of_power(np.abs(weights)), rel=0.1)


def test_continuum_follows_a_knee_and_ignores_lines(rng):
    n_bins = 5001
    bins = np.arange(OVERSAMPLING * (n_bins - 1) + 1) / OVERSAMPLING
    truth = 1 + 1e4 / (1 + (bins / 100) ** 3)
    power = truth * rng.exponential(size=len(bins))
    power[900::900] *= 1e4
    level = fit_continuum(power, SplineBasis(n_bins), 1.0).level(bins / bins[-1] / 2)
    np.testing.assert_allclose(level[600:], truth[600:], rtol=0.2)


def test_outliers_are_masked_but_not_single_photons(rng):
    nowhere = np.zeros(2000, dtype=bool)
    values = 10 * red(rng, 2000, 0.99)
    values[[300, 1200]] += 12
    kept = without_outliers(values, np.array([1, -0.99]), nowhere).observed
    assert list(np.flatnonzero(~kept)) == [300, 1200]
    counts = rng.poisson(0.03, 2000).astype(float)
    assert without_outliers(counts, np.ones(1), nowhere).observed.all()


def test_weights_follow_a_changing_noise_level_only(rng):
    values, nowhere = rng.standard_normal(3000), np.zeros(3000, dtype=bool)
    assert without_outliers(values, np.ones(1), nowhere).weights is None
    values[2000:] *= 4
    weights = without_outliers(values, np.ones(1), nowhere).weights
    assert weights[:1800].mean() / weights[2200:].mean() == pytest.approx(16, rel=0.3)
