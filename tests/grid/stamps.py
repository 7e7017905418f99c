"""Series whose values say which row they came from, laid on a grid."""

import re

import astropy.units as u
import numpy as np

from astropy_rlscsa._grid.align import align_series


def ramp(time):
    """Values that say which row they came from."""
    return np.arange(1.0, len(time) + 1)


def align_times(tx, ty=None, **keywords):
    if ty is None:
        return align_series(ramp(tx), time=tx, **keywords)
    return align_series(ramp(tx), ramp(ty), time=(tx, ty), **keywords)


def advised(refusal):
    """The cadence that a refusal names."""
    number, unit = re.search(r"cadence=(\S+) \* u\.(\w+)$", str(refusal.value)).groups()
    return float(number) * u.Unit(unit)


def timing_error(aligned, channel, true_times):
    """How far, in cadences, the channels put each sample from its true time."""
    channels = aligned.channels
    n = np.flatnonzero(np.isfinite(channels.values[channel]))
    position = n + channels.offsets[channel]
    if channels.drift is not None:
        position += channels.drift[channel, n]
    rows = channels.values[channel, n].astype(int) - 1
    return true_times[rows] / aligned.sampling.cadence - position


def barycentric(time, amplitude=499.0, phase=0.0):
    return time + amplitude * np.sin(2 * np.pi * time / (365.25 * 86400) + phase)
