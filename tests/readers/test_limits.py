"""Files that are too large are refused, not run out of memory on."""

import gzip
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest

from astropy_rlscsa import read_series
from astropy_rlscsa._readers import limits

TEXT = b"time (s),flux\n" + b"1,2\n" * 100


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_GRID_POINTS"])
def test_the_limits_hold_for_what_is_unpacked(read, write, monkeypatch, pack, limit):
    table = write({"MJD": np.arange(100.0), "RATE": np.ones(100)}).read_bytes()
    monkeypatch.setattr(limits, limit, 99)
    for content in (TEXT, table):
        with pytest.raises(ValueError, match="more than the limit"):
            read(pack(content))


def test_one_endless_line(read):
    with pytest.raises(ValueError, match="lines are longer than the limit"):
        read(b"1," * 6_000_000)


def test_an_event_list_may_be_larger(write, gti, monkeypatch):
    columns = {"TIME": np.arange(0.5, 200) * u.s, "PI": np.ones(200)}
    path = write(columns, "EVENTS", more=[gti([(0, 200)])])
    monkeypatch.setattr(limits, "MAX_BYTES", 99)
    assert read_series(path, cadence=10 * u.s)["counts"].value.tolist() == [10] * 20


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_small_files_that_unpack_hugely_under_a_cap(tmp_path):
    rows = gzip.compress(b"1,2\n" * 2**22)
    for name, repeats in (("many", 13), ("heavy", 10)):
        (tmp_path / name).write_bytes(gzip.compress(TEXT) + rows * repeats)
    script = (
        "import resource; from astropy_rlscsa._command.main import main\n"
        "resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)\n"
        f"for name in ('many', 'heavy'): main([{str(tmp_path)!r} + '/' + name])"
    )
    said = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    )
    many, heavy = said.stderr.splitlines()
    assert "rows, more than the limit of 50,000,000" in many
    assert "It needs over" in heavy
