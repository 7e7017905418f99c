"""Signals and events that are easily lost in the noise model, or counted twice."""

import numpy as np
import pytest

from benchmarks.scenarios import mode, red, sinusoid, white, with_gaps
from benchmarks.verdicts import signal_rows

N = 3000
TIME = np.arange(N)


def rows(pair, how="default", level=0.001):
    return np.sort(signal_rows(pair, (how,), level)[0][:, 0])


def generators(count):
    return (np.random.default_rng([5, seed]) for seed in range(count))


@pytest.mark.parametrize("cycles", [3.3, 4.5, 5.3, 7.9])
@pytest.mark.parametrize("rms", [2, 100])
def test_a_strong_sinusoid_of_a_few_cycles_is_not_red_noise(cycles, rms):
    (rng,) = generators(1)
    pair = white(rng, N) + sinusoid(rng, N, cycles / N, rms)
    np.testing.assert_allclose(rows(pair) * N, [cycles], atol=0.05)


def test_a_random_walk_is_not_a_sinusoid_of_a_few_cycles():
    for rng in generators(20):
        assert not len(rows(white(rng, 500) + rng.standard_normal(500).cumsum()))


def test_rotation_with_evolving_spots():
    for rng in generators(6):
        pair = white(rng, N) + mode(rng, N, 20 / N, N / 4, 20)
        np.testing.assert_allclose(rows(pair, level=0.01) * N, [20], atol=2)


def test_an_oscillation_that_comes_and_goes_is_not_changing_noise():
    for rng in generators(3):
        burst = sinusoid(rng, N, 0.18, 7) * (np.abs(TIME - 1200) < 250)
        np.testing.assert_allclose(rows(white(rng, N) + burst), [0.18], atol=1e-3)


def test_a_lone_transit_is_no_oscillation():
    for rng in generators(25):
        inside = np.abs(TIME - rng.uniform(500, 2500)) < rng.uniform(10, 40)
        assert not len(rows(white(rng, N) - 80 * inside))


def test_shallow_transits_give_harmonics_and_no_blend_of_them():
    for rng in generators(8):
        period = rng.uniform(200, 450)
        train = -4.5 * ((TIME + 31) % period < 0.05 * period)
        order = rows(white(rng, N) + train + sinusoid(rng, N, 0.4, 1))[:-1] * period
        assert len(order) >= 5
        np.testing.assert_allclose(order, np.rint(order), atol=period / N)


def test_neighbouring_modes_of_two_stars_are_not_one_common_mode():
    for rng in generators(10):
        modes = [mode(rng, N, 0.2, 400, 4), mode(rng, N, 0.206, 400, 0.6)]
        assert not len(rows(white(rng, N) + modes, "separate"))


def test_two_distant_runs_give_one_row_and_not_its_fringes():
    for rng in generators(15):
        frequency = rng.uniform(0.1, 0.4)
        pair = white(rng, N) + sinusoid(rng, N, frequency, 10)
        pair[:, 380:-380] = np.nan
        np.testing.assert_allclose(rows(pair), [frequency], atol=0.2 / N)


def test_the_far_aliases_of_a_very_strong_mode_are_not_signals():
    for rng in generators(5):
        pair = white(rng, N) + red(rng, N, 0.9) + mode(rng, N, 0.408, 350, 5)
        np.testing.assert_allclose(rows(with_gaps(rng, pair)), [0.408], atol=2e-3)


def test_deep_sharp_transits_are_a_train_and_two_flares_are_not():
    (rng,) = generators(1)
    period, noise = 411.3, white(rng, N) + red(rng, N, 0.9)
    orders = rows(noise - 12 * ((TIME - 90) % period < 5)) * period
    assert len(orders) > 20
    np.testing.assert_allclose(orders, np.rint(orders), atol=0.02)
    assert not len(rows(noise + 12 * np.isin(TIME // 5, [100, 300])))
