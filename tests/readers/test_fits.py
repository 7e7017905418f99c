"""FITS light curves, built here with known times."""

import gzip

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import read_series
from astropy_rlscsa._grid.align import align_series

N = 64
STEPS = np.arange(N) * 20.0
RATE = np.random.default_rng(0).normal(10, 1, N).astype(np.float32)


@pytest.mark.parametrize(
    ("header", "unit", "start"),
    [
        ({"MJDREF": 50814.0, "TIMESYS": "TDB"}, "s", Time("1998-01-01", scale="tdb")),
        (
            {"MJDREFI": 56658, "MJDREFF": 67.184 / 86400, "TIMESYS": "TT"},
            "s",
            Time("2014-01-01", scale="utc"),
        ),
        (
            {"MJDREF": 51910, "TIMEUNIT": "s", "TIMEZERO": 86400.5, "TIMESYS": "TT"},
            "",
            Time("2001-01-02 00:00:00.5", scale="tt"),
        ),
        (
            {"MJDREF": 51910, "TIMEUNIT": "d", "TIMEZERI": 2, "TIMEZERF": 0.25},
            "s",
            Time("2001-01-03 06:00"),
        ),
        (
            {"MJDREF": 51910, "TIMEDEL": 20, "TIMEPIXR": 0, "TIMESYS": "UTC"},
            "sec",
            Time("2001-01-01 00:00:10"),
        ),
        (
            {"TIMESYS": "MJD", "TIMEUNIT": "d", "TIMEZERO": 51910.0},
            "s",
            Time("2001-01-01"),
        ),
    ],
)
def test_ogip_time_keywords(write, header, unit, start):
    path = write({"TIME": STEPS, "RATE": RATE}, units=[unit, "counts/s"], **header)
    series = read_series(path)
    assert_allclose((series.time - start).sec, STEPS, atol=1e-5)
    assert_array_equal(series["rate"], RATE * (u.ct / u.s))


def test_an_even_rate_file_needs_no_time_column(write):
    path = write({"RATE": RATE}, TIMEUNIT="s", TIMEDEL=20, TIMEZERO=100)
    assert_allclose(read_series(path).time.sec, 100 + STEPS)


def test_unexposed_bins_are_gaps(write):
    exposed = STEPS != 200
    columns = {"TIME": STEPS, "RATE": RATE * exposed, "FRACEXP": exposed * 0.7}
    series = read_series(write(columns, TIMEUNIT="s"))
    assert_array_equal(series["rate"], np.where(exposed, RATE, np.nan))


def test_bands_of_a_vector_column(write):
    path = write({"TIME": STEPS, "RATE": np.c_[RATE, 2 * RATE]}, TIMEUNIT="s")
    series = read_series(path, column="rate2")
    assert_array_equal(align_series(series).channels.values, [2 * RATE])


@pytest.mark.parametrize(
    ("telescope", "column"), [("Kepler", "SAP_QUALITY"), ("TESS", "QUALITY")]
)
def test_quality_flags_are_lightkurves(write, telescope, column):
    utils = pytest.importorskip("lightkurve.utils")
    flags = np.r_[2 ** np.arange(22), np.zeros(N - 22, int)]
    path = write(
        {"TIME": STEPS, "PDCSAP_FLUX": RATE, "SAP_FLUX": -RATE, column: flags},
        name="LIGHTCURVE",
        units=["BJD - 2454833", "e-/s"],
        TELESCOP=telescope,
    )
    table = utils.TessQualityFlags if telescope == "TESS" else utils.KeplerQualityFlags
    good = flags & table.DEFAULT_BITMASK == 0
    series = read_series(path)
    assert_array_equal(series.time.tdb.jd, 2454833 + STEPS[good])
    assert series.meta["value_column"] == "pdcsap_flux"
    assert series["pdcsap_flux"].unit == u.electron / u.s
    assert len(read_series(path, quality_bitmask=0)) == N
    assert len(read_series(path, quality_bitmask=3)) == N - 2


def test_a_time_series_saved_by_astropy(tmp_path):
    time = Time("2020-01-01", scale="tdb") + STEPS * u.s
    TimeSeries(time=time, data={"v": RATE * u.km}).write(tmp_path / "saved.fits.gz")
    series = read_series(tmp_path / "saved.fits.gz")
    assert abs(series.time - time).max() < 1 * u.ns
    assert align_series(series).units == (u.km,)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_an_array_of_times_and_values(tmp_path, turn):
    fits.writeto(tmp_path / "a.fits", turn(np.c_[245e4 + STEPS, RATE]))
    with pytest.raises(ValueError, match="does not say what unit"):
        read_series(tmp_path / "a.fits")
    series = read_series(tmp_path / "a.fits", time_unit="jd")
    assert_array_equal(series.time.jd, 245e4 + STEPS)
    assert_array_equal(align_series(series).channels.values, [RATE])


@pytest.mark.parametrize(
    ("columns", "name", "cause"),
    [
        ({"TIME": STEPS, "PI": RATE}, "EVENTS", "event list.*cadence="),
        ({"TIME": STEPS, "FLUX": np.ones((N, 3, 3))}, "PIXELS", "split_aperture"),
        ({"TIME": STEPS, "RATE": RATE}, "RATE", "does not say what unit"),
        (
            {"CHANNEL": STEPS, "COUNTS": RATE},
            "SPECTRUM",
            "no column is named as a time",
        ),
        ({"TIME": STEPS[:0], "RATE": RATE[:0]}, "RATE", "no usable rows"),
    ],
)
def test_tables_that_are_refused(write, columns, name, cause):
    with pytest.raises(ValueError, match=rf"star\.lc: .*{cause}"):
        read_series(write(columns, name))


@pytest.mark.parametrize(("shape", "cause"), [(99, "bare array"), ((40, 50), "image")])
def test_arrays_that_are_refused(tmp_path, shape, cause):
    fits.writeto(tmp_path / "a.fits", np.ones(shape))
    with pytest.raises(ValueError, match=cause):
        read_series(tmp_path / "a.fits", time_unit="s")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_truncation_anywhere_is_named_but_stray_bytes_are_not(write, pack):
    path = write({"TIME": STEPS, "RATE": RATE}, TIMEUNIT="s")
    whole = path.read_bytes()
    for size in (100, 2880, 2883, 4000, 5760, 6000, 9000, 11600):
        path.write_bytes(pack(whole[:size]))
        with pytest.raises(ValueError, match=r"star\.lc: .*truncated"):
            read_series(path)
    path.write_bytes(pack(whole + b"<p>left by a server</p>"))
    assert_array_equal(read_series(path)["rate"], RATE)


def test_a_garbled_header_is_named(write):
    path = write({"TIME": STEPS, "RATE": RATE}, TIMEUNIT="s")
    path.write_bytes(path.read_bytes().replace(b"TFORM1 ", b"TF0RM1 "))
    with pytest.raises(ValueError, match=r"star\.lc: .*damaged"):
        read_series(path)


def test_xmm_bands_share_a_grid(data):
    for soft in sorted(data.glob("xmm-1es1927/*0.3-2.0*")):
        hard = soft.with_name(soft.name.replace("0.3-2.0", "2.0-10.0"))
        series = read_series(soft)
        sampling = align_series(series, read_series(hard)).sampling
        assert u.isclose(sampling.cadence, 20 * u.s)
        assert sampling.offset == 0
        since_1998 = series.time - Time("1998-01-01", scale="tdb")
        assert_allclose(since_1998.sec, fits.getdata(soft)["TIME"], rtol=1e-14)


def test_virgo_marks_gaps_with_zeros(data):
    path = data / "virgo-spm/virgo_2_hour_red.fits"
    with pytest.warns(AstropyUserWarning, match="missing=0"):
        align_series(read_series(path, time_unit="jd"))
    sampling = align_series(read_series(path, time_unit="jd", missing=0)).sampling
    assert u.isclose(sampling.cadence, 2 * u.h)
    assert 0.9 < sampling.fill_fraction[0] < 1


def test_four_years_of_kepler_text(data):
    series = read_series(data / "kepler/kic9651065_lc.txt", time_unit="d")
    sampling = align_series(series).sampling
    assert u.isclose(sampling.cadence, 1765.46 * u.s, rtol=1e-5)
    assert 0.12 < sampling.drift / sampling.cadence < 0.15
