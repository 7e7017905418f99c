"""The noise of sparse series, against dense matrices and known processes."""

import numpy as np
import pytest
from scipy import linalg, signal

from astropy_rlscsa._noise.fourier import Clock
from astropy_rlscsa._noise.sparse import likelier_taps, shadow
from astropy_rlscsa._noise.whitening import Whitener
from benchmarks.scenarios import red, sinusoid, white
from benchmarks.verdicts import signal_rows

N = 6000


def nightly(rng, n=N):
    """One visit in every eight samples, at one of three hours."""
    return np.isin(np.arange(n), np.arange(0, n, 8) + rng.integers(0, 3, n // 8))


def test_likelihood_ratios_are_those_of_the_dense_covariance():
    rng, n = np.random.default_rng(0), 600
    values, observed = red(rng, n, 0.8), rng.random(n) < 0.3
    seen, trend = values[observed], np.vander(np.flatnonzero(observed), 2)

    def dense(memory):
        covariance = linalg.toeplitz(memory ** np.arange(n))[observed][:, observed]
        root = linalg.cholesky(covariance, lower=True)
        squares = np.linalg.lstsq(*(linalg.solve(root, a) for a in (trend, seen)))[1]
        return -len(seen) / 2 * np.log(squares[0]) - np.log(root.diagonal()).sum()

    def ours(memory):
        return Whitener(observed, np.array([1, -memory])).log_likelihood(values)

    # Ours leaves out the determinant of the whole filter, which the ends alone set.
    ends = np.log((1 - 0.8**2) / (1 - 0.3**2)) / 2
    assert dense(0.8) - dense(0.3) > 5
    assert ours(0.8) - ours(0.3) == pytest.approx(dense(0.8) - dense(0.3) + ends)


def test_slow_noise_is_found_with_no_two_samples_side_by_side():
    rng = np.random.default_rng(1)
    values = rng.standard_normal(N) + 3 * red(rng, N, 0.99)
    taps = likelier_taps(np.where(nightly(rng), values, np.nan), np.ones(1))
    omega = np.array([0.003, 0.03, 0.3, 3])
    found = np.abs(signal.freqz(1, taps, omega)[1]) ** 2
    truth = (
        1 + np.abs(signal.freqz(3 * (1 - 0.99**2) ** 0.5, [1, -0.99], omega)[1]) ** 2
    )
    np.testing.assert_allclose(found / found[-1], truth / truth[-1], rtol=0.5)


def test_a_spectrum_that_is_no_walk_is_kept():
    rng, taps = np.random.default_rng(2), np.array([1, -0.5, 0.8])
    values = signal.lfilter([1], taps, rng.standard_normal(N))
    values[rng.random(N) < 0.5] = np.nan
    assert likelier_taps(values, taps) is taps


def test_whitening_takes_noise_from_the_daily_alias_alone():
    clock, observed = Clock(N, 0.0, None), nightly(np.random.default_rng(3))
    taken = shadow(Whitener(observed, np.array([1, -0.99])), clock)
    assert taken[clock.size // 8] > 0.25
    assert taken[3 * clock.size // 16] < 0.15


def test_a_line_above_the_nightly_rate_is_found_in_slow_noise():
    rng, n = np.random.default_rng(4), 2400
    pair = white(rng, n) + 5 * red(rng, n, 0.99) + sinusoid(rng, n, 0.1613, 1.5)
    (rows,) = signal_rows(np.where(nightly(rng, n), pair, np.nan), ("default",), 0.01)
    np.testing.assert_allclose(rows[:, 0], [0.1613], atol=0.5 / n)
