"""The rows of one filter, from a table that may mix several."""

import re

import numpy as np

from .._records import Array
from . import keywords
from .raw import RawTable

_HEADING = re.compile(
    r"(?i)(phot_?)?(filter|filt|flt|band|passband|bandpass)([ _]?(code|name|id))?|fid"
)
#: These head a column of filters only if it holds their names.
_UNCLEAR_HEADING = re.compile(r"(?i)col\d+|f|pb|.*(fil|band).*")
#: Johnson, Cousins, Sloan, ZTF, ATLAS and AAVSO names.
_FILTER = re.compile(
    r"[UBVRIJHKG]|[RI][cC]|Ks|[ugrizy]['p]?|z[gri]|[oc]|T[BGR]|C[VR]|S[UGRIZ]|Vis\.?"
)
#: A column with more different values than this holds measurements.
_MOST_FILTERS = 40


def keep_band(raw: RawTable, band: str | None) -> None:
    """Drop the rows of other filters; refuse a mixture if none is chosen."""
    column, labels = _filter_column(raw)
    if labels is None:
        if band is not None and band.lower() != keywords.text(raw.header, "FILTER"):
            raise ValueError("the table has no column of filters; leave band= out")
        return
    names, counts = np.unique(labels[labels != ""], return_counts=True)
    listed = ", ".join(f"{a} ({b} rows)" for a, b in zip(names, counts, strict=True))
    if band is None and len(names) > 1:
        raise ValueError(
            f"column {column} mixes the filters {listed}; choose one with band="
        )
    if band is not None:
        if band not in names:
            raise ValueError(f"no row has the filter {band!r}; band= may be {listed}")
        raw.keep_rows(labels == band)


def _filter_column(raw: RawTable) -> tuple[str, Array | None]:
    for name, column in raw.columns.items():
        kind = column.dtype.kind if hasattr(column, "dtype") else "O"
        if kind not in "SUiu" or name in raw.faults:
            continue
        is_headed = bool(_HEADING.fullmatch(name))
        if not is_headed and (kind in "iu" or not _UNCLEAR_HEADING.fullmatch(name)):
            continue
        labels = np.char.strip(np.asarray(column).astype(str))
        labels[np.ma.getmaskarray(column)] = ""
        names = np.unique(labels[labels != ""])
        known = [label for label in names if _FILTER.fullmatch(label)]
        is_known = np.isin(labels, known).mean() > 0.9
        if 0 < len(names) <= _MOST_FILTERS and (is_headed or is_known):
            return name, labels
    return "", None
