"""Errors and exposure must reach the signal table; the controls go without them."""

import numpy as np
from astropy.table import Table

from astropy_rlscsa import RLSCSACrossPeriodogram
from tests.calls import estimator, signal_frequencies, wave

N, FREQUENCY = 256, 0.2137


def signals(seed, amplitude, weighted, **search):
    """The rows found in noise whose level is 1 or 3 from point to point."""
    rng = np.random.default_rng(seed)
    level = rng.choice([1.0, 3.0], size=(2, N))
    x, y = level * rng.normal(size=(2, N)) + wave(N, FREQUENCY, amplitude)
    error = tuple(level) if weighted else None
    return signal_frequencies(
        estimator(x, y, error=error, n_realizations=1).autopower(**search)
    )


def test_errors_find_what_equal_weights_miss():
    weighted, plain = (
        sum(np.any(abs(signals(s, 0.6, w) - FREQUENCY) < 1 / N) for s in range(10))
        for w in (True, False)
    )
    assert weighted >= 8
    assert plain <= 5


def test_errors_raise_no_false_alarms():
    rows = [signals(s, 0, True, false_alarm_probability=0.1) for s in range(20)]
    # At one in ten, more than 6 of 20 come once in 400.
    assert sum(len(found) > 0 for found in rows) <= 6


def test_barely_exposed_bins_do_not_hide_a_signal():
    def search(seed, **meta):
        rng = np.random.default_rng(seed)
        exposure = np.where(np.arange(N) % 5 == 3, 0.02, 1.0)
        counts = rng.poisson(100 * exposure * (1 + wave(N, FREQUENCY, 0.05)), (2, N))
        x, y = (
            Table({"time": np.arange(N), "rate": rate, "part": exposure}, meta=meta)
            for rate in counts / exposure
        )
        return RLSCSACrossPeriodogram(x, y, n_realizations=1).autopower()

    (found,) = signal_frequencies(search(0, exposure_columns={"rate": "part"}))
    assert abs(found - FREQUENCY) < 1 / N
    assert not len(search(0).signal_peaks)
