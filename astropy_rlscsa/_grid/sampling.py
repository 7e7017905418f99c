"""The sampling report, and the error for series that share no uniform grid."""

from dataclasses import dataclass

import astropy.units as u

from .._readable import readable_text


class SamplingError(ValueError):
    """The series are not on one uniform grid."""


class UnevenError(SamplingError):
    """Binning may help; the door adds the advice and raises a plain `SamplingError`."""


@dataclass(frozen=True)
class Sampling:
    """What the sampling check found.

    Durations are time quantities, or floats if the times were plain numbers.

    Attributes
    ----------
    cadence : `~astropy.units.Quantity` or float
        The step of the grid: fitted to the time stamps, or given as ``cadence=``.
    n_samples : int
        The length of the grid, gaps included.
    fill_fraction : tuple of float
        The part of the grid that each series observed: those of x, then those of y.
    offset : `~astropy.units.Quantity` or float
        The stamps of y minus those of x at the same grid point. It is taken out of
        the phase. Zero for a single series and under ``align="index"``.
    drift : `~astropy.units.Quantity` or float
        The furthest that a stamp strays from the grid, the offset aside.
    align : str
        ``"time"`` or ``"index"``.
    odd_steps : int
        The most steps in any one series that are neither a cadence nor a gap.
    binned : bool
        Whether ``cadence=`` was given. ``offset`` and ``drift`` are then those of the
        bins' mean times.
    """

    cadence: u.Quantity | float
    n_samples: int
    fill_fraction: tuple[float, ...]
    offset: u.Quantity | float
    drift: u.Quantity | float
    align: str
    odd_steps: int = 0
    binned: bool = False

    def __str__(self) -> str:
        filled = ", ".join(f"{fraction:.0%}" for fraction in self.fill_fraction)
        spacing = "bins of" if self.binned else "samples every"
        parts = [f"{self.n_samples} {spacing} {readable_text(self.cadence)}"]
        parts.append(f"filled {filled}")
        for name, size in (("offset", self.offset), ("drift", self.drift)):
            if abs(size) > 1e-4 * self.cadence:
                parts.append(f"{name} {readable_text(size, '.3g')}")
        if self.odd_steps:
            parts.append(f"{self.odd_steps} odd step{'s' * (self.odd_steps > 1)}")
        if self.align == "index":
            parts.append("aligned by index")
        return "; ".join(parts)
