"""Time stamps as instruments and pipelines deliver them."""

import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import TimeSeries
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import SamplingError
from astropy_rlscsa._grid import align
from astropy_rlscsa._grid.align import align_series
from tests.grid.stamps import align_times, barycentric, ramp, timing_error


@given(st.integers(0, 2**32 - 1), st.floats(0.05, 0.95), st.floats(-8, 6))
def test_dropped_and_shuffled_rows_become_gaps(seed, fill, log_step):
    rng = np.random.default_rng(seed)
    full = rng.normal(size=(2, 3000))
    kept = rng.random(full.shape) < fill
    kept[:, [0, -1]] = True
    rows = [rng.permutation(np.flatnonzero(one)) for one in kept]
    step = 10**log_step
    aligned = align_series(
        full[0, rows[0]], full[1, rows[1]], time=tuple((r + 77) * step for r in rows)
    )
    assert_array_equal(aligned.channels.values, np.where(kept, full, np.nan))
    assert aligned.sampling.cadence == pytest.approx(step, rel=1e-12)
    assert_allclose(aligned.sampling.fill_fraction, kept.mean(axis=1))
    assert aligned.channels.drift is None
    assert aligned.sampling.offset == 0


@pytest.mark.parametrize("kind", ["nan", "masked", "Time"])
def test_missing_stamps_are_gaps(kind):
    missing = np.isin(np.arange(100), [0, 40])
    time = np.ma.array(np.where(missing, 1e4, np.arange(100.0)), mask=missing)
    if kind == "nan":
        time = time.filled(np.nan)
    elif kind == "Time":
        time = Time(time + 59000, format="mjd")
    aligned = align_times(time)
    assert_array_equal(
        aligned.channels.values[0], np.where(missing, np.nan, ramp(time))[1:]
    )


@pytest.mark.parametrize(("cadence", "n"), [(1765.46, 70_000), (58.85, 130_000)])
def test_barycentric_drift_is_kept_and_rounding_is_not(cadence, n):
    rows = np.flatnonzero(np.arange(n) % 4400 > 300)
    true = barycentric(rows * cadence, amplitude=210, phase=0.8)
    aligned = align_times(np.round(true / cadence * 20.37) * cadence / 20.37)
    assert_array_equal(
        np.flatnonzero(np.isfinite(aligned.channels.values[0])), rows - rows[0]
    )
    stray = true - np.polyval(np.polyfit(rows, true, 1), rows)
    assert np.abs(stray).max() > 0.1 * cadence
    assert aligned.sampling.drift == pytest.approx(
        np.abs(stray).max(), abs=cadence / 30
    )
    # The rounding alone has an rms of 0.014.
    assert timing_error(aligned, 0, true).std() < 0.002


def test_barycentric_drift_of_many_cadences_stays_within_reach():
    true = barycentric(np.arange(800_000) * 40.0, phase=1.6)
    aligned = align_series(true, time=true)
    seen = np.isfinite(aligned.channels.values[0])
    assert np.abs(aligned.channels.drift).max() < 1
    assert seen.sum() > 0.999 * len(true)
    assert_allclose(aligned.times(0)[seen], aligned.channels.values[0, seen], atol=0.01)


@pytest.mark.parametrize("offset", [79 / 1765, -0.3, 0.5, -0.5])
def test_a_constant_offset_is_reported(offset):
    time = np.arange(200) * 1765.0
    aligned = align_times(time * u.s, (time + offset * 1765) * u.s)
    assert aligned.sampling.n_samples == 200
    assert u.isclose(aligned.sampling.offset, offset * 1765 * u.s)
    assert_allclose(aligned.channels.offsets, [0, offset])
    assert aligned.channels.drift is None
    assert u.allclose(aligned.times(1), (time + offset * 1765) * u.s, atol=1 * u.us)


def test_equal_stamps_with_different_gaps_have_no_offset():
    time = barycentric(np.arange(130_000) * 58.85, phase=0.8)
    aligned = align_times(time, np.delete(time, np.s_[30_000:100_000]))
    assert aligned.sampling.drift > 0.5 * aligned.sampling.cadence
    assert abs(aligned.sampling.offset) < 1e-6


@pytest.mark.parametrize("rest", [0.002, 0.43, 0.5, -0.45])
def test_a_restart_after_a_gap_stays_a_sharp_step(rest):
    time = np.r_[0:500, np.arange(600, 1100) + rest] * 20.0
    aligned = align_times(time)
    assert np.ptp(timing_error(aligned, 0, time)) < 1e-6
    assert np.isfinite(aligned.channels.drift).all()
    assert abs(rest) / 5 < aligned.sampling.drift / 20 < abs(rest)


def test_nightly_restarts_do_not_wander_off_the_grid():
    starts = np.arange(300) * 150 + np.random.default_rng(0).uniform(0, 20, 300)
    starts = np.cumsum(np.round(np.diff(starts)) + 0.4)
    time = (starts[:, None] + np.arange(50)).ravel()
    aligned = align_times(time)
    assert aligned.sampling.cadence == pytest.approx(1, abs=1e-4)
    assert aligned.sampling.drift < 0.6
    assert np.ptp(timing_error(aligned, 0, time)) < 1e-6


@pytest.mark.parametrize("swap", [False, True])
def test_simultaneous_samples_stay_together_across_a_doubtful_gap(swap):
    # In x's gap the cadence changes by enough to add 0.7 of a step.
    rows = np.arange(30_000)
    time = rows + 0.7 * np.clip((rows - 10_000) / 10_000, 0, 1)
    seen = (rows < 10_000) | (rows > 20_000)
    pairs = [(rows[seen], time[seen]), (rows, time)][:: -1 if swap else 1]
    values, times = zip(*pairs, strict=True)
    x, y = align_series(*values, time=times).channels.values
    assert np.nanmax(np.abs(x - y)) == 0
    assert len(x) == len(rows)


@pytest.mark.parametrize(
    "time",
    [
        np.datetime64("1749-01") + np.arange(600),
        np.round(np.arange(5000) * 0.020434, 3),
        (1325 + np.arange(5000) * 120.001 / 86400).astype(np.float32),
    ],
    ids=["monthly", "rounded", "float32"],
)
def test_calendar_and_rounded_stamps_have_no_gaps_and_no_drift(time):
    aligned = align_times(time)
    assert_array_equal(aligned.channels.values[0], ramp(time))
    assert aligned.channels.drift is None


def test_only_the_overlap_is_used():
    aligned = align_times(np.arange(100), np.arange(40, 300))
    assert_array_equal(aligned.channels.values, [np.arange(41, 101), np.arange(1, 61)])
    assert_allclose(aligned.times(0), np.arange(40, 100))


@pytest.mark.parametrize(
    "other", [np.arange(2000, 2100), np.arange(1090, 1200), np.r_[300:400, 1200:1300]]
)
def test_too_little_overlap_suggests_index(other):
    with pytest.raises(SamplingError, match='align="index"'):
        align_times(np.r_[0:100, 500:600, 1000:1100], other)


def test_index_cuts_to_the_shortest_and_keeps_each_cadence_in_the_drift():
    tx, ty = np.arange(20_000) * 120.012, 1e8 + np.arange(30_000) * 119.988
    aligned = align_times(tx, ty, align="index")
    assert_array_equal(aligned.channels.values, [ramp(tx), ramp(tx)])
    assert not aligned.channels.simultaneous
    assert aligned.sampling.offset == 0
    assert aligned.sampling.drift == pytest.approx(120, rel=1e-3)
    for channel, time in enumerate((tx, ty)):
        assert np.ptp(timing_error(aligned, channel, time)) < 1e-6
        assert_allclose(aligned.times(channel), time[:20_000], atol=1e-4)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (np.r_[0:100, 4_733_640:4_733_740] * 20.0, r'0\.0042% .*align="index"'),
        (np.r_[0:100, 1e15 + np.arange(9)], "fills only"),
        (np.r_[0:300_000, 25_000_000:25_000_100], "limit is 50,000,000"),
        (np.broadcast_to(1.0, 10**9), "limit is 50,000,000"),
    ],
)
def test_huge_grids_are_refused_before_they_are_allocated(time, message):
    tracemalloc.start()
    try:
        with pytest.raises(SamplingError, match=message):
            align_series(time, time, time=time)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60e6


def test_memory_that_runs_out_is_explained(monkeypatch):
    monkeypatch.setattr(align, "fit_layout", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(ValueError, match=r"not enough memory .* shorter stretches"):
        align_times(np.arange(50))


def test_bad_options_are_named():
    series = TimeSeries(
        time_start="2020-01-01", time_delta=1 * u.s, data={"a": np.r_[:40]}
    )
    for option in ("align", "gaps"):
        with pytest.raises(ValueError, match=f"{option} must be"):
            align_series(series, **{option: "nearest"})
