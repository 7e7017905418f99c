"""Each command line in the manual and in ``--help`` finds what its files hold."""

import re
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from astropy_rlscsa._command import options

MANUAL = Path(__file__).parents[2] / "docs" / "command.rst"
TEXT = MANUAL.read_text("utf-8") + options._EXAMPLES + options._SURVEY_EXAMPLES
# The demo and the workers have tests of their own.
LINES = sorted(
    {
        re.sub(r" --(jobs|scheduler) \S+", "", line)
        for line in re.findall(r"(?m)^ +(?:\$ )?rlscsa (\S+(?: \S+)+)", TEXT)
    }
)


def write_events(name, mission, rng):
    time = np.sort(rng.uniform(0, 300, 30_000))
    time = time[rng.uniform(0, 1.5, len(time)) < 1 + 0.5 * np.sin(2.3 * time)]
    events = fits.table_to_hdu(
        Table({"TIME": time, "PI": rng.integers(60, 700, len(time))})
    )
    events.header.update(EXTNAME="EVENTS", TELESCOP=mission, MJDREF=58849)
    good = fits.table_to_hdu(Table(rows=[(0.0, 300.0)], names=("START", "STOP")))
    good.name = "GTI"
    fits.HDUList([fits.PrimaryHDU(), events, good]).writeto(name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("examples"), np.random.default_rng(0)
    seconds = np.arange(400) * 60.0
    days = 59000 + seconds / 86400

    def flux():
        return 10 + np.sin(2 * np.pi * seconds / 1730) + rng.normal(0, 0.5, 400)

    for name in ("soft.lc", "hard.lc", "sector1.fits", "sector2.fits", "k2.fits"):
        columns = {"TIME": seconds, "FLUX": flux(), "POS_CORR1": rng.normal(size=400)}
        Table(columns, units={"TIME": "s"}).write(folder / name, format="fits")
    np.savetxt(folder / "star.txt", np.c_[days, flux()])
    Table({"mjd": days, "soft": flux(), "hard": flux()}).write(folder / "bands.csv")
    observers = {
        "JD": np.tile(days, 2) + 2400000.5,
        "Magnitude": np.r_[flux(), flux()],
        "Uncertainty": rng.uniform(0.4, 0.6, 800),
        "Band": np.repeat([*"BV"], 400),
    }
    Table(observers).write(folder / "aavso.csv")
    for name in ("events.evt", "fpma.evt", "fpmb.evt"):
        write_events(folder / name, "NuSTAR" if "fpm" in name else "NICER", rng)
    (folder / "targets.txt").write_text("one: soft.lc hard.lc\n")
    return folder


def test_the_examples_are_collected():
    assert len(LINES) >= 10


@pytest.mark.parametrize("line", LINES)
def test_example(line, folder, tmp_path, monkeypatch, run):
    for path in folder.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)
    status, out, err = run(line)
    assert (status, err) == (0, "")
    assert " f1 " in out
    for name in re.findall(r"--(?:plot|summary|output) (\S+)", line):
        assert Path(name).exists()
