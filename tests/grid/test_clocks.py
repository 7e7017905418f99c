"""Stamps of every kind, unit and time scale share one grid."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from astropy_rlscsa import SamplingError
from tests.grid.stamps import align_times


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
