"""Values as native floats with NaN in the gaps, and warnings on disguised gaps."""

import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._records import Array

#: The quality value of the rows that lightkurve's ``fill_gaps`` adds.
_INVENTED = 65536
_SHORTEST_ZERO_RUN = 8
#: With fewer distinct values the data are faint counts or states, which do pile up.
_FEWEST_LEVELS = 16


def unmask(data: Any, name: str) -> tuple[Array, Array]:
    """Split a real 1-D array of any kind into plain numbers and "is missing" flags."""
    mask = False if hasattr(data, "iloc") else getattr(data, "mask", False)
    try:
        if hasattr(data, "iloc") and data.isna().any(axis=None):
            data = data.astype("Float64").to_numpy(float, na_value=np.nan)
        numbers = np.asarray(getattr(data, "unmasked", data))
        if numbers.dtype == object:
            numbers = numbers.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be a 1-D array of numbers, not {type(data).__name__}: {error}"
        ) from None
    if numbers.dtype.kind == "c":
        raise ValueError(f"{name} is complex; pass its real part or its modulus")
    if numbers.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, not {numbers.dtype.name} values")
    if numbers.ndim != 1:
        raise ValueError(
            f"{name} must be 1-D, but has shape {numbers.shape}; "
            "pass several series as a list of 1-D arrays"
        )
    return numbers, ~np.isfinite(numbers) | mask


def float_values(data: Any, name: str) -> Array:
    """A float64 copy of the values, NaN wherever one is masked or not finite."""
    numbers, missing = unmask(data, name)
    with np.errstate(invalid="ignore"):  # FITS files hold signalling NaNs.
        values = numbers.astype(np.float64)
    values[missing] = np.nan
    return values


def is_magnitude(unit: u.UnitBase | None) -> bool:
    """Whether values in this unit fall as the source brightens."""
    bases: Any = getattr(getattr(unit, "function_unit", unit), "bases", ())
    return len(bases) == 1 and bases[0].name.endswith("mag")


def warn_of_invented_rows(quality: Any, values: Array, name: str) -> None:
    """Warn if lightkurve's ``fill_gaps`` has been at work."""
    flags = np.asarray(quality)
    if flags.shape != values.shape or flags.dtype.kind not in "iuf":
        return
    count = np.count_nonzero((flags == _INVENTED) & ~np.isnan(values))
    if count:
        warnings.warn(
            f"{name} has {count} rows that fill_gaps() invented (quality {_INVENTED}), "
            "which will count as data. Gaps need no filling: leave fill_gaps() out, "
            f"or pass lc[lc.quality != {_INVENTED}].",
            AstropyUserWarning,
            stacklevel=2,
        )


def warn_of_fill_values(values: Array, name: str) -> None:
    """Warn of observed values that look like gaps, a floor or saturation."""
    if longest := _longest_zero_run(values):
        message = (
            f"{name} has runs of exact zeros, up to {longest} samples long, which will "
            "count as data. If they mark gaps, set them to NaN, or read the file with "
            "missing=0."
        )
        warnings.warn(message, AstropyUserWarning, stacklevel=2)
    for end, value in (("lowest", values.min()), ("highest", values.max())):
        if not (longest and value == 0) and (count := _piled_up(values, value)):
            # The fewest digits that still match it, in the precision of its file.
            with np.errstate(over="ignore"):
                single = np.float32(value)
            text = str(single if float(single) == value else value).removesuffix(".0")
            message = (
                f"{name} has {count} samples ({count / len(values):.1%}) at its {end} "
                f"value, {text}, which will count as data. If that is a floor, "
                "saturation or a fill value, set them to NaN, or read the file with "
                f"missing={text}."
            )
            warnings.warn(message, AstropyUserWarning, stacklevel=2)


def _piled_up(values: Array, extreme: float) -> int:
    """How many samples are at an extreme, if far more than at the values beside it."""
    count = int(np.count_nonzero(values == extreme))
    if count < max(8, len(values) // 200):
        return 0
    # Single precision joins values that differ only by rounding.
    with np.errstate(over="ignore"):
        levels, counts = np.unique(values.astype(np.float32), return_counts=True)
    beside = counts[1:4] if extreme == values.min() else counts[-4:-1]
    if len(levels) < _FEWEST_LEVELS or count < 5 * beside.max():
        return 0
    # Bins with no photon pile up at zero, and the rest spread out from one photon.
    if extreme == levels[0] == 0 and levels[-1] > 2 * levels[1]:
        return 0
    return count


def _longest_zero_run(values: Array) -> int:
    """The longest run of zeros if they mark gaps; 0 if faint counts explain them."""
    is_zero = values == 0
    if np.count_nonzero(is_zero) < _SHORTEST_ZERO_RUN:
        return 0
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    chance_of_zero = len(starts) / (len(values) - lengths.sum() + 1)
    for run in np.argsort(-lengths)[:20]:
        start, length = starts[run], lengths[run]
        by_chance = len(values) * min(chance_of_zero, 1.0) ** length > 1e-6
        if length < _SHORTEST_ZERO_RUN or by_chance:
            break
        if _is_abrupt(is_zero, start, length):
            return int(lengths.max())
    return 0


def _is_abrupt(is_zero: Array, start: int, length: int) -> bool:
    """Whether data crowd up to a run on both sides; a fading source thins out first."""
    width = max(length // 4, _SHORTEST_ZERO_RUN)
    stop = start + length
    flanks = is_zero[max(start - width, 0) : start], is_zero[stop : stop + width]
    return all(np.count_nonzero(~flank) >= min(len(flank), 15) for flank in flanks)
