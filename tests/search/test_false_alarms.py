"""A small, seeded version of benchmarks/significance.py."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import peers, scenarios
from benchmarks.significance import ALL_NULLS, finds, generator, null_trial
from benchmarks.verdicts import MODES, signal_rows
from tests.calls import periodogram

TRIALS = 12


def too_many(alarms, trials, level):
    return stats.binom.sf(alarms - 1, trials, level) < 0.005


@pytest.mark.parametrize("name", [k for k, (_, n) in ALL_NULLS.items() if n <= 5000])
def test_each_null_stays_quiet(name):
    trials = 60 if ALL_NULLS[name][1] < 100 else TRIALS
    found = np.array([null_trial(name, trial) for trial in range(trials)])
    assert not too_many((found <= 0.05).sum(axis=0).max(), trials, 0.05)


def test_rate_in_white_noise_is_near_the_level_in_every_mode():
    trials = 150
    alarms = np.zeros(len(MODES))
    for trial in range(trials):
        pair = scenarios.white(generator("rate", trial), 400)
        alarms += [len(rows) > 0 for rows in signal_rows(pair, MODES, 0.1)]
    assert np.all(alarms / trials > 0.02)
    assert not too_many(alarms.max(), trials, 0.1)


def test_series_aligned_by_index_may_share_their_noise(monkeypatch):
    def alarms(trials):
        count = 0
        for trial in range(trials):
            rng = generator("shared by index", trial)
            pair = scenarios.white(rng, 500) + 2 * rng.standard_normal(500)
            count += len(signal_rows(pair, ("separate",), 0.05)[0]) > 0
        return count

    assert not too_many(alarms(40), 40, 0.05)
    monkeypatch.setattr("astropy_rlscsa._noise.coherence._CLEAR", np.inf)
    assert too_many(alarms(TRIALS), TRIALS, 0.05)


@pytest.mark.parametrize("name", ["shared red", "lines in one", "gaps"])
def test_control_with_a_white_noise_threshold_fails(name):
    def height(pair):
        pair = np.nan_to_num((pair.T - np.nanmean(pair, 1)) / np.nanstd(pair, 1)).T
        return np.abs(np.fft.rfft(pair).prod(axis=0)).max()

    make, n = ALL_NULLS[name]
    rng = np.random.default_rng(0)
    threshold = np.quantile([height(scenarios.white(rng, n)) for _ in range(200)], 0.95)
    alarms = sum(height(make(rng, n)) > threshold for _ in range(TRIALS))
    assert too_many(alarms, TRIALS, 0.05)


def test_more_weak_modes_are_found_than_by_lomb_scargle():
    signal, rng = scenarios.SIGNALS["tau 100, 0.10"], np.random.default_rng(1)

    def summed(pair):
        return np.abs(np.fft.rfft(pair.sum(axis=0), 5 * signal.n)) ** 2

    maxima = [summed(scenarios.white(rng, signal.n)).max() for _ in range(500)]
    ours = theirs = 0
    for _ in range(40):
        pair, f = signal.draw(rng)
        ours += finds(*signal_rows(pair, MODES[:1], 0.01), f, signal)
        height = peers.height_near(summed(pair), f, signal.tolerance)
        theirs += height > np.quantile(maxima, 0.99)
    assert ours >= max(20, 1.5 * theirs)


@pytest.mark.parametrize("recipe", ["robust", "published"])
@pytest.mark.parametrize(
    ("mode", "settings", "search"),
    [
        ("default", {}, {}),
        ("any phase", {}, {"expected_phase": None}),
        ("separate", {"align": "index"}, {}),
    ],
)
def test_trials_without_the_filter_give_the_rows_of_a_whole_call(
    recipe, mode, settings, search
):
    rng = np.random.default_rng(2)
    pair = scenarios.white(rng, 800) + scenarios.mode(rng, 800, 0.2, 100, 0.4)
    pair += scenarios.sinusoid(rng, 800, 0.31, 0.25)
    settings = settings | {"recipe": recipe, "n_realizations": 4}
    table = periodogram(
        *pair, settings, false_alarm_probability=0.05, **search
    ).signal_peaks
    table.sort("frequency")
    (rows,) = signal_rows(pair, (mode,), 0.05)
    rows = rows[np.argsort(rows[:, 0])]
    assert len(rows) == 2
    np.testing.assert_allclose(table["frequency"], rows[:, 0], rtol=1e-9)
    np.testing.assert_allclose(table["false_alarm_probability"], rows[:, 1], rtol=1e-6)


def test_probability_is_the_threshold_at_which_a_row_becomes_a_signal():
    rng = np.random.default_rng(3)
    pair = scenarios.white(rng, 2000) + scenarios.sinusoid(rng, 2000, 0.2, 0.11)
    chance = periodogram(*pair).peaks[0]["false_alarm_probability"]
    assert 0 < chance < 0.5
    for factor, expected in ((1.01, 1), (0.99, 0)):
        result = periodogram(*pair, false_alarm_probability=chance * factor)
        assert len(result.signal_peaks) == expected


def test_four_channels_find_what_two_miss():
    signal, found = scenarios.Signal(300, 0.065), np.zeros(2)
    for trial in range(20):
        rng = generator("four", trial)
        series = rng.standard_normal((4, signal.n))
        series += scenarios.mode(rng, signal.n, 0.2, signal.tau, signal.rms)
        found += [
            finds(*signal_rows(series[:k], MODES[:1], 0.01), 0.2, signal)
            for k in (2, 4)
        ]
    assert found[1] >= found[0] + 7
