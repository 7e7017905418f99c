"""Headers, column names and time_unit=, against dates worked out by hand."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_rlscsa import RLSCSACrossPeriodogram, SamplingError, read_series

N = 40
STEPS = np.arange(N) * 20.0
DAYS = STEPS / 86400
FLUX = np.random.default_rng(0).normal(10, 1, N)
#: MJD 58849.
NEW_YEAR = "2020-01-01"


def assert_starts(series, date, scale, later=0.0):
    elapsed = (series.time - Time(date, scale=scale)).sec
    assert_allclose(elapsed, STEPS + later, rtol=0, atol=1e-4)


EPOCHS = [
    {"MJDREF": 58849.0},
    {"MJDREF": "58849"},
    {"MJDREFI": 58848, "MJDREFF": 1.0, "MJDREF": 5.0},
    {"JDREF": 2458849.5},
    {"JDREFI": 2458849, "JDREFF": 0.5, "DATEREF": "1999-01-01"},
    {"DATEREF": "2020-01-01T00:00:00"},
]


@pytest.mark.parametrize("epoch", EPOCHS)
@pytest.mark.parametrize("name", ["TIME", "BARYTIME", "T_MID"])
@pytest.mark.parametrize(
    ("header", "time_unit"), [({"TIMEUNIT": "s"}, None), ({}, "s"), ({}, None)]
)
def test_keywords_apply_to_any_time_column(write, epoch, name, header, time_unit):
    header = header | {"TIMESYS": "TT", "TIMEZERO": 100, "TIMEPIXR": 0, "TIMEDEL": 20}
    path = write({name: STEPS, "RATE": FLUX}, **epoch, **header)
    assert_starts(read_series(path, time_unit=time_unit), NEW_YEAR, "tt", 110)


def test_the_standards_default_unit_is_announced(write):
    path = write({"TIME": STEPS, "FLUX": FLUX}, "DATA", MJDREF=58849)
    with pytest.warns(AstropyUserWarning, match=r"star\.lc: .*read in seconds"):
        assert_starts(read_series(path), NEW_YEAR, "utc")


def test_a_file_read_in_seconds_pairs_with_durations(write, read, as_text):
    path = write({"TIME": STEPS + 7, "RATE": FLUX}, MJDREF=58849, TIMEZERO=50)
    dated = read_series(path, time_unit="s")
    plain = read(as_text("time (s),flux", STEPS + 5, FLUX))
    for series, time, offset in (
        ((dated, plain), None, -2),
        ((plain, dated), None, 2),
        ((FLUX, dated), (STEPS + 4) * u.s, 3),
    ):
        sampling = RLSCSACrossPeriodogram(*series, time=time).sampling
        assert sampling.n_samples == N
        assert u.isclose(sampling.offset, offset * u.s, atol=1 * u.us)
    stated = read_series(write({"TIME": STEPS, "RATE": FLUX}, MJDREF=58849))
    with pytest.raises(SamplingError, match="cannot be compared"):
        RLSCSACrossPeriodogram(stated, plain)


def test_timedel_as_a_column(write):
    widths = np.where(np.arange(N) % 2, 20.0, 10.0)
    columns = {"TIME": STEPS - widths, "TIMEDEL": widths / 30, "RATE": FLUX}
    path = write(columns, units=["s", "min"], MJDREF=58849, TIMEPIXR=0, TIMEDEL=1)
    assert_starts(read_series(path), NEW_YEAR, "utc")


def test_timepixr_without_a_width_is_a_warning(write):
    path = write({"TIME": STEPS, "RATE": FLUX}, TIMEUNIT="s", TIMEPIXR=0)
    with pytest.warns(AstropyUserWarning, match="no TIMEDEL"):
        assert_allclose(read_series(path).time.sec, STEPS)


@pytest.mark.parametrize(
    ("system", "scale", "later"),
    [
        ("TT(TAI)", "tt", 0),
        ("TDT", "tt", 0),
        ("UTC(NIST)", "utc", 0),
        ("GPS", "utc", -18),
        ("UT1", "ut1", 0),
        ("BJD_TDB", "tdb", 0),
        ("1980.00", "utc", 0),
    ],
)
def test_time_scales(write, system, scale, later):
    path = write({"TIME": STEPS, "RATE": FLUX}, MJDREF=58849, TIMESYS=system)
    series = read_series(path)
    assert series.time.scale == ("tai" if system == "GPS" else scale)
    assert_starts(series, NEW_YEAR, scale, later)


def test_an_unknown_scale_is_refused_and_the_remedy_works(write):
    path = write({"TIME": STEPS, "RATE": FLUX}, MJDREF=58849, TIMESYS="SCLK")
    with pytest.raises(ValueError, match=r"'SCLK' cannot be converted.*s_tt"):
        read_series(path)
    assert_starts(read_series(path, time_unit="s_tt"), NEW_YEAR, "tt")


@pytest.mark.parametrize(
    "header", [{"MJDREF": "soon"}, {"DATEREF": "1/1/20"}, {"TIMEZERO": "none"}]
)
def test_a_keyword_that_makes_no_sense_is_named(write, header):
    with pytest.raises(ValueError, match=f"keyword {next(iter(header))} is"):
        read_series(write({"TIME": STEPS, "RATE": FLUX}, TIMEUNIT="s", **header))


def test_text_dates_take_the_headers_scale(write):
    dates = (Time(NEW_YEAR) + STEPS * u.s).isot
    header = {"TIMESYS": "TAI", "TIMEPIXR": 1, "TIMEDEL": 20, "TIMEUNIT": "s"}
    series = read_series(write({"DATE": dates, "RATE": FLUX}, **header))
    assert_starts(series, NEW_YEAR, "tai", -10)


@pytest.mark.parametrize(
    ("heading", "zero", "time_unit", "scale", "later"),
    [
        ("MJD", 58849, "mjd_tt", "tt", 0),
        ("BJD_TDB", 2458849.5, "bjd_utc", "utc", 0),
        ("JD", 2458849.5, "bjd", "tdb", 0),
        ("JD-2400000", 58849, "mjd", "utc", 0),
        ("BKJD", 1849.5, "btjd", "tdb", 0),
        # One time_unit= often serves several files; it does not undo an offset.
        ("BJD-2450000", 8849.5, "bjd", "tdb", 0),
        ("BTJD", 1849.5, "mjd", "tdb", 0),
    ],
)
def test_the_users_word_wins(read, as_text, heading, zero, time_unit, scale, later):
    text = as_text(f"{heading},flux", zero + DAYS, FLUX)
    assert_starts(read(text, time_unit=time_unit), NEW_YEAR, scale, later)


def test_another_unit_wins_too_with_a_warning(read, as_text):
    with pytest.warns(AstropyUserWarning, match="in d, but it is read in s"):
        series = read(as_text("time (d),flux", STEPS, FLUX), time_unit="s")
    assert_allclose(series.time.sec, STEPS)


@pytest.mark.parametrize(
    ("name", "zero", "unit"),
    [("TIME", 58849, "d"), ("TIME", 2458849.5, "d"), ("MJD", 58849, "s")],
)
def test_whole_dates_beside_an_epoch(write, name, zero, unit):
    header = {"MJDREFI": 51910, "MJDREFF": 7.4e-4, "TIMESYS": "TT", "TIMEUNIT": unit}
    series = read_series(write({name: zero + DAYS, "RATE": FLUX}, **header))
    assert_starts(series, NEW_YEAR, "tt")


def test_a_date_past_2100_is_a_warning(write):
    path = write({"TIME": 5e9 + STEPS, "RATE": FLUX}, MJDREF=51910)
    with pytest.warns(AstropyUserWarning, match="after the year 2100"):
        read_series(path)


@pytest.mark.parametrize(
    "header",
    [
        {"TIMESYS": "MJD", "TIMEUNIT": "s", "TIMEZERO": 58849, "MJDREF": 43874},
        {"CREATOR": "xronos6", "TIMEUNIT": "d", "TIMEZERO": 18849, "MJDREF": 55197},
    ],
    ids=["GOES", "XRONOS"],
)
def test_a_timezero_that_is_a_date(write, header):
    path = write({"TIME": STEPS, "RATE": FLUX}, units=["s"], **header)
    assert_starts(read_series(path), NEW_YEAR, "utc")


def test_times_are_never_invented(write):
    header = {"TIMEDEL": 0.5, "TIMEUNIT": "d", "TIMESYS": "TDB"}
    path = write({"FLUX": FLUX, "TMID_BJD": 2458849.5 + DAYS}, "DATA", **header)
    assert_starts(read_series(path), NEW_YEAR, "tdb")
    path = write({"FLUX": FLUX, "WHEN": STEPS}, "DATA", ["", "s"], **header)
    assert_allclose(read_series(path).time.sec, STEPS, atol=1e-9)
    for columns, name in (
        ({"FLUX": FLUX}, "DATA"),
        ({"RATE": FLUX, "X": DAYS}, "RATE"),
    ):
        with pytest.raises(ValueError, match="time_column="):
            read_series(write(columns, name, **header))


def test_the_barycentric_one_of_several(read, as_text):
    exact = 2458849.5 + DAYS
    heading = "J.D.-2400000,JD_UTC,HJD_UTC,BJD_TDB,flux"
    series = read(as_text(heading, exact - 24e5, exact.round(3), exact, exact, FLUX))
    assert_starts(series, NEW_YEAR, "tdb")
    assert series.meta["time_column"] == "BJD_TDB"
    assert {"jd_utc", "bjd_tdb"} < set(series.colnames)
    for corrected in (exact * np.nan, np.where(STEPS > 99, exact, np.nan)):
        text = as_text(heading, exact - 24e5, exact, corrected, corrected, FLUX)
        assert_starts(read(text), NEW_YEAR, "utc")


def test_a_refusal_names_the_time_column_that_was_chosen(read, as_text):
    days = 2458849.5 + np.random.default_rng(0).uniform(0, 1, N)
    series = read(as_text("JD_UTC,BJD_TDB,flux", days, days, FLUX))
    with pytest.raises(SamplingError, match="times of x are from column BJD_TDB"):
        RLSCSACrossPeriodogram(series)


@pytest.mark.parametrize("name", ["a.ecsv", "a.fits", "a.csv"])
def test_a_binned_series_is_timed_at_its_centres(tmp_path, name):
    start = Time(NEW_YEAR, precision=6)
    binned = BinnedTimeSeries(
        time_bin_start=start, time_bin_size=20 * u.s, data={"flux": FLUX}
    )
    binned.write(tmp_path / name)
    assert_starts(read_series(tmp_path / name), NEW_YEAR, "utc", 10)


def test_keywords_in_other_formats(tmp_path):
    meta = {"mjdref": 58849, "timesys": "tdb", "timezero": 5}
    Table({"time": STEPS * u.s, "flux": FLUX}, meta=meta).write(tmp_path / "a.ecsv")
    assert_starts(read_series(tmp_path / "a.ecsv"), NEW_YEAR, "tdb", 5)


def test_the_place_of_reference_is_passed_on(write):
    path = write({"TIME": STEPS, "RATE": FLUX}, TIMEUNIT="s", TIMEREF="LOCAL")
    series = read_series(path)
    assert isinstance(series.time, TimeDelta)
    assert series.meta["TIMEREF"] == "LOCAL"


def test_real_files_start_when_they_say(data):
    path = data / "xray/swiftbat_j0243_daily.lc.gz"
    first = fits.getdata(path)[0]
    day = read_series(path).time[0].yday
    assert day.startswith(f"{first['YEAR']}:{first['DAY']:03}")
    goes = read_series(data / "xray/go1520110607.fits")
    assert abs(goes.time[0] - Time("2011-06-07")) < 1 * u.s
