"""Arithmetic that works alike on quantities and on plain numbers."""

from typing import Any

import astropy.units as u
import numpy as np


def with_unit(values: Any, unit: u.UnitBase | None) -> Any:
    """``values`` in ``unit``, or as they are when there is none."""
    return values if unit is None else u.Quantity(values, unit, subok=True)


def unit_of(values: Any) -> u.UnitBase | None:
    """The unit of ``values``; None for plain numbers."""
    return getattr(values, "unit", None)


def bare(values: Any) -> Any:
    """``values`` as a plain array, without its unit."""
    return np.asarray(getattr(values, "value", values))


def in_unit(values: Any, unit: u.UnitBase | None) -> Any:
    """``values`` as plain numbers in ``unit``, or as they are when there is none."""
    return values if unit is None else values.to_value(unit)


def difference_unit(unit: u.UnitBase | None) -> u.UnitBase | None:
    """The unit of a difference of two values: mag for ABmag, else the same."""
    return getattr(unit, "function_unit", unit)


def period_of(frequency: Any) -> Any:
    """One over ``frequency``: days for 1/d, seconds for any multiple of Hz."""
    with np.errstate(divide="ignore"):
        period = 1 / frequency
    if isinstance(period, u.Quantity) and period.unit.powers != [1]:
        return period.to(u.s)
    return period


def lag_of(phase: Any, frequency: Any, *, opposite_signs: bool = False) -> Any:
    """The time that ``phase``, in radians, stands for at ``frequency``.

    Between magnitudes and flux, half a turn is a sign and no delay.
    """
    turns = bare(phase) / (2 * np.pi)
    if opposite_signs:
        turns = turns % 1 - 0.5
    with np.errstate(invalid="ignore"):
        return turns * period_of(frequency)
