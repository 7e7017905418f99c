"""Frequency limits and grids, from the user's units to cycles per sample."""

import math
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from .._grid.align import Aligned
from .._records import Array, Channels
from .._result.units import bare, unit_of, with_unit
from .arguments import positive_number, real_number
from .memory import check_memory

MAX_FREQUENCIES = 100_000_000
NYQUIST = 0.5
#: A fitted cadence is not quite the nominal one, from which users work out Nyquist.
_NYQUIST_SLACK = 1e-3
#: In grid steps: a limit that is on the grid stays on it through rounding.
_ON_GRID = 1e-6


@dataclass(frozen=True)
class Band:
    """A range of frequencies, with its limits in the user's unit."""

    minimum: float
    maximum: float
    #: One cycle per sample in that unit.
    rate: float
    unit: u.UnitBase | None

    @property
    def low(self) -> float:
        """The minimum in cycles per sample."""
        return self.minimum / self.rate

    @property
    def high(self) -> float:
        """The maximum in cycles per sample."""
        return min(self.maximum / self.rate, NYQUIST)


@dataclass(frozen=True)
class Grid:
    """The frequencies of a result and the band to search for peaks."""

    band: Band
    #: As the result shows them.
    frequency: Any
    #: Distinct, ascending and in cycles per sample.
    cycles: Array
    #: Picks from ``cycles`` the value that belongs to each ``frequency``.
    order: Array | slice
    samples_per_peak: float | None = None


def resolve_band(aligned: Aligned, freq_unit: Any = None, **limits: Any) -> Band:
    """The band between ``minimum_`` and ``maximum_frequency`` or ``_period``."""
    given = {name: value for name, value in limits.items() if value is not None}
    periods = [name for name in given if name.endswith("period")]
    if 0 < len(periods) < len(given):
        raise ValueError(
            f"{' and '.join(given)} mix frequencies with periods. Give the limits as "
            "frequencies or as periods."
        )
    given = {name: _checked(value, name, aligned) for name, value in given.items()}
    units = [unit_of(value) for value in given.values()]
    unit = _output_unit(aligned, freq_unit, units[0] if units else None)
    rate = _rate(aligned, unit)

    ends = {}
    for name, value in given.items():
        number = real_number(bare(value), name, "one number")
        if number < 0:
            raise ValueError(f"{name} must not be negative, but is {value}.")
        with np.errstate(divide="ignore"):
            frequency = _in_unit(np.divide(1, value) if periods else value, unit)
        _check_nyquist(float(frequency), name, rate, unit)
        is_upper = name in ("maximum_frequency", "minimum_period")
        ends[is_upper] = float(frequency)
    minimum = ends.get(False, 0.0)
    resolved = aligned.nyquist * rate
    top = ends.get(True, resolved if minimum < resolved else np.inf)
    maximum = min(top, NYQUIST * rate)
    if not minimum < maximum:
        listed = " and ".join(f"{name}={value}" for name, value in given.items())
        raise ValueError(
            f"No frequency lies within {listed}. The minimum must be below the "
            f"maximum, between zero and Nyquist, {with_unit(NYQUIST * rate, unit):.6g}."
        )
    return Band(minimum, maximum, rate, unit)


def regular_grid(
    band: Band, n_samples: int, samples_per_peak: Any, searched: Channels | None = None
) -> Grid:
    """The multiples of ``1 / (samples_per_peak * n_samples)`` within ``band``.

    There must be memory for them, and for the search of any ``searched`` channels.
    """
    per_peak = positive_number(samples_per_peak, "samples_per_peak")
    length = per_peak * n_samples
    size = (band.high - band.low) * length
    _check_size(size, "Lower samples_per_peak or narrow the band.")
    check_memory(size, searched)
    first = max(math.ceil(band.low * length - _ON_GRID), 1)
    last = math.floor(band.high * length + _ON_GRID)
    if last < first:
        step = with_unit(band.rate / length, band.unit)
        raise ValueError(
            f"No frequency of the grid, whose step is {step:.3g}, lies between the "
            "limits. Move the minimum and maximum frequency or period apart, or raise "
            "samples_per_peak."
        )
    cycles = np.arange(first, last + 1) / length
    values = np.clip(cycles * band.rate, band.minimum, band.maximum)
    return Grid(band, with_unit(values, band.unit), cycles, slice(None), per_peak)


def given_grid(aligned: Aligned, frequency: Any, freq_unit: Any) -> Grid:
    """The user's own frequencies, in any order."""
    _check_size(getattr(frequency, "size", 0), "Pass fewer.")
    check_memory(getattr(frequency, "size", 0), aligned.channels)
    if np.any(getattr(frequency, "mask", False)):
        raise ValueError("frequency has masked values. Leave them out.")
    frequency = _checked(frequency, "frequency", aligned)
    unit = _output_unit(aligned, freq_unit, unit_of(frequency))
    rate = _rate(aligned, unit)
    values = np.array(_in_unit(frequency, unit), ndmin=1)
    if values.ndim != 1 or not values.size:
        raise ValueError(
            f"frequency must be 1-D and not empty, but has shape {values.shape}."
        )
    if not np.all(values >= 0):
        raise ValueError("frequency must not hold negative values or NaN.")
    minimum, maximum = float(values.min()), float(values.max())
    _check_nyquist(maximum, "frequency", rate, unit)
    maximum = min(maximum, NYQUIST * rate)
    if minimum >= maximum:
        # One frequency stands for the resolution element around it.
        reach = rate / aligned.channels.n_samples
        minimum, maximum = max(maximum - reach, 0), min(maximum + reach, NYQUIST * rate)
    cycles, order = np.unique(values / rate, return_inverse=True)
    return Grid(
        Band(minimum, maximum, rate, unit), with_unit(values, unit), cycles, order
    )


def frequency_unit(freq_unit: Any) -> u.UnitBase:
    """``freq_unit`` as a unit; ``1 / u.d``, which is a quantity, counts as one."""
    try:
        unit = u.Unit(freq_unit)
    except (TypeError, ValueError):
        unit = u.one
    if not unit.is_equivalent(u.Hz):
        raise ValueError(
            f"freq_unit must be a unit of frequency such as u.uHz or 1 / u.d, not "
            f"{freq_unit!r}."
        )
    return unit


def _checked(value: Any, name: str, aligned: Aligned) -> Any:
    """``value`` in float64, with a unit of the right kind if the times have one."""
    if isinstance(value, TimeDelta):
        value = value.to(u.d)
    kind, example = ("time", "u.d") if "period" in name else ("frequency", "u.uHz")
    try:
        if isinstance(value, str | bool):
            raise TypeError
        value = u.Quantity(value)
        if value.dtype.kind == "c":
            raise TypeError
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a {kind}, not {value!r}.") from None
    value = u.Quantity(bare(value), value.unit, dtype=float)
    if aligned.frequency_unit is None:
        if value.unit != u.one:
            raise ValueError(
                f"{name} is in {value.unit}, but the times have no unit. Pass plain "
                "numbers, or give the times a unit."
            )
        return value.value
    if value.unit.physical_type != kind:
        found = "has no unit" if value.unit == u.one else f"is in {value.unit}"
        raise ValueError(
            f"{name} {found}, but must be a {kind} because the times have a unit. "
            f"Give it one such as {example}."
        )
    return value


def _output_unit(aligned: Aligned, freq_unit: Any, given: Any) -> u.UnitBase | None:
    if freq_unit is not None:
        if aligned.frequency_unit is None:
            raise ValueError(
                "freq_unit was given, but the times have no unit. Give them one, as "
                "in time=t * u.d."
            )
        return frequency_unit(freq_unit)
    if given is None:
        return aligned.frequency_unit
    return given if given.is_equivalent(u.Hz) else given**-1


def _in_unit(frequency: Any, unit: u.UnitBase | None) -> Any:
    return frequency if unit is None else frequency.to_value(unit)


def _rate(aligned: Aligned, unit: u.UnitBase | None) -> float:
    return float(_in_unit(1 / aligned.sampling.cadence, unit))


def _check_nyquist(top: float, name: str, rate: float, unit: Any) -> None:
    if top > NYQUIST * rate * (1 + _NYQUIST_SLACK):
        raise ValueError(
            f"{name} reaches {with_unit(top, unit):.6g}, above the Nyquist frequency, "
            f"{with_unit(NYQUIST * rate, unit):.6g} (a period of two samples). Stay "
            "below it: on an even grid, higher frequencies mirror the lower ones."
        )


def _check_size(size: float, remedy: str) -> None:
    if size > MAX_FREQUENCIES:
        raise ValueError(
            f"The frequency grid would hold {size:,.0f} values, over the limit of "
            f"{MAX_FREQUENCIES:,}. {remedy}"
        )
