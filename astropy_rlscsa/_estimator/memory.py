"""Refuse work that this process has no memory for, at once where that is certain."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._records import Channels

# The least that a run takes, in bytes, so that nothing which would fit is refused.
_PER_SAMPLE = 300
_PER_FREQUENCY = 28
_PER_PAIR_AND_FREQUENCY = 28

_REMEDY = (
    "Lower samples_per_peak or pass fewer frequencies, narrow the band, set a longer "
    "cadence=, or use fewer series."
)


def check_memory(n_frequencies: float, channels: Channels | None = None) -> None:
    """Refuse a grid of frequencies, or a search on it, that cannot fit."""
    needed = n_frequencies * _PER_FREQUENCY
    work = f"{n_frequencies:,.0f} frequencies"
    if channels is not None:
        n_pairs = len(channels.x) * len(channels.y)
        needed += n_frequencies * n_pairs * _PER_PAIR_AND_FREQUENCY
        needed += channels.values.size * _PER_SAMPLE
        work += f" for {_describe(channels)}"
    try:
        # Pages that are never touched cost nothing, but any cap applies to them.
        np.empty(int(needed), dtype=np.uint8)
    except MemoryError:
        raise ValueError(
            f"{work} need at least {needed / 1e9:.2g} GB of memory, more than this "
            f"process can have. {_REMEDY}"
        ) from None


@contextmanager
def explaining_memory_errors(channels: Channels) -> Iterator[None]:
    """Say what to do if memory runs out after all."""
    try:
        yield
    except MemoryError:
        raise ValueError(
            f"Memory ran out in the analysis of {_describe(channels)}. {_REMEDY}"
        ) from None


def _describe(channels: Channels) -> str:
    return f"{len(channels.values)} series of {channels.n_samples:,} samples"
