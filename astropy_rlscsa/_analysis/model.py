"""The paper's y-hat: the part of y that x accounts for."""

import numpy as np
from scipy import fft

from .._filter.apply import apply_filter
from .._records import Array, Channels, Runner, Search, Settings
from .._search.waveform import Waveform
from .filters import components_needed, published_filter
from .pipeline import COMMON, common_widths, detect


def reconstruct(
    channels: Channels, settings: Settings, search: Search, run: Runner
) -> Array:
    """Return y-hat at every grid point, in y's units; shape (y channels, samples)."""
    y = channels.values[channels.y]
    if settings.recipe == "published":
        model = _published(channels, settings, search, run)
        model *= np.nanstd(y, axis=1, keepdims=True)
    else:
        model = _robust(channels, search)
    level = np.nanmean(y, axis=1, keepdims=True) if search.low == 0 else 0.0
    return level + model


def _published(
    channels: Channels, settings: Settings, search: Search, run: Runner
) -> Array:
    count = settings.n_components or components_needed(
        common_widths(detect(channels, search)), settings
    )
    taps = published_filter(channels, settings, count, run).taps
    if search.low > 0 or search.high < 0.5:
        size = fft.next_fast_len(4 * taps.shape[-1])
        frequency = fft.rfftfreq(size)
        inside = (search.low <= frequency) & (frequency <= search.high)
        taps = fft.irfft(fft.rfft(taps, size) * inside, size)[..., : taps.shape[-1]]
    x = channels.values[channels.x]
    x = x - np.nanmean(x, axis=1, keepdims=True)
    return apply_filter(taps, x / np.nanstd(x, axis=1, keepdims=True))


def _robust(channels: Channels, search: Search) -> Array:
    """Add up the significant common peaks, whatever their phase."""
    findings = detect(channels, search)
    weights = np.array([whitener.envelope for whitener in findings.model.whiteners])
    return Waveform.of(findings, weights, COMMON)()[channels.y]
