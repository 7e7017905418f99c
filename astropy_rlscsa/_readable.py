"""Durations and frequencies in units that suit their size, for printing."""

from typing import Any

import astropy.units as u
import numpy as np

_DURATIONS = (u.ns, u.us, u.ms, u.s, u.min, u.h, u.d, u.yr)
_FREQUENCIES = (u.yr**-1, u.d**-1, u.mHz, u.Hz, u.kHz, u.MHz, u.GHz)


def readable(values: Any) -> Any:
    """``values`` in their own unit, or in another if their median reads ill in it."""
    if not isinstance(values, u.Quantity):
        return values
    is_duration = values.unit.is_equivalent(u.s)
    size = np.median(np.abs(values))
    low, high = (0.1 if is_duration else 0.01), (2e3 if values.unit == u.d else 1e4)
    if not 0 < size.value < np.inf or low <= size.value < high:
        return values
    units = _DURATIONS if is_duration else _FREQUENCIES
    least = 0.999 if is_duration else 0.1
    fitting = [unit for unit in units if size.to_value(unit) >= least]
    return values.to(fitting[-1] if fitting else units[0])


def unit_text(values: Any) -> str:
    """The unit of ``values`` in few characters; empty if they have none."""
    return str(getattr(values, "unit", None) or "").replace(" / ", "/")


def with_unit_text(value: Any, spec: str) -> str:
    """One number and its unit as they are."""
    return f"{getattr(value, 'value', value):{spec}} {unit_text(value)}".rstrip()


def readable_text(value: Any, spec: str = ".6g") -> str:
    """One duration or frequency in a unit that suits it."""
    return with_unit_text(readable(value), spec)
