"""A small, seeded version of benchmarks/properties.py, each with a failing control."""

import numpy as np
import pytest

from benchmarks import properties, scenarios
from benchmarks.observations import OBSERVATIONS, STRANGERS
from benchmarks.verdicts import as_channels, channels_of, peak_table


@pytest.fixture(scope="module")
def pulsator():
    """Forty lines over two decades, in red noise with gaps, and their table."""
    rng, n = np.random.default_rng(0), 3000
    pair = scenarios.white(rng, n) + 3 * scenarios.red(rng, n, 0.95)
    channels = as_channels(
        scenarios.with_gaps(rng, pair + scenarios.rich(rng, n, 0)[2])
    )
    return channels, peak_table(channels)


def test_nothing_plain_is_lost(pulsator):
    channels, rows = pulsator
    lost, plain = properties.plain_peaks_lost(channels, lambda _: rows)
    assert (lost, plain > 5) == (0, True)
    assert properties.plain_peaks_lost(channels, lambda _: rows[:0])[0] == plain


def test_trimming_changes_no_clear_row(pulsator):
    channels, rows = pulsator
    after = peak_table(properties.trimmed(channels))
    bin_ = 1 / channels.n_samples
    assert properties.changed_rows(rows, after, bin_) == 0
    assert properties.changed_rows(rows, after[after["frequency"] > 0.2], bin_) > 0


@pytest.mark.parametrize("name", ["in 2024", "Kepler half-apertures"])
def test_a_sinusoid_added_to_real_series_is_found_and_changes_nothing(data, name):
    pytest.importorskip("lightkurve")
    (observation,) = (each for each in OBSERVATIONS if name in each.name)
    channels, rng = channels_of(observation.estimator()), np.random.default_rng(0)
    rows = peak_table(channels)
    for _ in range(3):
        assert properties.injection(channels, rows, rng) == (False, 0)
    assert properties.injection(channels, rows, rng, times_rms=0.1) == (True, 0)


@pytest.mark.parametrize("trial", range(4))
def test_a_stronger_signal_is_never_lost(trial):
    assert properties.stronger_signals_lost(trial) == (0, 3)
    assert properties.stronger_signals_lost(trial, sizes=[0.003]) == (1, 1)


def test_a_huge_bump_far_away_changes_no_clear_row():
    assert properties.far_change(0)[0] == 0


@pytest.mark.parametrize("trial", [1, 2, 3])
def test_every_row_of_a_rich_table_is_true(trial):
    stray, count = properties.stray_rows(trial)
    assert (stray, count > 10) == (0, True)


def test_rich_tables_have_stray_rows_at_a_careless_level():
    assert sum(properties.stray_rows(trial, level=1)[0] for trial in (1, 2)) > 0


def test_unrelated_planet_hosts_share_nothing(data):
    first, second = STRANGERS[0][:2]
    assert not len(properties.stranger_rows((first, second)))
    sectors = "tess/tglc_s07.fits", "tess/tglc_s08.fits"
    assert len(properties.stranger_rows(sectors)) > 5
