"""The default recipe: where the published one fails, its symmetries and its tiles."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scenarios import mode, red, white, with_gaps
from tests.calls import periodogram, row_at, signal_frequencies, wave

N = 2000
FEW = {"n_realizations": 6}


def spoiled(kind, rng):
    pair = white(rng, N)
    if kind == "red noise":
        pair += [8 * red(rng, N, 0.99) for _ in range(2)]
    if kind == "trend":
        pair += 100 * np.linspace(-1, 1, N) ** 2 + np.arange(N)
    if kind == "strong line":
        # Its images through the gaps are in the curve too, and fall between hundredths.
        pair[0] += wave(N, 0.115, 50)
    if kind == "outliers":
        pair[:, rng.choice(N, 20)] += 300
    return pair


@pytest.mark.parametrize("kind", ["red noise", "trend", "strong line", "outliers"])
def test_robust_finds_the_line_that_published_loses(kind):
    rng = np.random.default_rng(0)
    pair = spoiled(kind, rng) + np.array([wave(N, 0.3, 0.45), wave(N, 0.3, 0.45, 0.3)])
    result = periodogram(*with_gaps(rng, pair))
    assert result.frequency_at_max_power == pytest.approx(0.3, abs=1 / N)
    np.testing.assert_allclose(signal_frequencies(result), [0.3], atol=1 / N)
    assert result.phase[np.argmax(result.power)].value == pytest.approx(0.3, abs=0.4)
    control = periodogram(*pair, {"recipe": "published"} | FEW)
    assert abs(control.frequency_at_max_power - 0.3) > 5 / N


@given(st.integers(0, 1000))
def test_swapping_the_series_mirrors_the_result(seed):
    rng, n = np.random.default_rng(seed), 600
    x = rng.standard_normal(n) + wave(n, 0.11, 3) + wave(n, 0.27, 0.5)
    y = red(rng, n, 0.6) + wave(n, 0.11, 0.6, 0.4) + wave(n, 0.27, 2, -0.2)
    one, other = periodogram(x, y, FEW), periodogram(y, x, FEW)
    np.testing.assert_allclose(one.power, other.power, atol=2e-3 * one.max_power)
    first, second = one.signal_peaks, other.signal_peaks
    np.testing.assert_allclose(first["frequency"], second["frequency"], atol=1e-6)
    np.testing.assert_allclose(first["phase"].value, -second["phase"].value, atol=1e-3)
    np.testing.assert_allclose(first["amplitude_x"], second["amplitude_y"], rtol=1e-3)


@given(st.floats(-12, 12), st.floats(-1e3, 1e3))
def test_scale_and_offset_change_nothing(exponent, offset):
    x, y = white(np.random.default_rng(1), 400) + wave(400, 0.2)
    plain, scaled = (
        periodogram(x, y, FEW),
        periodogram((x + offset) * 10**exponent, y, FEW),
    )
    np.testing.assert_allclose(scaled.response, plain.response, atol=1e-4)


@pytest.mark.parametrize("strength", [0.5, 3, 100])
def test_a_fundamental_leads_its_weaker_harmonics(strength):
    x, y = white(np.random.default_rng(2), N)
    x += strength * (wave(N, 0.071) + wave(N, 0.142, 0.4) + wave(N, 0.213, 0.2))
    y += strength * (wave(N, 0.071) + wave(N, 0.142, 0.8) + wave(N, 0.213, 0.6))
    assert periodogram(x, y).frequency_at_max_power == pytest.approx(0.071, abs=0.5 / N)


def test_a_line_looks_the_same_wherever_the_tiles_meet():
    noise, rows = white(np.random.default_rng(3), N), []
    # One whole hop between tiles, in small steps.
    for f in np.linspace(0.2, 0.29, 19):
        pair = noise + np.array([wave(N, f, 5), wave(N, f, 5, 0.3)])
        result = periodogram(*pair, FEW)
        assert len(result.signal_peaks) == 1
        assert result.frequency_at_max_power == pytest.approx(f, abs=0.2 / N)
        rows.append([result.max_power, result.phase[np.argmax(result.power)].value])
    power, phase = np.transpose(rows)
    assert np.ptp(power) < 0.08 * power.mean()
    np.testing.assert_allclose(phase, 0.3, atol=0.05)


def test_a_line_at_the_edge_of_a_band_is_measured_as_anywhere_else():
    pair = white(np.random.default_rng(4), N) + wave(N, 0.2, 0.3)
    whole = row_at(periodogram(*pair), 0.2, 1 / N)
    edge = periodogram(*pair, minimum_frequency=0.2 - 0.5 / N, maximum_frequency=0.21)
    (row,) = edge.signal_peaks
    for name in ("frequency", "amplitude_x", "power"):
        assert row[name] == pytest.approx(whole[name], rel=0.02)


def test_the_probability_covers_the_whole_band_searched():
    x = white(np.random.default_rng(4), N)[0] + wave(N, 0.2, 0.3)
    narrow = periodogram(x, minimum_frequency=0.18, maximum_frequency=0.23)
    chances = [
        r.signal_peaks["false_alarm_probability"][0] for r in (periodogram(x), narrow)
    ]
    assert chances[0] / chances[1] == pytest.approx(10, rel=0.8)


def test_workers_change_nothing():
    rng = np.random.default_rng(5)
    pair = white(rng, 20_000) + mode(rng, 20_000, 0.2, 300, 0.2)
    with ThreadPoolExecutor(2) as pool:
        shared = periodogram(*pair, executor=pool)
    np.testing.assert_array_equal(shared.response, periodogram(*pair).response)


@pytest.mark.parametrize("settings", [FEW, {"lags": [(range(0, 60, 3), range(20))]}])
def test_no_verdict_shapes_the_curve(settings):
    pair = white(np.random.default_rng(6), 600) + wave(600, 0.2, 0.35)
    lenient, strict = (
        periodogram(*pair, settings, false_alarm_probability=level)
        for level in (0.3, 1e-25)
    )
    assert (len(lenient.signal_peaks), len(strict.signal_peaks)) == (1, 0)
    np.testing.assert_array_equal(lenient.power, strict.power)
    np.testing.assert_array_equal(lenient.response, strict.response)
