"""The cells of a text table as numbers or dates."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np
from astropy.time import Time

from .._records import Array
from .._series.clock import offline

_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity)|n/?a|null|none|nat|masked|indef|-{1,3}|\.{3}|\?"
    r"|#[a-z/0]+[!?]?|\\(nodata|ldots|dots)|\N{HORIZONTAL ELLIPSIS}"
    r"|[<>]=? ?[+-]?[\d.,]+(e[+-]?\d+)?",  # A limit is no measurement.
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d{4}-\d\d|\d\d?[ -][a-z]{3,9}[ -]\d{2,4}"
    r"|[a-z]{3,9} \d\d?,? \d{4}|\d\d?:\d\d(:[\d.]+)?)([T ].*)?",
    re.IGNORECASE,
)
_ISO = re.compile(
    r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?))?"
    r"(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:Z|UTC|([+-]\d\d:?\d*))?",
    re.IGNORECASE,
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} ']\d{{3}})+)"
    digits = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{digits}([eEdD][+-]?\d+)?")


#: For each decimal mark: what a number looks like, and how to make it Python's.
_STYLES = {
    ".": (_number_pattern(".", ","), str.maketrans("dD", "ee", ", '")),
    ",": (_number_pattern(",", "."), str.maketrans("dD,", "ee.", ". '")),
}


class CellError(ValueError):
    """A cell that cannot be read."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern, _ in _STYLES.values())


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return is_number(cell) or bool(_DATE.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that are a number with one mark only."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark, style in _STYLES.items() if style[0].fullmatch(cell)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def parse_numbers(cells: Sequence[str], marks: set[str]) -> Array:
    """Read a column of a file that is known to use these decimal marks."""
    point, point_faults = _parse_with(cells, ".")
    has_comma = any("," in cell for cell in cells)
    comma, comma_faults = point, point_faults
    if has_comma or "," in marks:
        comma, comma_faults = _parse_with(cells, ",")
    if point_faults and comma_faults:
        row = min(point_faults, comma_faults, key=len)[0]
        raise CellError(row, "is not a number; correct it or leave it empty")
    if point_faults or comma_faults:
        return comma if point_faults else point
    differing = np.flatnonzero(np.abs(point - comma) > 0)
    if not len(differing) or marks == {"."}:
        return point
    # 1.020 is over a thousand beside 980, but beside 1.000 it might be anything.
    if marks == {","} and (has_comma or any(cell.isdigit() for cell in cells)):
        return comma
    raise CellError(
        differing[0],
        "may have a decimal mark or a thousands separator; save the file with "
        "decimal points and no thousands separators",
    )


def _parse_with(cells: Sequence[str], decimal: str) -> tuple[Array, list[int]]:
    pattern, to_python = _STYLES[decimal]
    numbers, faults = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        if pattern.fullmatch(cell):
            numbers[row] = float(cell.translate(to_python))
        elif not is_missing(cell):
            faults.append(row)
    return numbers, faults


def parse_dates(cells: Sequence[str]) -> Time:
    """Read year-first dates as UTC, masked where missing."""
    missing = np.array([is_missing(cell) for cell in cells])
    stamps = [
        "2000-01-01T00:00:00" if missing[row] else _isot(cell, row)
        for row, cell in enumerate(cells)
    ]
    with offline():
        time = Time(stamps, format="isot", scale="utc")
    if missing.any():
        time[missing] = np.ma.masked
    return time


def _isot(cell: str, row: int) -> str:
    match = _ISO.fullmatch(cell)
    if not match:
        raise CellError(
            row, "is neither a plain number nor an ISO date such as 2024-01-31T23:59:00"
        )
    year, month, day, hour, minute, second, zone = match.groups()
    stamp = f"{year}-{month:0>2}-{day or 1:0>2}T{hour or 0:0>2}:{minute or '00'}"
    try:
        moment = datetime.fromisoformat(stamp + (zone or ""))
    except ValueError as error:
        raise CellError(row, f"is not a date: {error}") from None
    if zone:
        stamp = moment.astimezone(UTC).isoformat()[:16]
    # The seconds stay text, which keeps leap seconds and nanoseconds.
    return f"{stamp}:{(second or '00').replace(',', '.')}"
