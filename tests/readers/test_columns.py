"""Which column is analysed, with which errors, unit and rows."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rlscsa import read_series

N = 42
MJD = 59000 + np.arange(N) / 8
MAG = np.random.default_rng(0).normal(12, 0.1, N).round(3)
ERR = np.full(N, 0.02)


@pytest.mark.parametrize(
    ("heading", "value", "error"),
    [
        ("x,Vmag,e_Vmag", "vmag", "e_vmag"),
        ("xpos,rv,rv_err,ypos", "rv", "rv_err"),
        ("Magnitude,Uncertainty", "magnitude", "uncertainty"),
        ("magpsf,sigmapsf,diffmaglim", "magpsf", "sigmapsf"),
        ("mag,magerr,limitmag", "mag", "magerr"),
        ("XAX_E,RATE1,ERROR1,FRACEXP", "rate1", "error1"),
        ("airmass,sky,sky_err,speed", "speed", None),
        ("counts,stat_err,net_rate,err_rate", "net_rate", "err_rate"),
        ("rel_flux_T1,rel_flux_C2,rel_flux_err_T1", "rel_flux_t1", "rel_flux_err_t1"),
        ("flux,x,x_err", "flux", None),
        ("airmass", "airmass", None),
    ],
)
def test_the_values_and_their_errors(read, as_text, heading, value, error):
    columns = [ERR] * (heading.count(",") + 1)
    meta = read(as_text(f"MJD,{heading}", MJD, *columns)).meta
    assert meta["value_column"] == value
    assert meta.get("error_columns", {}).get(value) == error


def test_equal_candidates_are_not_chosen_among(read, as_text):
    atlas = as_text("mjd,m,dm,uJy,duJy,F,err", MJD, *[ERR] * 4, ["o"] * N, 0 * ERR)
    assert "value_column" not in read(atlas).meta
    meta = read(as_text("mjd,rate1,error1,rate2,error2", MJD, MAG, ERR, MAG, ERR)).meta
    assert "value_column" not in meta
    assert meta["error_columns"] == {"rate1": "error1", "rate2": "error2"}


def test_housekeeping_never_stands_in_for_a_skipped_column(write, read, as_text):
    path = write({"MJD": MJD, "COUNTS": np.ones((N, 128)), "TEMP": MAG})
    with pytest.raises(ValueError, match=r"counts holds an array of shape \(128,\)"):
        read_series(path)
    with pytest.raises(ValueError, match="no column of values"):
        read(as_text("mjd,Kerr,airmass", MJD, MAG, MAG))


@pytest.mark.parametrize(
    ("commands", "n_before"),
    [("READ SERR 1 2\n@a.pco\n!", 1), ("read terr 1 serr 2", 2), ("READ SERR 2", 0)],
)
def test_qdp(read, as_text, commands, n_before):
    cells = ["NO", *MAG[1:]]
    text = as_text(commands, MJD, *[ERR * 9] * n_before, cells, ERR, separator=" ")
    series = read(text + "NO NO NO NO\n", time_unit="mjd")
    name = series.meta["value_column"]
    assert_array_equal(series[name], [np.nan, *MAG[1:]])
    assert_array_equal(series[series.meta["error_columns"][name]], ERR)


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("JD,Magnitude,Uncertainty,Band", ["B", "V", "Vis."]),
        ("mjd,mag,magerr,filtercode", ["zg", "zr", "zi"]),
        ("mjd,mag,magerr,fid", ["1", "2", "3"]),
        ("mjd,m,dm,F", ["c", "o", "V"]),
        ("", ["R", "r", "TG"]),
    ],
)
def test_one_filter_of_several(read, as_text, heading, names):
    text = as_text(heading, MJD, MAG, ERR, names * (N // 3))
    listed = ", ".join(rf"{name} \(14 rows\)" for name in sorted(names))
    with pytest.raises(ValueError, match=f"{listed}; choose one with band="):
        read(text, time_unit="mjd")
    with pytest.raises(ValueError, match=f"no row has the filter 'K'.*{listed}"):
        read(text, time_unit="mjd", band="K")
    series = read(text, time_unit="mjd", band=names[1])
    assert_array_equal(series.time.mjd, MJD[1::3])
    assert_array_equal(series[series.meta["value_column"]].value, MAG[1::3])


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "names", [("B", "V"), ("ZTF_g", "ZTF_r"), ("g-sdss", "r-sdss"), ("UVW1", "uvm2")]
)
def test_filters_with_no_heading_in_any_column(read, as_text, names, place):
    columns = [MJD, MAG, ERR]
    columns.insert(place, names * (N // 2))
    with pytest.raises(ValueError, match="mixes the filters"):
        read(as_text("", *columns), time_unit="mjd")
    series = read(as_text("", *columns), time_unit="mjd", band=names[1])
    value = series.meta["value_column"]
    assert_array_equal(series.time.mjd, MJD[1::2])
    assert_array_equal(series[value], MAG[1::2])
    assert_array_equal(series[series.meta["error_columns"][value]], ERR[1::2])


@pytest.mark.parametrize("numbers", [(1, 2), (4.8, 8.4)])
def test_numbered_filters_with_an_empty_cell(read, as_text, numbers):
    text = as_text("mjd,S,band", MJD, MAG, ["", *(numbers * (N // 2))[1:]])
    with pytest.raises(ValueError, match="mixes the filters"):
        read(text)
    series = read(text, band=str(numbers[1]))
    assert_array_equal(series[series.meta["value_column"]], MAG[1::2])


def test_a_whole_99_is_a_code_only_among_magnitudes(read, as_text):
    values = np.r_[99, MAG[1:]]
    assert np.isnan(read(as_text("mjd,mag", MJD, values))["mag"][0])
    assert read(as_text("", MJD, values), time_unit="mjd")["col2"][0] == 99


@pytest.mark.parametrize("name", ["catflags", "Quality"])
def test_flags_in_a_text_drop_rows_on_request(read, as_text, name):
    text = as_text(f"mjd,mag,{name}", MJD, MAG, [0, 32768, 4] * (N // 3))
    assert len(read(text)) == N
    kept = read(text, quality_bitmask=32768)["mag"].value
    assert_array_equal(kept, np.delete(MAG, np.s_[1::3]))
    with pytest.raises(ValueError, match="does not hold numbers"):
        read(as_text(f"mjd,mag,{name}", MJD, MAG, ["good"] * N), quality_bitmask=1)


def test_other_letters_and_one_filter_need_no_band(read, as_text):
    grades = as_text("", MJD, MAG, ["A", "B", "C"] * (N // 3))
    assert len(read(grades, time_unit="mjd")) == N
    assert len(read(as_text("mjd,mag,filter", MJD, MAG, ["V"] * N))) == N
    with pytest.raises(ValueError, match="no column of filters"):
        read(grades, time_unit="mjd", band="B")


@pytest.mark.parametrize("heading", ["mjd,mag,mag_err", "mjd,Vmag,e_Vmag", ""])
def test_limits_and_codes_for_no_detection_are_gaps(read, as_text, heading):
    cells = ["<7.5", ">16.2", "99.99", "-99.990", "17.1", *MAG[5:]]
    errors = np.where(np.arange(N) == 4, 99.99, ERR)
    series = read(as_text(heading, MJD, cells, errors), time_unit="mjd")
    values = series[series.meta["value_column"]].value
    assert_array_equal(values, np.r_[[np.nan] * 5, MAG[5:]])


def test_a_flux_near_100_is_no_code(read, as_text):
    flux = np.r_[99.99, 0, MAG[2:] + 87.5]
    assert_array_equal(read(as_text("", MJD, flux), time_unit="mjd")["col2"], flux)


def test_a_column_that_marks_limits(read, as_text):
    marks = np.where(np.arange(N) == 3, ">", "")
    series = read(as_text("mjd,l_Vmag,Vmag", MJD, marks, MAG))
    assert_array_equal(series["vmag"].value, np.where(marks == "", MAG, np.nan))


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Vmag", u.mag), ("mag_g", u.mag), ("dmmag", u.mmag), ("image", None)],
)
def test_magnitudes_by_name(read, as_text, name, unit):
    assert read(as_text(f"mjd,{name}", MJD, MAG))[name.lower()].unit == unit


@pytest.mark.filterwarnings("ignore:The unit .* could not be saved")
def test_a_unit_that_fits_cannot_spell(tmp_path):
    saved = TimeSeries(time=Time(MJD, format="mjd"), data={"g": MAG * u.ABmag})
    saved.write(tmp_path / "a.fits")
    assert_array_equal(read_series(tmp_path / "a.fits")["g"].to_value(u.ABmag), MAG)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_series_in_one_row(write, turn):
    flux = turn(np.c_[MAG, np.r_[-99999, 2 * MAG[1:]]])
    columns = {"MJD": [MJD], "FLUX": [flux], "EDGES": [[1.0, 8.0]], "SAT": [15]}
    series = read_series(write(columns, "FLUXES", TELESCOP="GOES 15"))
    assert series.colnames == ["time", "flux1", "flux2"]
    assert_allclose(series.time.mjd, MJD, rtol=0)
    assert_array_equal(series["flux2"], np.r_[np.nan, 2 * MAG[1:]])
