"""Exposure and good time intervals, as gaps, weights and scaled counts."""

import re
from typing import Any

import astropy.units as u
import numpy as np
from astropy.timeseries import TimeSeries

from .._records import Array
from .._series.columns import is_numeric
from .._series.values import float_values
from . import keywords
from .good_times import in_column_terms
from .raw import RawTable
from .times import Times, bin_width

#: In ``meta`` once counts are scaled, so that a saved copy is not scaled again.
SCALED = "CTSCALED"
_RELATIVE = "relative_exposure"
#: A bin counts as whole if this much of it is in good time.
_WHOLE = 0.99


def apply_exposure(
    series: TimeSeries, names: list[str], raw: RawTable, times: Times
) -> None:
    """Blank and scale these columns of values, and note their exposure in ``meta``."""
    covered = _covered(raw, times)
    errors = series.meta.get("error_columns", {})
    is_scaled = bool(raw.header.get(SCALED))
    done: set[str] = set()
    exposure_columns = {}
    for name in names:
        band = re.sub(r".*?(\d*)$", r"\1", name, count=1)
        label, stated = _stated_exposure(series, band, raw)
        exposure, good = _combine(stated, covered)
        if good is None:
            continue
        factor = np.where(good, 1.0, np.nan)
        if exposure is not None:
            if label not in series.colnames:
                series[label] = exposure
            exposure_columns[name] = label
            if _is_counts(series, name) and not is_scaled:
                factor /= np.where(good, exposure, 1.0)
                series.meta[SCALED] = True
        if not (factor == 1).all():
            for key in {name, errors.get(name, name)} - done:
                series[key] = series[key] * factor
                done.add(key)
    if exposure_columns:
        series.meta["exposure_columns"] = exposure_columns
    if is_scaled:
        series.meta[SCALED] = True


def _is_counts(series: TimeSeries, name: str) -> bool:
    """Whether a column grows with the exposure, as a rate does not."""
    unit = getattr(series[name], "unit", None)
    if "rate" in name.lower():
        return False
    if unit is None:
        return bool(re.search(r"(?i)(^|_)(counts?|cts)(_|\d*$)", name))
    return unit in (u.ct, u.photon)


def _combine(stated: Array | None, covered: Array | None) -> tuple[Any, Any]:
    """Each bin's relative exposure, and whether it was observed; None if unknown."""
    if stated is not None:  # It allows for the good time intervals already.
        return stated, (stated > 0) & (True if covered is None else covered > 0)
    if covered is None:
        return None, None
    whole = covered > _WHOLE
    if 2 * np.count_nonzero(whole) >= np.count_nonzero(covered):
        # Nothing says whether the values in the bins at the edges were corrected.
        return None, whole
    return covered, covered > 0


def _stated_exposure(series: TimeSeries, band: str, raw: RawTable) -> tuple[str, Any]:
    """The relative exposure of a band from the table's columns, and a name for it."""

    def find(stem: str) -> tuple[str, Any]:
        for name in (stem + band, stem):
            if name in series.colnames and is_numeric(series[name]):
                values = float_values(series[name], name)
                # Some pipelines leave the column at zero throughout.
                if (values > 0).any():
                    return name, values
        return stem, None

    if (saved := find(_RELATIVE))[1] is not None:
        return saved
    name, fraction = find("fracexp")
    label = _RELATIVE + name.removeprefix("fracexp")
    source, length = find("exposure")
    # A column of that name may also number the frames.
    if fraction is not None or length is None or (np.diff(length) > 0).all():
        source, length = find("timedel")
    if length is None:
        return (_RELATIVE, None) if fraction is None else (name, fraction)
    length = length / _full_length(series[source], length, source, raw)
    if np.allclose(length, 1, rtol=1e-6):
        return (_RELATIVE, None) if fraction is None else (name, fraction)
    if source[-1].isdigit():
        label = _RELATIVE + band
    return label, length * (1 if fraction is None else fraction)


def _full_length(column: Any, length: Array, name: str, raw: RawTable) -> float:
    """What a column of exposure holds for a bin that is fully exposed."""
    unit = getattr(column, "unit", None)
    nominal = keywords.number(raw.header, "TIMEDEL")
    of_header = keywords.header_unit(raw.header)
    typical = float(np.median(length[length > 0]))
    if nominal and of_header and (unit is None or unit.is_equivalent(u.s)):
        nominal *= of_header.unit.to(unit or of_header.unit)
        # The keyword may be the detector's resolution, not the length of a bin.
        if nominal > _WHOLE * typical:
            return nominal
    return typical if name.startswith("timedel") else float(np.nanmax(length))


def _covered(raw: RawTable, times: Times) -> Array | None:
    """The part of each bin in the good time intervals, if the file has any."""
    centres, frame = times.centres, times.frame
    if raw.good_times is None or centres is None or frame is None:
        return None
    steps = np.diff(np.unique(centres))
    step = float(np.median(steps)) if len(steps) else 1.0
    width = bin_width(raw, frame.unit)
    if np.ndim(width):
        width = width[times.present]
    width = step if width is None else np.where(width > 1e-3 * step, width, step)
    good = in_column_terms(raw.good_times, raw.header, frame.unit, centres)
    covered = good.covered(centres, width)
    if not covered.any():
        raw.notes.append(
            "the good time intervals cover none of the times, so they are ignored; "
            "check that unexposed bins are NaN or absent"
        )
        return None
    return covered
