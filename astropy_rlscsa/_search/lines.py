"""Find the sinusoids that are plain to see."""

import numpy as np

from .._noise.fourier import interpolate, local_maxima, refine_maxima
from .._records import Array
from .components import Sinusoids
from .evidence import FEWEST_CYCLES
from .least_squares import adopt
from .model import Model
from .sums import power

#: The most sinusoids in a model; the least squares grows as their square.
MOST_SINUSOIDS = 3000
#: One of a mode's spikes is this many times the median near it with a chance of 2**-28.
PROMINENCE = 28.0
# Subtracting a line from the others' peaks is good to this ratio of powers.
_RANGE_PER_ROUND = 300.0
_MOST_PER_ROUND = 400


def add_prominent_sinusoids(model: Model) -> bool:
    """Add the narrow peaks that tower over their surroundings, if there are any."""
    snr = power(model.spectrum()) / model.level
    lowest = FEWEST_CYCLES * model.size / model.channels.n_samples
    frequency = np.concatenate([_prominent(model, row, lowest) for row in snr])
    room = min(_MOST_PER_ROUND, MOST_SINUSOIDS - len(model.sinusoids))
    # What a line leaves beside itself is for `explain_peak` to settle.
    known = np.sort(np.append(model.sinusoids.frequency, [-1.0, 2.0]))
    at = np.searchsorted(known, frequency)
    apart = np.minimum(known[at] - frequency, frequency - known[at - 1])
    closest = 0.8 / model.channels.n_samples
    frequency = frequency[apart > closest]
    if not len(frequency) or room <= 0:
        return False
    heights = interpolate(model.transform, frequency)[0]
    variance, kept = model.variance(frequency), []
    before = np.sum(power(heights) / variance, axis=0)
    for _ in range(room):
        left = np.sum(power(heights) / variance, axis=0)
        # A peak that was mostly a stronger one's leak waits for the next round.
        left *= left > before / 2
        top = int(np.argmax(left))
        if left[top] < max(PROMINENCE / 2, before.max() / _RANGE_PER_ROUND):
            break
        kept.append(frequency[top])
        alive = np.flatnonzero(left)
        images = frequency[alive] + [[-frequency[top]], [frequency[top]]]
        direct, mirror = interpolate(model.window.transform, images)[0].swapaxes(0, 1)
        height = heights[:, [top]]
        heights[:, alive] -= height * direct + height.conj() * mirror
        variance[:, np.abs(frequency - frequency[top]) < closest] = np.inf
    if not kept:
        return False
    start = model.sinusoids + Sinusoids.free(np.array(kept), model.n_channels)
    return adopt(model, start)


def _prominent(model: Model, snr: Array, lowest: float) -> Array:
    """Return the frequencies of one channel's narrow peaks."""
    peaks = local_maxima(snr, PROMINENCE * np.log(2))
    peaks = peaks[peaks > lowest]
    peaks = peaks[np.argsort(-snr[peaks])[: 10 * _MOST_PER_ROUND]]
    spacing = model.window.points_per_bin(30 * model.window.resolution)

    def median(steps: Array) -> Array:
        offsets = np.rint(np.append(-steps, steps) * spacing).astype(int)
        return np.median(np.take(snr, peaks[:, None] + offsets, mode="clip"), axis=1)

    floor = np.maximum(median(np.arange(1.5, 12, 0.5)), median(np.arange(2.5, 50)))
    peaks = peaks[snr[peaks] > PROMINENCE * floor]
    return refine_maxima(np.sqrt(snr), peaks) / model.size
