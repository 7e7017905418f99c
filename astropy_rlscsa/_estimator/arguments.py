"""Checks of single arguments, with errors that name them, and their record."""

import numbers
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from .._grid.sampling import Sampling
from .._series.gather import is_several


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    """``value``, if it is among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return str(value)


def real_number(value: Any, name: str, expected: str = "a number") -> float:
    """``value`` as a float, if it is one real number without a unit."""
    if isinstance(value, u.Quantity) and value.unit.is_equivalent(u.one):
        value = value.to_value(u.one)
    if type(value) is np.ndarray and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {expected}, not {value!r}.")
    if value != value:
        raise ValueError(f"{name} must be {expected}, not NaN.")
    return float(value)


def positive_number(value: Any, name: str) -> float:
    """``value`` as a float, if it is finite and above zero."""
    number = real_number(value, name, "a positive number")
    if not 0 < number < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return number


def count(value: Any, name: str, expected: str = "a positive integer") -> int:
    """``value`` as an int, if it is whole and at least 1; 2500.0 is whole."""
    number = real_number(value, name, expected)
    if not number.is_integer() or number < 1:
        raise ValueError(f"{name} must be {expected}, not {value!r}.")
    return int(number)


def radians(value: Any, name: str, *, largest_bare: float) -> float:
    """An angle in radians. A bare number so large that it looks like degrees fails."""
    expected = "an angle such as 30 * u.deg"
    if isinstance(value, u.Quantity) and value.unit.is_equivalent(u.rad):
        angle = real_number(value.to_value(u.rad), name, expected)
    else:
        angle = real_number(value, name, expected)
        if largest_bare < abs(angle) < np.inf:
            raise ValueError(
                f"{name}={value} has no unit and is too large for radians. "
                f"For degrees, pass {value} * u.deg."
            )
    if not np.isfinite(angle):
        raise ValueError(f"{name} must be {expected}, not {value!r}.")
    return angle


def seed_from(rng: Any) -> int:
    """The one integer that stands for ``rng``."""
    message = (
        "rng must be a non-negative integer, a numpy.random.Generator or None, "
        f"not {rng!r}."
    )
    if isinstance(rng, bool):
        raise TypeError(message)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(message) from None
    if isinstance(rng, numbers.Integral):
        return int(rng)
    return int(generator.integers(2**63))


def describe_data(
    sampling: Sampling, column: Any, error: Any, gaps: str
) -> dict[str, Any]:
    """What a result's ``meta`` says of how the series were taken, in JSON's terms."""
    cadence = sampling.cadence if sampling.binned else None
    return {
        "column": _as_json(column),
        "error": _as_json(error),
        "cadence": None if cadence is None else float(u.Quantity(cadence).value),
        "cadence_unit": str(getattr(cadence, "unit", "")) or None,
        "gaps": gaps,
    }


def _as_json(option: Any) -> Any:
    """Names as they are, and the word "array" for numbers."""
    if option is None or isinstance(option, bool):
        return option
    if isinstance(option, str):
        return str(option)
    if is_several(option, "error"):
        return [_as_json(item) for item in option]
    return "array"
