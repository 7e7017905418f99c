"""Refuse a file that is too large, before its rows are put in memory."""

import numpy as np

from .._grid.checks import MAX_GRID_POINTS

MAX_BYTES = 2**30
#: Far more characters than the rows of the widest table have.
_LONGEST_LINE = 10**7
#: The least memory that reading a text takes.
_BYTES_PER_LINE, _BYTES_PER_CHARACTER, _BYTES_PER_CELL = 140, 4, 16
NO_MEMORY = "there is not enough memory to read the file; cut it into parts, or bin it"


def check_bytes(size: int) -> None:
    """Refuse a file that unpacks to too much."""
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds more than the limit of {MAX_BYTES / 2**30:g} GiB; cut it "
            "into parts, or bin it"
        )


def check_text(text: str) -> None:
    """Refuse a text with more rows or cells than can be read."""
    n_lines, n_cells = text.count("\n"), max(map(text.count, ",;\t"))
    by_rows = _BYTES_PER_LINE * n_lines + _BYTES_PER_CHARACTER * len(text)
    check_rows(n_lines, max(by_rows, _BYTES_PER_CELL * n_cells))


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
    if not has_room(least_memory):
        raise ValueError(f"{NO_MEMORY}. It needs over {least_memory / 1e9:.1f} GB")


def has_room(n_bytes: int) -> bool:
    """Whether this process may have that much more memory."""
    try:
        # Pages that are never touched cost nothing, but do count against a cap.
        np.empty(n_bytes, np.uint8)
    except MemoryError:
        return False
    return True
