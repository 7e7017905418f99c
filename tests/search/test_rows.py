"""The right rows, once each."""

import astropy.units as u
import numpy as np
import pytest

from benchmarks.scenarios import mode, red, white, with_gaps
from tests.calls import periodogram, row_at, signal_frequencies, wave

N = 5000


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def test_six_lines_over_three_decades(rng):
    frequency = [0.0513, 0.1107, 0.1731, 0.2609, 0.3317, 0.4103]
    amplitude = np.array([100, 20, 5, 1, 0.4, 0.15])
    lines = sum(wave(N, f, a, 7 * a) for f, a in zip(frequency, amplitude, strict=True))
    result = periodogram(*(white(rng, N) + lines))
    np.testing.assert_allclose(signal_frequencies(result), frequency, atol=0.3 / N)
    rows = result.signal_peaks
    np.testing.assert_allclose(rows["amplitude_x"], amplitude, atol=0.06)
    assert np.all(np.diff(rows["power"]) < 0)
    assert np.all(rows["false_alarm_probability"] > 0)


@pytest.mark.parametrize("side", [0, 1])
def test_strong_lines_in_one_series_do_not_hide_a_weak_common_one(rng, side):
    pair = white(rng, N) + wave(N, 0.3, 0.16)
    alone = [0.07, 0.121, 0.19, 0.26, 0.41]
    pair[side] += sum(wave(N, f, 3 + 40 * f) for f in alone)
    result = periodogram(*pair)
    np.testing.assert_allclose(signal_frequencies(result), [0.3], atol=1 / N)
    assert result.frequency_at_max_power == pytest.approx(0.3, abs=1 / N)
    assert {row_at(result, f, 1 / N)["reason"] for f in alone} == {
        f"only in {'xy'[side]}"
    }


def test_a_damped_mode_in_one_series_does_not_lead_the_power(rng):
    pair = white(rng, N) + wave(N, 0.3, 0.16)
    pair[0] += mode(rng, N, 0.1, 300, 2)
    result = periodogram(*pair)
    assert result.frequency_at_max_power == pytest.approx(0.3, abs=1 / N)
    assert row_at(result, 0.1, 0.002)["reason"] == "only in x"


@pytest.mark.parametrize(("period", "duty"), [(100, 0.33), (48, 0.3), (96.3, 0.6)])
def test_aliases_of_lines_are_not_signals(rng, period, duty):
    frequency = [0.0771, 0.1913, 0.3167]
    pair = white(rng, N) + sum(map(wave, [N] * 3, frequency, [30, 0.7, 0.28]))
    pair[:, np.arange(N) % period >= duty * period] = np.nan
    np.testing.assert_allclose(
        signal_frequencies(periodogram(*pair)), frequency, atol=1 / N
    )


def test_aliases_of_a_damped_mode_are_marked(rng):
    result = periodogram(*with_gaps(rng, white(rng, N) + mode(rng, N, 0.2, 400, 1)))
    np.testing.assert_allclose(signal_frequencies(result), [0.2], atol=1e-3)
    assert [row_at(result, f, 1e-3)["reason"] for f in (0.19, 0.21)] == ["alias"] * 2


@pytest.mark.parametrize(("tau", "rms"), [(300, 0.3), (1000, 1.0)])
def test_comb_gives_one_row_a_mode_each_on_a_peak_of_power(rng, tau, rms):
    frequency = 0.05 + 0.02 * np.arange(20)
    pair = white(rng, N) + sum(mode(rng, N, f, tau, rms) for f in frequency)
    result = periodogram(*pair)
    np.testing.assert_allclose(signal_frequencies(result), frequency, atol=0.6 / tau)
    between = np.interp(frequency + 0.01, result.frequency, result.power).max()
    for row in result.signal_peaks:
        near = np.abs(result.frequency - row["frequency"]) < 0.008
        top = result.frequency[near][np.argmax(result.power[near])]
        assert abs(top - row["frequency"]) < 1.5 * row["width"]
        assert row["power"] > 3 * between
    two = periodogram(*pair, {"n_components": 2, "n_realizations": 4})
    assert np.median(two.signal_peaks["power"]) < 0.2 * np.median(
        result.signal_peaks["power"]
    )


def test_two_modes_side_by_side_are_two_rows(rng):
    pair = white(rng, 20_000)
    pair += mode(rng, 20_000, 0.2, 200, 0.7) + mode(rng, 20_000, 0.205, 200, 0.7)
    np.testing.assert_allclose(
        signal_frequencies(periodogram(*pair)), [0.2, 0.205], atol=5e-4
    )


@pytest.mark.parametrize("rms", [0.5, 1, 5])
def test_a_strong_broad_oscillation_is_not_taken_for_continuum(rng, rms):
    pair = white(rng, 2000) + mode(rng, 2000, 0.05, 5 / np.pi / 0.05, rms)
    result = periodogram(*(pair + 0.5 * red(rng, 2000, 0.95)))
    np.testing.assert_allclose(signal_frequencies(result), [0.05], atol=0.004)


@pytest.mark.parametrize(
    ("period", "duration", "depth"),
    [(100, 3, -10), (237.3, 8, -8), (50, 1, 20), (1000.4, 30, -10), (133.7, 2, 5)],
)
def test_transits_and_pulses_give_their_harmonics(rng, period, duration, depth):
    train = depth * ((np.arange(N) - 17.2) % period < duration)
    order = signal_frequencies(periodogram(*(white(rng, N) + train))) * period
    np.testing.assert_allclose(order, np.rint(order), atol=period / N)
    assert set(np.rint(order)) >= {1, 2, 3, 4, 5}


@pytest.mark.parametrize("degrees", [90, 180, -90])
def test_a_line_out_of_phase_is_weeded_unless_expected(rng, degrees):
    x, y = white(rng, 2000)
    x, y = x + wave(2000, 0.2, 0.5), y + wave(2000, 0.2, 0.5, np.radians(degrees))
    result = periodogram(x, y)
    assert row_at(result, 0.2, 1e-3)["reason"] == "phase"
    assert not len(result.signal_peaks)
    assert "expected_phase" in str(result)
    for expected in (None, degrees * u.deg):
        assert row_at(periodogram(x, y, expected_phase=expected), 0.2, 1e-3)[
            "is_signal"
        ]


def test_independent_modes_at_one_frequency_are_common_only_to_separate_stretches(rng):
    pair = white(rng, N) + [mode(rng, N, 0.2, 100, 0.7) for _ in range(2)]
    assert not len(periodogram(*pair, expected_phase=None).signal_peaks)
    separate = periodogram(*pair, {"align": "index"})
    np.testing.assert_allclose(signal_frequencies(separate), [0.2], atol=1e-3)


@pytest.mark.parametrize("recipe", ["robust", "published"])
def test_noise_free_input_gives_its_lines_and_no_others(recipe):
    x = wave(1000, 0.1234) + wave(1000, 0.31, 0.2)
    result = periodogram(x, 3 * x + 1, {"recipe": recipe, "n_realizations": 4})
    np.testing.assert_allclose(signal_frequencies(result), [0.1234, 0.31], atol=1e-7)


@pytest.mark.parametrize("n", [32, 33, 101, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_same_noise_twice_is_no_oscillation(rng, n, sign):
    x = rng.standard_normal(n)
    result = periodogram(x, sign * x)
    assert not len(result.signal_peaks)
    assert np.isfinite(result.response).all()
