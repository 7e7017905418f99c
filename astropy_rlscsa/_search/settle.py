"""Bring the noise and the components into agreement, and drop what it explains."""

import numpy as np

from .._records import Array
from .components import Mode
from .evidence import WORTH_FITTING, Scanner
from .explain import explain_peak
from .least_squares import fit_sinusoids
from .model import BROAD, Model
from .peaks import Peak, log_evidence_of_sinusoids
from .sums import diagonal

_TURNS = 5
# A mode with this much log evidence is kept out of the continuum. With this much log
# likelihood, a narrow one need not be weighed to know.
_CLEAR, _CERTAIN = WORTH_FITTING + 2, 50.0
# A mode is refitted when the noise beside it shifts by the first share, and the noise
# again after the second.
_REFIT_MODE, _REFIT_NOISE = 0.1, 0.2


def settle_noise(model: Model, scanner: Scanner, is_stale: bool, reweigh: bool) -> None:
    """Refit the noise under the modes and the modes over the noise, in turn."""
    for turn in range(_TURNS):
        clear = _sift_modes(model, scanner, is_first=not turn)
        is_stale |= abs(len(clear) - len(model.kept_out)) > 0.05 * len(clear)
        is_stale |= not turn and clear != model.kept_out
        if not (is_stale or reweigh):
            return
        before = model.level
        # Outliers and weights are judged against a continuum that has settled once.
        is_reweighed = reweigh and turn > 0
        model.refit_noise(clear, is_reweighed)
        is_stale, reweigh = False, reweigh and not is_reweighed
        shifted = zip(model.modes, noise_shifts(model, before), strict=True)
        for mode, shift in sorted(shifted, key=lambda pair: pair[0].width):
            if mode in model.modes and (mode.is_guess or shift > _REFIT_MODE):
                explain_peak(model, mode.frequency, mode.width, False, thorough=False)
                matters = bool(scanner.is_near(mode.frequency))
                is_stale |= matters and (mode.is_guess or shift > _REFIT_NOISE)
    # Out of turns: no hole may be left where a mode has just gone.
    model.refit_noise(_sift_modes(model, scanner, is_first=False), reweigh=False)


def noise_shifts(model: Model, before: Array) -> Array:
    """Return how far the continuum has moved at each mode, as a share of its flanks."""
    frequency = np.array([mode.frequency for mode in model.modes])
    reach = 3 * (np.array([m.width for m in model.modes]) + model.window.resolution)
    at = model.index(frequency)
    flanks = [
        diagonal(model.background[:, :, model.index(frequency + side * reach)])
        for side in (-1, 1)
    ]
    lower = np.minimum(before[:, at], model.level[:, at])
    moved = np.abs(before[:, at] - model.level[:, at])
    return np.max(moved / np.maximum(np.minimum(*flanks), lower), axis=0, initial=0)


def drop_weak_sinusoids(model: Model, scanner: Scanner) -> None:
    """Drop the free sinusoids that the background explains."""
    for _ in range(5):
        sinusoids = model.sinusoids
        if sinusoids.is_harmonic.all():
            return
        crowding = fit_sinusoids(model, sinusoids, sinusoids, 0).crowding
        found = log_evidence_of_sinusoids(scanner, sinusoids, crowding)
        weak = np.flatnonzero((found < WORTH_FITTING) & ~sinusoids.is_harmonic)
        if not len(weak):
            return
        # Of sinusoids that share their power, one is dropped at a time.
        weak = weak[np.argsort(found[weak])]
        crowded = weak[crowding.max(axis=0)[weak] > 1.3]
        offsets = sinusoids.frequency[crowded, None] - sinusoids.frequency[crowded]
        later = np.tril(model.window.power[model.index(np.abs(offsets))] > 0.03, -1)
        waiting = crowded[later.any(axis=1)]
        kept = sinusoids[
            ~np.isin(np.arange(len(sinusoids)), np.setdiff1d(weak, waiting))
        ]
        model.subtract(
            fit_sinusoids(model, kept, sinusoids, 3).sinusoids if len(kept) else kept
        )
        if not len(crowded):
            return


def _sift_modes(model: Model, scanner: Scanner, is_first: bool) -> list[Mode]:
    """Drop the modes that are not worth fitting, and return the clear ones."""
    clear, weak = [], []
    for mode in model.modes:
        is_narrow = mode.frequency > BROAD * (mode.width + model.window.resolution)
        is_plain = is_narrow or not scanner.is_near(mode.frequency)
        evidence = np.inf
        if not (mode.is_guess or mode.gain > _CERTAIN * (1 if is_plain else 20)):
            # A mode that is still in the continuum has lifted it, and looks weaker.
            peak = Peak(scanner, model.sinusoids[:0], [mode])
            evidence = peak.log_evidence(final=False, plain=is_first)
        if evidence > _CLEAR:
            clear.append(mode)
        elif evidence < WORTH_FITTING:
            weak.append(mode)
    model.replace_modes(weak, [])
    return clear
