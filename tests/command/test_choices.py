"""The options that choose what is analysed: bins, energies, filters and stretches."""

import re
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable, Table

from astropy_rlscsa import CrossPeriodogramResult, RLSCSACrossPeriodogram

RNG = np.random.default_rng(1)
TIME = np.arange(400) * 10.0
X, Y = np.sin(2 * np.pi * 0.0123 * TIME) + RNG.normal(size=(2, 400))


def save(name, **columns):
    Table(columns).write(name)


def save_events(name, start, stop, good=None):
    """A pulsar at 0.37 Hz, seen by NuSTAR from 2020-01-01."""
    rng = np.random.default_rng(list(name.encode()))
    time = rng.uniform(start, stop, 8000)
    time = time[rng.uniform(0, 1.3, 8000) < 1 + 0.3 * np.sin(2 * np.pi * 0.37 * time)]
    events = fits.table_to_hdu(Table({"TIME": time, "PI": rng.poisson(100, len(time))}))
    events.header.update(EXTNAME="EVENTS", TELESCOP="NuSTAR", MJDREF=58849)
    gti = fits.table_to_hdu(
        Table(rows=good or [(start, stop)], names=("START", "STOP"))
    )
    gti.name = "GTI"
    fits.HDUList([fits.PrimaryHDU(), events, gti]).writeto(name)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_events("a.evt", 0, 200)
    save_events("b.evt", 3.3, 200)


def signals(path, unit):
    return CrossPeriodogramResult.read(path).signal_peaks["frequency"].to_value(unit)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.evt --energy 3-5.6keV --energy 5600eV-10keV", "y = a.evt (5600-10000 eV)"),
        ("a.evt --energy 0-100 --energy 100-999", "x = a.evt (channels 0-100)"),
        ("a.evt b.evt --energy 3-10keV", "y = b.evt (3-10 keV), column counts"),
    ],
)
def test_from_events_to_the_table(run, line, words):
    status, out, err = run(f"{line} --cadence 0.5s -o r.fits")
    assert (status, err) == (0, "")
    assert words in out
    assert signals("r.fits", u.Hz) == pytest.approx([0.37], abs=0.002)


def test_a_refusal_names_a_cadence_as_it_is_typed(run):
    assert "such as --cadence 0.5s" in run("a.evt")[2]
    save("fast.csv", time=TIME, flux=X)
    save("slow.csv", time=TIME[:130] * 3, flux=X[::3][:130])
    line = "fast.csv slow.csv --time-unit s"
    advice = re.search(r"--cadence \S+", run(line)[2])[0]
    assert run(f"{line} {advice}")[0] == 0


def test_two_filters_from_one_file(run):
    mjd = np.repeat(59000 + TIME / 86400, 2)
    save("star.csv", mjd=mjd, mag=np.c_[X, Y + 3].ravel(), band=["B", "V"] * 400)
    assert "choose one with --band" in run("star.csv")[2]
    assert "y = star.csv (filter V)" in run("star.csv --band B --band V -o r.fits")[1]
    assert signals("r.fits", u.mHz) == pytest.approx([12.3], abs=0.1)


def test_errors_are_weights_where_there_are_any(run):
    error = RNG.uniform(1, 3, 400)
    save("a.csv", time=TIME, flux=X, flux_err=error)
    save("b.csv", time=TIME, flux=Y)
    _, _, err = run("a.csv b.csv --time-unit s --errors -o r.fits")
    assert "y has no column of errors" in err
    expected = RLSCSACrossPeriodogram(X, Y, time=TIME * u.s, error=(error, None))
    power = CrossPeriodogramResult.read("r.fits").power
    assert np.allclose(power, expected.autopower().power)


@pytest.mark.parametrize(
    ("line", "n_samples"),
    [
        ("a.csv --start 1000s --stop 50min", 200),
        ("a.csv --start 2020-01-01T00:50", 100),
        ("a.csv --stop 58849.01mjd", 87),
        ("a.csv b.csv --stop 2000s", 150),
        ("a.csv b.csv --stop 2000s --align index", 200),
        ("b.evt a.evt --cadence 0.5s --start 100s --stop 150s", 100),
        # The whole list would make too many bins.
        ("long.evt --cadence 10ms --stop 3s", 300),
    ],
)
def test_a_stretch_of_time(run, line, n_samples):
    save("a.csv", unix_time=1577836800 + TIME, flux=X)
    save("b.csv", unix_time=1577837300 + TIME, flux=Y)
    save_events("long.evt", 0, 3, good=[(0, 3), (1e7, 1e7 + 1)])
    assert f"Sampling: {n_samples} " in run(line + " --recipe published")[1]


def test_errors_name_the_time_column_if_there_was_a_choice(run):
    jd = 2459000 + TIME[:20] / 86400
    save("a.csv", JD_UTC=jd.round(3), BJD_TDB=jd, flux=X[:20])
    assert "a.csv (times from column BJD_TDB): x is too short" in run("a.csv")[2]


def test_a_survey_of_two_bands_escapes_its_names(run):
    Path("list.txt").write_text("\x1b[2Jstar: a.evt\n\x1b[2Jgone: c.evt")
    line = "survey list.txt --cadence 0.5s --energy 0-100 -o out --energy"
    out = run(f"{line} 100-999")[1]
    assert (out.count("\\x1b[2J"), out.count("\x1b")) == (2, 0)
    frequency = QTable.read("out/peaks.ecsv")["frequency"][0]
    assert abs(frequency - 0.37 * u.Hz) < 2 * u.mHz
    assert "other settings" in run(f"{line} 900-999")[2]


def test_the_magnetar(run, data):
    path = data / "nicer/sgr1830kgfilt.evt"
    run(f"{path} --cadence 0.5s --energy 0.5-2.5keV --energy 2.5-10keV -o r.fits")
    assert signals("r.fits", u.Hz)[0] == pytest.approx(0.096009, abs=1e-4)


@pytest.mark.parametrize(
    "control",
    [
        "--control sky.csv",
        "--control-column sky",
        "--control a.csv --control-column sky",
    ],
)
def test_a_control_for_one_target_and_for_a_survey(run, control):
    heater = np.sin(2 * np.pi * 0.0317 * TIME)
    sky = heater + np.random.default_rng(2).normal(size=400)
    save("a.csv", time=TIME, flux=X + heater, sky=sky)
    save("sky.csv", time=TIME + 1e5, flux=sky)
    options = "--time-unit s --freq-unit mHz"
    status, out, err = run(f"a.csv {options} {control} -o r.fits")
    assert (status, err) == (0, "")
    assert re.search(r"control = \w+\.csv, column", out)
    assert signals("r.fits", u.mHz) == pytest.approx([12.3], abs=0.1)

    Path("list.txt").write_text("a.csv\n")
    for given, count in ((control, 1), ("", 2)):
        assert run(f"survey list.txt {options} {given} -o out")[0] == 0
        assert QTable.read("out/status.ecsv")["n_signals"].tolist() == [count]


def test_a_control_is_not_overwritten(run):
    save("a.csv", time=TIME, flux=X)
    save("sky.ecsv", time=TIME, flux=Y)
    assert "is an input" in run("a.csv --control sky.ecsv -o sky.ecsv --overwrite")[2]
