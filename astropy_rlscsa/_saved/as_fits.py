"""A result as a FITS file: a version in the header and three binary tables."""

import io
import warnings

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Table

from .._version import __version__
from .contents import FORMAT_VERSION, Contents, check_version

SIGNATURE = b"SIMPLE  ="
_BLOCK_BYTES = 2880


def to_bytes(contents: Contents) -> bytes:
    """The whole file."""
    primary = fits.PrimaryHDU()
    primary.header["CREATOR"] = f"astropy_rlscsa {__version__}"
    primary.header["RLSCSAFV"] = (FORMAT_VERSION, "format version")
    # A table cell holds any length of text unchanged, which a header card does not.
    details = Table({"json": np.array([contents.details], dtype=bytes)})
    hdus = [
        primary,
        _as_hdu(contents.spectrum, "SPECTRUM"),
        _as_hdu(contents.peaks, "PEAKS"),
        _as_hdu(details, "DETAILS"),
    ]
    file = io.BytesIO()
    fits.HDUList(hdus).writeto(file, checksum=True)
    return file.getvalue()


def from_bytes(content: bytes) -> Contents:
    """The inverse of `to_bytes`."""
    if len(content) % _BLOCK_BYTES:
        raise ValueError("its last block is incomplete")
    with fits.open(io.BytesIO(content)) as hdus:
        check_version(hdus[0].header.get("RLSCSAFV"))
        spectrum, peaks, details = (
            _as_table(hdus[name]) for name in ("SPECTRUM", "PEAKS", "DETAILS")
        )
    return Contents(spectrum, peaks, str(details["json"][0]))


def _as_hdu(table: Table, name: str) -> fits.BinTableHDU:
    table = table.copy(copy_data=False)
    for key in table.colnames:
        if _is_scale_refused(table[key].unit):
            table[key] = table[key].value
    # Table.write keeps units that FITS lacks, such as electron; table_to_hdu does not.
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*could not be saved in native FITS format")
        table.write(file, format="fits")
    file.seek(0)
    with fits.open(file) as hdus:
        hdu = hdus[1].copy()
    hdu.name = name
    return hdu


def _is_scale_refused(unit: u.UnitBase | None) -> bool:
    """Whether a scale that is no power of ten would stop astropy from writing."""
    try:
        if unit is not None:
            unit.to_string("fits")
    except ValueError as error:
        return isinstance(error, u.UnitsError)
    return False


def _as_table(hdu: fits.BinTableHDU) -> Table:
    if type(hdu) is not fits.BinTableHDU:  # A compressed image could be of any size.
        raise ValueError(f"{hdu.name} is no table")
    if hdu.verify_datasum() == 0:
        raise ValueError(f"the checksum of {hdu.name} is wrong")
    return Table({name: np.array(hdu.data[name]) for name in hdu.columns.names})
