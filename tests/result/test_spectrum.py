"""The plain spectra, against direct sums and known noise."""

import pickle

import astropy.units as u
import numpy as np
import pytest

from astropy_rlscsa import CrossPeriodogramResult, RLSCSACrossPeriodogram
from astropy_rlscsa._analysis.plain import amplitude_spectrum, spectral_window
from astropy_rlscsa._records import Channels
from tests.calls import wave

N = 2000
TIME = np.arange(N) * 20 * u.s


def search(*series, **settings):
    estimator = RLSCSACrossPeriodogram(*series, time=TIME, n_realizations=2, **settings)
    return estimator.autopower(freq_unit=u.mHz)


@pytest.fixture(scope="module")
def series():
    """Three with a line at 5 mHz and noise of variance 2; the first two share half."""
    noise = np.random.default_rng(0).standard_normal((5, N))
    return noise[:3] + noise[[3, 3, 4]] + wave(N, 0.1, 3)


@pytest.fixture(scope="module")
def groups(series):
    return search([series[0] * u.mJy], [5 * series[1] * u.ct, series[2] * u.ABmag])


@pytest.mark.parametrize("n", [16, 301])
def test_amplitude_and_window_are_direct_sums_at_the_true_times(n):
    rng = np.random.default_rng(1)
    values, weights = 7 + rng.standard_normal((1, n)), rng.uniform(0.2, 2, (1, n))
    values[0, 5:9] = np.nan
    drift = 0.4 * np.sin(np.arange(n) / 40)[None] + 0.2
    channels = Channels(values, 1, np.array([0.3]), drift, weights=weights)
    seen = np.isfinite(values[0])
    time, shares = (np.arange(n) + drift[0])[seen], weights[0, seen]
    shares /= shares.sum()

    def direct(terms, frequency):
        return np.abs(np.exp(2j * np.pi * np.outer(frequency, time)) @ terms)

    frequency = rng.uniform(0, 0.45, 50)
    centred = values[0, seen] - shares @ values[0, seen]
    np.testing.assert_allclose(
        amplitude_spectrum(channels, 0, frequency),
        2 * direct(shares * centred, frequency),
        atol=0.01 / n**0.5,
    )
    offsets, window = spectral_window(channels, 0)
    np.testing.assert_allclose(window[:-20], direct(shares, offsets)[:-20], atol=0.005)


def test_heights_noise_and_coherence_are_the_true_ones(groups):
    spectrum = groups.spectrum
    assert np.array_equal(spectrum["frequency"], groups.frequency)
    for suffix, scale in {"x0": 1 * u.mJy, "y0": 5 * u.ct, "y1": 1 * u.mag}.items():
        assert u.isclose(spectrum[f"amplitude_{suffix}"].max(), 3 * scale, rtol=0.05)
        noise = np.median(spectrum[f"noise_{suffix}"])
        assert u.isclose(noise, (4 * 2 / N) ** 0.5 * scale, rtol=0.08)
    for name, truth in {"_x0_y0": 0.25, "_x0_y1": 0, "": 0.125}.items():
        assert np.median(spectrum[f"coherence{name}"]) == pytest.approx(truth, abs=0.05)


def test_binning_is_made_up_for(series):
    estimator = RLSCSACrossPeriodogram(series[0], time=TIME, n_realizations=2)
    plain, halved = estimator.autopower(), estimator.autopower()
    expected = plain.spectrum
    object.__setattr__(
        estimator._aligned.channels, "binning_gain", np.full((1, 2), 0.5)
    )
    for name in ("amplitude_x", "noise_x"):
        np.testing.assert_allclose(halved.spectrum[name], 2 * expected[name])


def test_a_pair_has_its_own_columns_in_memory_and_from_a_file(groups, tmp_path):
    fresh = pickle.loads(pickle.dumps(groups))
    fresh._spectrum = None
    groups.write(tmp_path / "a.fits")
    saved = CrossPeriodogramResult.read(tmp_path / "a.fits")
    names = {
        "amplitude_x": "amplitude_x0",
        "amplitude_y": "amplitude_y1",
        "noise_x": "noise_x0",
        "noise_y": "noise_y1",
        "limit_x": "limit_x0",
        "limit_y": "limit_y1",
        "coherence": "coherence_x0_y1",
    }
    for result in (fresh, saved):
        spectrum = result.pair(0, 1).spectrum
        assert spectrum.colnames == ["frequency", *names]
        for name, numbered in names.items():
            assert np.array_equal(spectrum[name], groups.spectrum[numbered])
    assert "coherence_x0_y0" in saved.spectrum.colnames


def test_coherence_needs_two_simultaneous_series(series):
    assert search(series[0]).spectrum.colnames == [
        "frequency",
        "amplitude_x",
        "noise_x",
        "limit_x",
    ]
    assert search(*series[:2], align="index").spectrum["coherence"].mask.all()


def test_the_spectrum_follows_the_users_grid(series):
    estimator = RLSCSACrossPeriodogram(series[0], time=TIME, n_realizations=2)
    spectrum = estimator.power([25, 5, 0, 12] * u.mHz).spectrum
    np.testing.assert_allclose(spectrum["amplitude_x"], [0, 3, 0, 0], atol=0.2)


@pytest.mark.parametrize(("delay", "unit"), [(0, u.mag), (15, u.mag), (15, u.mJy)])
def test_magnitudes_against_flux_make_no_lag(delay, unit, tmp_path):
    x, y = 0.05 * np.random.default_rng(2).standard_normal((2, N))
    sign = -1 if unit == u.mag else 1
    x += wave(N, 0.1)
    y += sign * wave(N, 0.1, 1, -2 * np.pi * delay / 200)
    result = search(x * u.mJy, y * unit)
    result.write(tmp_path / "a.fits")
    grouped = search([x * u.mJy], [x[::-1] * u.mJy, y * unit]).pair(0, 1)
    for one in (result, CrossPeriodogramResult.read(tmp_path / "a.fits"), grouped):
        top, row = one.power.argmax(), one.peaks[one.peaks["power"].argmax()]
        lags = one.time_lag[top], one.to_table()["time_lag"][top], row["time_lag"]
        assert u.allclose(u.Quantity(lags), -delay * u.s, atol=1 * u.s)
        assert 0 * u.s < row["time_lag_err"] < 1 * u.s
        assert np.sign(np.cos(one.phase[top])) == np.sign(np.cos(row["phase"])) == sign
