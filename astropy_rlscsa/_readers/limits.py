"""Refuse a file that is too large, before its rows are put in memory."""

import numpy as np

from .._grid.checks import MAX_GRID_POINTS

MAX_BYTES = 2**30
#: Far more characters than the rows of the widest table have.
_LONGEST_LINE = 10**7
NO_MEMORY = "there is not enough memory to read the file; cut it into parts, or bin it"


def check_bytes(size: int) -> None:
    """Refuse a file that unpacks to too much."""
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds more than the limit of {MAX_BYTES / 2**30:g} GiB; cut it "
            "into parts, or bin it"
        )


def check_width(text: str) -> None:
    """Refuse a text whose lines are too long to be the rows of a table."""
    if len(text) > _LONGEST_LINE * (text.count("\n") + 1):
        raise ValueError(
            f"the lines are longer than the limit of {_LONGEST_LINE:,} characters; "
            "write one sample on each"
        )


def check_rows(n_rows: int, least_memory: int) -> None:
    """Refuse more rows than a grid may hold, or than this process has room for."""
    if n_rows > MAX_GRID_POINTS:
        raise ValueError(
            f"the file holds {n_rows:,} rows, more than the limit of "
            f"{MAX_GRID_POINTS:,}; cut it into parts, or bin it"
        )
    try:
        # Pages that are never touched cost nothing, but do count against a cap.
        np.empty(least_memory, np.uint8)
    except MemoryError:
        raise ValueError(
            f"{NO_MEMORY}. It needs over {least_memory / 1e9:.1f} GB"
        ) from None
