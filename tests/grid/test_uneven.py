"""Odd steps and stamps that are mended, and sampling that is refused."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import SamplingError
from astropy_rlscsa._grid.align import align_series
from tests.grid.stamps import advised, align_times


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
