"""Time stamps as instruments and pipelines deliver them."""

import pickle
import re
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from astropy.utils import iers
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import SamplingError
from astropy_rlscsa._grid.align import align_series


def ramp(time):
    """Values that say which row they came from."""
    return np.arange(1.0, len(time) + 1)


def align_times(tx, ty=None, **keywords):
    if ty is None:
        return align_series(ramp(tx), time=tx, **keywords)
    return align_series(ramp(tx), ramp(ty), time=(tx, ty), **keywords)


def advised(refusal):
    """The cadence that a refusal names."""
    number, unit = re.search(r"cadence=(\S+) \* u\.(\w+)$", str(refusal.value)).groups()
    return float(number) * u.Unit(unit)


def timing_error(aligned, channel, true_times):
    """How far, in cadences, the channels put each sample from its true time."""
    channels = aligned.channels
    n = np.flatnonzero(np.isfinite(channels.values[channel]))
    position = n + channels.offsets[channel]
    if channels.drift is not None:
        position += channels.drift[channel, n]
    rows = channels.values[channel, n].astype(int) - 1
    return true_times[rows] / aligned.sampling.cadence - position


def barycentric(time, amplitude=499.0, phase=0.0):
    return time + amplitude * np.sin(2 * np.pi * time / (365.25 * 86400) + phase)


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


def test_exact_repeats_collapse_and_a_few_others_are_averaged():
    time = np.r_[0:50, 10, 20].astype(float)
    values = np.r_[time[:51] ** 2, np.nan]
    assert_array_equal(align_series(values, time=time).channels.values[0], values[:50])
    values[50] += 1
    with pytest.warns(AstropyUserWarning, match="rows 10 and 50.*averaged"):
        channels = align_series(values, time=time).channels
    assert_array_equal(channels.values[0], values[:50] + 0.5 * (time[:50] == 10))
    assert channels.weights[0, 10] == 2 * channels.weights[0, 11]


def test_many_repeats_are_refused():
    time = np.round(np.arange(200) * 0.8)
    with pytest.raises(SamplingError, match=r"more digits.* cadence=1$"):
        align_times(time)


def test_a_whole_step_is_a_gap():
    def times(step):
        return np.cumsum([1] * 20 + [step] + [1] * 20)

    assert align_times(times(3)).sampling.n_samples == 43
    with pytest.raises(SamplingError, match=r"2 of 43 .* grid point 20"):
        align_times(times(3), gaps="raise")
    assert align_times(times(1), gaps="raise").sampling.fill_fraction == (1,)


@pytest.mark.parametrize("step", [0.6, 0.8, 1.25, 1.4, 1.6])
@pytest.mark.parametrize("count", [1, 4])
def test_a_few_odd_steps_are_reported_and_every_sample_keeps_its_time(step, count):
    time = np.cumsum(([1] * 70 + [step]) * count + [1] * 90) * 10.0
    aligned = align_series(time, time=time)
    assert aligned.sampling.odd_steps == count
    assert f"{count} odd step" in str(aligned.sampling)
    # The values are the times, so this holds for merged samples too.
    seen = np.isfinite(aligned.channels.values[0])
    assert_allclose(aligned.times(0)[seen], aligned.channels.values[0, seen])
    assert aligned.sampling.drift < 10


def test_stray_rows_do_not_halve_the_cadence():
    time = np.sort(np.r_[0:300, 50.5, 120.5, 200.5])
    aligned = align_series(time, time=time)
    assert aligned.sampling.n_samples == 300
    assert np.average(aligned.channels.values, weights=aligned.channels.weights) == (
        pytest.approx(time.mean())
    )


@pytest.mark.parametrize(("row", "stamp"), [(99, 700), (40, -500), (5, 1e30)])
@pytest.mark.parametrize("cadence", [None, 1])
def test_a_stamp_far_from_the_rest_is_left_out_by_name(row, stamp, cadence):
    time = np.arange(100.0)
    time[row] = stamp
    with pytest.warns(AstropyUserWarning, match=f"stray time stamp in row {row},"):
        aligned = align_times(time, cadence=cadence)
    assert aligned.sampling.n_samples == (99 if row == 99 else 100)


@pytest.mark.parametrize(
    "steps", [(4, 5, 6), (8, 9, 10, 11, 12), (21, 22, 24, 25, 27), range(3, 20)]
)
def test_an_exact_fine_grid_is_kept(steps):
    points = np.cumsum(np.random.default_rng(0).choice(steps, 300))
    aligned = align_times(np.round(2459000.5 + points / 24, 5) * u.d)
    assert u.isclose(aligned.sampling.cadence, 1 * u.h, rtol=1e-6)
    found = np.flatnonzero(np.isfinite(aligned.channels.values[0]))
    assert_array_equal(found, points - points[0])


def test_rounded_stamps_with_many_missing_make_no_fine_grid():
    rows = np.flatnonzero(np.random.default_rng(0).random(1000) < 0.5)
    assert align_times(np.round(rows * 5.4)).sampling.n_samples == np.ptp(rows) + 1


def test_a_clock_that_slips_by_a_second_makes_no_fine_grid():
    time = 60 * np.arange(500) + np.random.default_rng(0).integers(-1, 2, 500)
    assert align_times(time).sampling.n_samples == 500


@pytest.mark.parametrize(
    "steps",
    [
        np.random.default_rng(0).exponential(size=500),
        np.random.default_rng(0).uniform(1, 5, size=500),
        [120] * 300 + [300] * 200,
        [600] * 300 + [250] * 200,
        [1, 1, 1.4, 1] * 100,
        np.linspace(20, 45, 600),
        np.linspace(30, 34, 1000),
    ],
    ids=[
        "random",
        "spaced",
        "slower",
        "faster",
        "limping",
        "slowing",
        "drifting readout",
    ],
)
def test_irregular_sampling_is_refused_with_a_cadence_that_works(steps):
    time = np.cumsum(steps) * u.s
    with pytest.raises(SamplingError, match="not evenly sampled") as refusal:
        align_times(time)
    sampling = align_times(time, cadence=advised(refusal)).sampling
    assert sampling.fill_fraction[0] > 0.8
    assert sampling.n_samples > len(time) / 3


@pytest.mark.parametrize("align", ["time", "index"])
@pytest.mark.parametrize("other", [600, 120.2])
def test_different_cadences_are_quoted(align, other):
    times = np.arange(500) * 120 * u.s, np.arange(100) * other * u.s
    with pytest.raises(SamplingError, match=f"120 s in x and {other} s in y") as error:
        align_times(*times, align=align)
    assert advised(error) == other * u.s
    sampling = align_times(*times, align=align, cadence=advised(error)).sampling
    assert sampling.fill_fraction == (1, 1)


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


@pytest.mark.parametrize("start", ["2016-12-31T23:00", "2021-04-01", "1971-06-01"])
@pytest.mark.parametrize("scale", ["utc", "tdb", "tcb", "tai"])
def test_the_same_instants_in_any_scale(start, scale):
    time = Time(start, scale="tt") + np.arange(300) * 1000 * u.s
    other = getattr(time, scale)
    other.format = "unix" if scale == "utc" else "jd"
    for pair in ((time, other), (other, time)):
        aligned = align_times(*pair)
        assert aligned.sampling.n_samples == 300
        assert abs(aligned.sampling.offset) < 1 * u.us
        assert aligned.sampling.drift < (1 * u.us if pair[0] is time else 10 * u.us)
        back = aligned.times(1)
        assert (back.scale, back.format) == (pair[1].scale, pair[1].format)
        assert np.abs((back.tt - time).sec).max() < 0.01


def test_leap_seconds_are_never_downloaded(monkeypatch):
    allowed = []
    utc = Time(59000 + np.arange(50), format="mjd")
    convert = Time.__getattr__

    def spy(self, name):
        if name in Time.SCALES:
            allowed.append(iers.conf.auto_download)
        return convert(self, name)

    utc.tai  # noqa: B018 (astropy looks at its tables once, here while offline)
    monkeypatch.setattr(Time, "__getattr__", spy)
    with iers.conf.set_temp("auto_download", True):
        align_times(utc, utc.copy())
        assert iers.conf.auto_download
    assert allowed
    assert not any(allowed)


@pytest.mark.parametrize(
    ("time", "cadence"),
    [
        (1.3e9 + np.arange(5000) * 0.01, 0.01),
        (Time(1.3e9, np.arange(5000) * 0.01, format="gps"), 0.01 * u.s),
        (np.arange(5000) * 1e-8 * u.s, 1e-8 * u.s),
        (Time("2020-01-01", scale="tt") + np.arange(5000) * 1e-8 * u.s, 1e-8 * u.s),
        (1_700_000_000_000_000_000 + np.arange(5000) * 10, 10),
        (
            np.datetime64("2020-01-01") + np.arange(5000) * np.timedelta64(1, "m"),
            60 * u.s,
        ),
    ],
)
def test_tolerances_are_relative(time, cadence):
    sampling = align_times(time).sampling
    assert sampling.n_samples == 5000
    assert u.isclose(sampling.cadence, cadence, rtol=1e-6)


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


def test_stamps_of_different_kinds_are_not_compared():
    plain = np.arange(50.0)
    dates = Time(59000 + plain, format="mjd", scale="tt")
    with pytest.raises(SamplingError, match=r"x are dates .* y are plain numbers"):
        align_times(dates, plain, align="index")
    with pytest.raises(SamplingError, match="durations with no epoch"):
        align_times(dates, plain * u.d)
    assert align_times(dates, plain * u.d, align="index").sampling.n_samples == 50
    with pytest.raises(u.UnitsError, match="unit of time"):
        align_times(plain * u.m)


@pytest.mark.parametrize(
    ("make", "unit"),
    [
        (lambda t: t, None),
        (lambda t: t * u.h, u.h**-1),
        (lambda t: TimeDelta(t * u.h), u.d**-1),
        (lambda t: Time("2020-01-01") + t * u.h, u.d**-1),
    ],
)
def test_times_and_frequencies_follow_the_input(make, unit):
    time = make(np.arange(5.0, 55))
    aligned = pickle.loads(pickle.dumps(align_times(time)))
    assert aligned.frequency_unit == unit
    assert type(aligned.times(0)) is type(time)
    assert np.all(abs(aligned.times(0) - time) < 1e-9 * aligned.sampling.cadence)


def test_quantities_in_different_units_share_a_grid():
    aligned = align_times(np.arange(99) * u.min, (np.arange(99) * 60 + 615) * u.s)
    assert str(aligned.sampling) == (
        "89 samples every 1 min; filled 100%, 100%; offset 0.25 min"
    )


def test_bad_options_are_named():
    series = TimeSeries(
        time_start="2020-01-01", time_delta=1 * u.s, data={"a": np.r_[:40]}
    )
    for option in ("align", "gaps"):
        with pytest.raises(ValueError, match=f"{option} must be"):
            align_series(series, **{option: "nearest"})
