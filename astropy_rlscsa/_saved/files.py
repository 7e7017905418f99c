"""Writing and reading saved results."""

import gzip
import os
from pathlib import Path
from typing import Any

from . import as_ecsv, as_fits, compressed
from .atomic import refuse_existing, write_atomically
from .contents import NotAResultError, pack, unpack

_FORMATS = {"fits": as_fits, "ascii.ecsv": as_ecsv, "ecsv": as_ecsv}
_SUFFIXES = {".fits": "fits", ".fit": "fits", ".fts": "fits", ".ecsv": "ascii.ecsv"}


def write_result(
    parts: dict[str, Any],
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Save a result's parts atomically; a name that ends in ``.gz`` is compressed."""
    path = Path(path).expanduser()
    codec = _codec(format_of(path) if format is None else format)
    if not overwrite:
        refuse_existing(path)
    content = codec.to_bytes(pack(parts))
    if path.suffix.lower() == ".gz":
        content = gzip.compress(content, compresslevel=6)
    write_atomically(path, [content], overwrite=overwrite)


def read_result(
    path: str | os.PathLike[str], *, format: str | None = None
) -> dict[str, Any]:
    """A result's parts, from a file of any name."""
    codecs = [as_fits, as_ecsv] if format is None else [_codec(format)]
    content = Path(path).expanduser().read_bytes()
    try:
        if content.startswith(compressed.SIGNATURE):
            content = compressed.unpack_gzip(content)
        for codec in codecs:
            if content.startswith(codec.SIGNATURE):
                return unpack(codec.from_bytes(content))
        raise NotAResultError(f"it is not in the {format or 'FITS or ECSV'} format")
    except NotAResultError as error:
        raise ValueError(f"Cannot read {path}: {error}.") from None
    except MemoryError:
        raise ValueError(
            f"Cannot read {path}: it needs more memory than there is. Read it on a "
            "larger machine, or save the result as FITS with a narrower band."
        ) from None
    except Exception as error:
        raise ValueError(
            f"Cannot read {path}: it is damaged or cut short ({error}). Copy or write "
            "it again."
        ) from error


def format_of(path: Path) -> str:
    """The format that a file's name stands for."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _SUFFIXES:
        raise ValueError(
            f"The name {path} gives no format. End it in .fits or .ecsv, or pass "
            "format='fits' or format='ascii.ecsv'."
        )
    return _SUFFIXES[suffix]


def _codec(format: str) -> Any:
    if str(format).lower() not in _FORMATS:
        raise ValueError(f"format must be 'fits' or 'ascii.ecsv', not {format!r}.")
    return _FORMATS[format.lower()]
