"""How strong a common sinusoid must be for the search to find it nine times in ten."""

import numpy as np
from scipy import special

from .._records import Array, Search
from .evidence import Scanner
from .peaks import background_doubt
from .sums import IN_PHASE_PRIOR, LEAST_LEFT, diagonal, quadratic
from .verdicts import CONFIRMING_SHARE, UNCONFIRMED

_FOUND = 0.9
_NODES = 60
# Signal-to-noise ratios in amplitude, between which the answer is interpolated.
_TRIAL_RATIOS = np.geomspace(0.2, 300, 48)[:, None]


def detection_limit(scanner: Scanner, search: Search) -> Array:
    """Return the height in `Model.spectrum`, shape (channels, points).

    The sinusoid has the same signal-to-noise ratio in every channel, and the expected
    phase. It must pass the scan and the test of each side, and its power in each of
    these follows a noncentral chi-squared law.
    """
    model, channels = scanner.model, scanner.model.channels
    at = np.unique(model.index(np.geomspace(3 / channels.n_samples, 0.5, _NODES)))
    noise = model.level[:, at]
    doubt = background_doubt(model, model.frequency[at], noise, noise)
    level, count = search.false_alarm_probability, model.n_channels
    needed, degrees = scanner.line_threshold(
        level / UNCONFIRMED if channels.is_single else level, model.frequency[at]
    )
    # The power of the sum, in units of one channel's.
    gain = np.full(len(at), float(count))
    if channels.simultaneous and count > 1:
        steering = scanner.sums.steering
        vector = np.ones(count) if steering is None else steering
        shared = quadratic(vector, model.coherence[:, :, at])
        gain *= count / np.maximum(shared, LEAST_LEFT * count)
    found = _passes(gain * _TRIAL_RATIOS**2, needed, degrees, doubt)
    for side in () if channels.is_single else (channels.x, channels.y):
        power = np.maximum(gain * len(side) / count, 1) * _TRIAL_RATIOS**2
        if scanner.sums.steering is None:
            needed = special.gammainccinv(len(side), level * CONFIRMING_SHARE)
            found *= _passes(power, needed, len(side), doubt)
        else:
            needed = special.ndtri(level * CONFIRMING_SHARE * IN_PHASE_PRIOR) ** 2 / 2
            margin = np.sqrt(power) - np.sqrt(_under_doubt(needed, doubt))
            found *= special.ndtr(np.sqrt(2) * margin)
    # In sigmas the chance is nearly a straight line.
    sigmas = special.ndtri(found.clip(1e-9, 1 - 1e-9))
    wanted = special.ndtri(_FOUND)
    ratio = [np.interp(wanted, column, _TRIAL_RATIOS[:, 0]) for column in sigmas.T]
    rms = np.sqrt(np.maximum(diagonal(model.background), model.level))
    return rms * np.interp(model.frequency, model.frequency[at], ratio)


def _passes(power: Array, needed: Array | float, degrees: int, doubt: Array) -> Array:
    """Return the chance that a signal of this power, in noise, reaches a threshold."""
    # The root of the power is nearly normal.
    threshold = np.sqrt(_under_doubt(needed, doubt))
    return special.ndtr(np.sqrt(2) * (np.sqrt(power + degrees - 0.5) - threshold))


def _under_doubt(needed: Array | float, doubt: Array) -> Array:
    """Raise a threshold on power for a noise level of this variance in its log."""
    doubt = np.maximum(doubt, 1e-9)
    return np.expm1(np.minimum(needed * doubt, 20)) / doubt
