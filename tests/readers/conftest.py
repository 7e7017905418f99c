import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from astropy_rlscsa import read_series


@pytest.fixture
def table_hdu():
    def table_hdu(columns, name, units=(), **header):
        hdu = fits.table_to_hdu(Table(columns))
        hdu.name = name
        hdu.header.update(header | {f"TUNIT{i}": x for i, x in enumerate(units, 1)})
        return hdu

    return table_hdu


@pytest.fixture
def gti(table_hdu):
    def gti(intervals, name="GTI", **header):
        start, stop = np.array(intervals, float).T
        return table_hdu({"START": start, "STOP": stop}, name, **header)

    return gti


@pytest.fixture
def write(tmp_path, table_hdu):
    """Write a FITS table; unless told otherwise, with a second table of no use."""

    def write(columns, name="RATE", units=(), more=None, primary=(), **header):
        if more is None:
            more = [table_hdu({"START": np.arange(64.0), "STOP": np.ones(64)}, "")]
        first = fits.PrimaryHDU()
        first.header.update(primary)
        hdus = fits.HDUList([first, table_hdu(columns, name, units, **header), *more])
        hdus.writeto(tmp_path / "star.lc", overwrite=True)
        return tmp_path / "star.lc"

    return write


@pytest.fixture
def read(tmp_path):
    """Read a text, or bytes, as a file."""

    def read(text, **keywords):
        path = tmp_path / "star.dat"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_series(path, **keywords)

    return read


@pytest.fixture
def as_text():
    def as_text(heading, *columns, separator=","):
        rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
        return "\n".join([heading, *rows]) + "\n"

    return as_text
