"""The paper's y-hat: the part of y that x accounts for."""

import numpy as np
from scipy import fft

from .._filter.apply import apply_filter
from .._peaks.patches import Patch
from .._peaks.scene import Scene
from .._records import Array, Channels, Runner, Search, Settings
from .filters import components_needed, published_filter
from .pipeline import common_widths, detect

# Where less of the filter than this sees data, the model fades instead of growing.
_LEAST_SEEN = 0.2


def reconstruct(
    channels: Channels, settings: Settings, search: Search, run: Runner
) -> Array:
    """Return y-hat at every grid point, in y's units; shape (y channels, samples)."""
    if settings.recipe == "published":
        model = _published(channels, settings, search, run)
    else:
        model = _robust(channels, search)
    y = channels.values[channels.y]
    level = np.nanmean(y, axis=1, keepdims=True) if search.low == 0 else 0.0
    return level + model * np.nanstd(y, axis=1, keepdims=True)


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
    """Add up the significant common peaks, whatever their phase.

    Each goes through the filter that the paper's regression tends to as the lags grow
    many, since that one has no scatter from the draws and no shrinkage.
    """
    detection = detect(channels, search)
    scene = detection.scene
    patches = [peak.patch for peak in detection.peaks if peak.reason in ("", "phase")]
    model = np.zeros((len(channels.y), channels.n_samples))
    # For a sinusoid, x times its regression gain is y's own sinusoid.
    lines = [patch for patch in patches if not patch.width]
    if lines:
        centres = np.array([line.centre for line in lines])
        heights = np.hstack([line.z for line in lines])
        for row, c in zip(model, channels.y, strict=True):
            amplitude = heights[c] / scene.spectra[c].height_per_amplitude(centres)
            row += scene.spectra[c].clock.synthesise(centres / scene.size, amplitude)
    for patch in patches:
        if patch.width:
            model += _filtered_mode(scene, channels, patch, search)
    return model


def _filtered_mode(
    scene: Scene, channels: Channels, patch: Patch, search: Search
) -> Array:
    """Pass x through a damped mode's Wiener filter, and regress y on the output."""
    size, x = scene.size, channels.x
    heights, directions = np.linalg.eigh(patch.excess[np.ix_(x, x)])
    reach = patch.width * min(2 + 2 * heights[-1] ** 0.5, 30)
    first, last = scene.around(patch.centre, reach)
    points = np.arange(first, last)
    frequency = points / size
    shape = 1 / (1 + (2 * (points - patch.centre) / patch.width) ** 2)
    wiener = heights[-1] * shape / (1 + heights[-1] * shape)
    wiener *= (search.low <= frequency) & (frequency <= search.high)
    filtered = wiener * (directions[:, -1].conj() @ scene.z[x, first:last])

    # At the ends and beside gaps, only this share of the mode reaches the output.
    times = scene.spectra[0].clock.times
    seen = np.zeros(size)
    seen[times] = np.mean([scene.spectra[c].whitener.observed for c in x], axis=0)
    kernel = (fft.ifft(wiener, size) * fft.ifft(shape, size).conj()).real
    share = fft.irfft(fft.rfft(seen) * fft.rfft(kernel / kernel.sum()), size)

    model = np.zeros((len(channels.y), channels.n_samples))
    for row, c in zip(model, channels.y, strict=True):
        spectrum = scene.spectra[c]
        delay = np.exp(2j * np.pi * frequency * spectrum.clock.offset)
        output = fft.ifft(filtered * delay, size) / np.maximum(share, _LEAST_SEEN)
        envelope = np.zeros(size)
        envelope[times] = spectrum.whitener.envelope / spectrum.whitener.envelope.sum()
        observed = fft.ifft(scene.z[c, first:last] * delay, size)
        # Only where x was observed: elsewhere the output is a guess.
        gain = np.vdot(output * seen, observed) / np.vdot(
            output * seen, output * envelope
        )
        gain /= spectrum.height_per_amplitude(np.array(patch.centre))
        row += (gain * output[times] * np.exp(2j * np.pi * first * times / size)).real
    return model
