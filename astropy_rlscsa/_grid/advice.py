"""Find a ``cadence=`` that works, for the refusal of series that share no grid."""

import astropy.units as u
import numpy as np

from .._series.series import Series
from .binning import place_bins
from .layout import Request
from .nightly import USE_LOMB_SCARGLE, is_nightly
from .sampling import SamplingError
from .shares import is_steady, steady_steps

#: Longer bins are tried up to this many doublings.
_DOUBLINGS = 20


def how_to_bin(series: list[Series], request: Request) -> str:
    """A sentence that names a cadence, having tried it, or else another method."""
    steps = [_longest_step(one) for one in series]
    natural = max(steps)
    if any(is_nightly(one, step) for one, step in zip(series, steps, strict=True)):
        return f"These are nightly visits at varying hours. {USE_LOMB_SCARGLE}"
    for doubling in range(_DOUBLINGS if natural else 0):
        cadence, text = _rounded(natural * 2**doubling, series[0].clock.unit)
        try:
            place_bins(series, request, cadence)
        except SamplingError:
            continue
        return f"To bin onto one grid, pass cadence={text}"
    return f"No cadence gives enough bins that are well filled. {USE_LOMB_SCARGLE}"


def _longest_step(series: Series) -> float:
    """The shortest bin that would seldom be empty while the series was observed."""
    time = np.unique(series.elapsed)
    if len(time) < 2:
        return 0.0
    if is_steady(time):
        steady = steady_steps(time)
        longest = np.nanmax(steady)
        return float(np.median(steady[steady > 0.995 * longest]))
    steps = np.diff(time)
    return float(f"{np.quantile(steps[steps < 5 * np.median(steps)], 0.9):.2g}")


def _rounded(cadence: float, unit: u.UnitBase | None) -> tuple[float, str]:
    """A cadence of few digits, in the clock's unit and as it is typed."""
    shown = unit if unit is None or unit in (u.min, u.h, u.d, u.yr) else u.s
    scale = 1.0 if unit is None else unit.to(shown)
    digits = float(f"{cadence * scale:.3g}")
    if abs(digits / (cadence * scale) - 1) > 5e-4:
        digits = float(f"{cadence * scale:.4g}")
    return digits / scale, f"{digits:g}" + (f" * u.{shown}" if shown else "")
