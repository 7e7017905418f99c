"""Amplitude errors cover the truth, and what is injected at the limit is found."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from astropy_rlscsa import RLSCSACrossPeriodogram, read_series

N = 600
STEPS = np.arange(N)
KINDS = ("red", "shared", "gapped", "single", "groups")
#: A draw or two of few lags, since the table does not depend on the filter.
QUICK = {"n_realizations": 1, "n_lags": 8}


def noise(kind, rng):
    """Two series in different units, or one, or two groups of two."""
    white = rng.standard_normal(({"single": 1, "groups": 4}.get(kind, 2), N))
    red = lfilter([0.3], [1, -0.95], rng.standard_normal((len(white), N + 100)))[
        :, 100:
    ]
    values = white + {"red": red, "single": red, "shared": red[0]}.get(kind, 0)
    if kind == "gapped":
        values = np.where(STEPS % 170 < 130, white + red, np.nan)
    return values * 40.0 ** np.arange(len(white))[:, None]


def search(values):
    time = np.arange(values.shape[1])
    return RLSCSACrossPeriodogram(list(values), time=time, **QUICK).autopower()


def columns(table, name, ending=""):
    """One row a channel, in the order of the series that were dealt into groups."""
    names = [n for n in table.colnames if n.startswith(name)]
    names = [n for n in names if n.endswith("_err") == bool(ending)]
    return np.array([table[n] for n in sorted(names, key=lambda n: n[::-1])])


def injections(values, factor, count, rng):
    """Add sinusoids at ``factor`` times the limit; yield their amplitudes and rows."""
    spectrum, n_samples = search(values).spectrum, values.shape[1]
    for frequency in np.exp(rng.uniform(*np.log([10 / n_samples, 0.48]), count)):
        nearest = np.argmin(np.abs(spectrum["frequency"] - frequency))
        amplitude = factor * columns(spectrum, "limit")[:, nearest]
        wave = np.sin(2 * np.pi * (frequency * np.arange(n_samples) + rng.random()))
        rows = search(values + np.outer(amplitude, wave)).signal_peaks
        yield amplitude, rows[np.abs(rows["frequency"] - frequency) < 1.5 / n_samples]


def trials(factor, count):
    """Five injections into each of ``count`` noises, of every kind in turn."""
    rng = np.random.default_rng(0)
    for k in range(count):
        yield from injections(noise(KINDS[k % len(KINDS)], rng), factor, 5, rng)


def is_nine_in_ten(outcomes):
    found = [len(rows) > 0 for _, rows in outcomes]
    return stats.binomtest(sum(found), len(found), 0.9).pvalue > 0.01


def test_amplitude_errors_cover_the_truth():
    misses = np.concatenate(
        [
            (columns(rows, "amplitude")[:, 0] - truth)
            / columns(rows, "amplitude", "_err")[:, 0]
            for truth, rows in trials(3, 10)
        ]
    )
    assert 0.6 < np.mean(np.abs(misses) < 1) < 0.76
    for wrong in (0.7, 1.4):
        assert not 0.6 < np.mean(np.abs(misses) < wrong) < 0.76


@pytest.mark.parametrize(("factor", "count"), [(1, 15), (0.7, 3)])
def test_a_sinusoid_is_found_nine_times_in_ten_only_at_the_limit(factor, count):
    assert is_nine_in_ten(trials(factor, count)) == (factor == 1)


@pytest.mark.parametrize("files", ["xmm*/*0671860201*", "kepler/*11442793-2009*"])
def test_limits_hold_on_real_light_curves(data, files):
    series = [read_series(path) for path in sorted(data.glob(files))]
    values = RLSCSACrossPeriodogram(series)._aligned.channels.values
    assert is_nine_in_ten(injections(values, 1, 25, np.random.default_rng(0)))
