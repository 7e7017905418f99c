"""``control=``: series that should not hold the oscillation, each on its own grid."""

import re
import warnings
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning

from .._grid.align import Aligned, align_series
from .._readable import readable_text
from .._records import Analysis, Control, Search
from .._series.columns import find_name, table_times
from .._series.gather import MAX_CHANNELS, Entry, is_several
from .._series.samples import from_object, has_own_times


def read_controls(
    control: Any, x: Entry, aligned: Aligned, cadence: Any
) -> tuple[Control, ...]:
    """Check each control. What it leaves unsaid, it takes from ``x``."""
    if control is None:
        return ()
    # A LightCurveCollection wraps a list.
    is_collection = isinstance(getattr(control, "data", None), list)
    if not is_collection and not is_several(control, "time"):
        return (_read(control, "control", x, aligned, cadence),)
    if not 0 < len(control) <= MAX_CHANNELS:
        raise ValueError(
            f"control holds {len(control)} series; give from 1 to {MAX_CHANNELS}"
        )
    return tuple(
        _read(control[i], f"control[{i}]", x, aligned, cadence)
        for i in range(len(control))
    )


def apply_controls(
    analysis: Analysis, controls: tuple[Control, ...], search: Search, aligned: Aligned
) -> Analysis:
    """Rule out what the controls show, and warn of signals that one cannot show."""
    from .._analysis.control import can_show, rule_out

    rows = rule_out(analysis.peaks, controls, search)
    frequency = rows.frequency[rows.reason == ""]
    for control in controls:
        if len(unseen := frequency[~can_show(control, frequency)]):
            period = readable_text(aligned.sampling.cadence / unseen[0])
            warnings.warn(
                f"{control.label} is too short or too coarsely sampled to test "
                f"{len(unseen)} of the signals, such as that of period {period}. They "
                "stay in the table. To test them, give a longer or finer control.",
                AstropyUserWarning,
                stacklevel=4,
            )
    return replace(analysis, peaks=rows)


def _read(data: Any, label: str, x: Entry, main: Aligned, cadence: Any) -> Control:
    is_table = isinstance(data, Table)
    is_timed = table_times(data) is not None if is_table else has_own_times(data)
    time = None if is_timed else _times_of(x)
    if time is not None and _length(data) not in (None, len(time)):
        raise ValueError(
            f"{label} has {len(data)} values, and takes the {len(time)} times of "
            f"{x.label}. For other times, pass it as a table with a 'time' column"
        )
    # A table from read_series knows its own column.
    named = is_table and x.column and "value_column" not in data.meta
    column = find_name(data.colnames, x.column) if named else None
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            own = align_series(data, time=time, column=column, cadence=cadence)
    except (TypeError, ValueError) as error:
        raise type(error)(_relabelled(error, label)) from None
    for each in caught:
        warnings.warn(_relabelled(each.message, label), each.category, stacklevel=4)
    if len(own.labels) > 1:
        raise ValueError(f"{label} is itself a list; give the controls as one list")
    if (own.frequency_unit is None) != (main.frequency_unit is None):
        raise ValueError(
            f"Either the times of {label} or those of {x.label} have no unit, so their "
            "frequencies cannot be compared. Give both a unit, or neither"
        )
    for name, values in zip(main.labels, main.channels.values, strict=True):
        if np.array_equal(values, own.channels.values[0], equal_nan=True):
            raise ValueError(
                f"{label} is the same as {name}, and would rule out every signal. For "
                "another column of a table, pass that column alone"
            )
    step = u.Quantity(own.sampling.cadence / main.sampling.cadence).to_value(u.one)
    return Control(label, own.channels, float(step), own.nyquist)


def _relabelled(problem: object, label: str) -> str:
    """Alone on its grid, the control was called x."""
    message = re.sub(r"(?<![\w'(/.-])x(?![\w',/-]|\.\w)", label, str(problem))
    return message if label in message else f"{label}: {message}"


def _times_of(x: Entry) -> Any:
    if x.time is not None:
        return x.time
    if isinstance(x.data, Table):
        return table_times(x.data)
    return from_object(x.data, x.column, x.label).time


def _length(data: Any) -> int | None:
    """None for what is no one series, which the check of its form will name."""
    is_series = isinstance(data, Table) or np.ndim(data) == 1
    return len(data) if is_series else None
