"""Tell each sinusoid from its aliases, and from its fringes across long gaps."""

import numpy as np

from .._noise.fourier import interpolate
from .._records import Array
from .components import Sinusoids
from .least_squares import fit_sinusoids, polish
from .model import Model
from .sums import power

# The strongest families are each tried at this many of their likeliest aliases.
_MOST_TRIED, _ALIASES_TRIED = 28, 3
# Sinusoids that share this much power through the window are refitted together.
_COUPLED = 0.05
_ROUNDS = 3


def try_aliases(model: Model) -> None:
    """Move sinusoids to their aliases, where that fits better, the rest refitted."""
    for _ in range(_ROUNDS if len(model.window.rivals) and len(model.sinusoids) else 0):
        before, squares = model.sinusoids, model.squares
        moved = _with_best_aliases(model)
        if moved is before:
            return
        model.subtract(moved)
        polish(model, 2)
        # The moves were chosen through the window, which is only nearly exact.
        if model.gain_since(squares) <= 0:
            model.subtract(before)
            return


def rival_gains(model: Model) -> Array:
    """Return the log likelihood that each sinusoid's family gains at each alias."""
    sinusoids, rivals = model.sinusoids, model.window.rivals
    heights = model.heights(sinusoids)[..., None]
    shifts = sinusoids.leverage[:, None] * rivals
    frequency = sinusoids.frequency
    moved = interpolate(model.transform, frequency[:, None] + shifts)[0]
    moved += heights * interpolate(model.window.transform, shifts)[0]
    gains = (power(moved) - power(heights)) / model.variance(frequency)[..., None]
    totals = np.zeros((sinusoids.family.max(initial=0) + 1, len(rivals)))
    np.add.at(totals, sinusoids.family, gains.sum(axis=0))
    return totals[sinusoids.family]


def _with_best_aliases(model: Model) -> Sinusoids:
    """Return the sinusoids, with at most one move in each coupled group."""
    sinusoids, gains, window = model.sinusoids, rival_gains(model), model.window
    frequency, snr = sinusoids.frequency, model.snr(sinusoids).sum(axis=0)
    leads = np.unique(sinusoids.family, return_index=True)[1]
    fundamental, amplitude = sinusoids.fundamental.copy(), sinusoids.amplitude.copy()
    changed = np.zeros(len(sinusoids), dtype=bool)
    for k in leads[np.argsort(-snr[leads])][:_MOST_TRIED]:
        own = sinusoids.family == sinusoids.family[k]
        shifts = window.rivals[np.argsort(-gains[k])[:_ALIASES_TRIED]]
        offsets = frequency - frequency[k] - np.append(0, shifts)[:, None]
        overlap = window.power[model.index(np.abs(offsets))].max(axis=0)
        group = own | ((overlap > _COUPLED) & ~sinusoids.is_harmonic)
        # With nothing to make way for it, a family's gains are exact already.
        is_settled = gains[k].max() < 0 and (own.sum() > 1 or group.sum() == 1)
        if is_settled or (changed & group).any():
            continue
        old = sinusoids[group]
        best = stay = fit_sinusoids(model, old, old, 2)
        for shift in shifts:
            trial = fit_sinusoids(model, old.moved(shift * own[group]), old, 5)
            best = trial if trial.gain > best.gain + 0.5 else best
        if best is not stay:
            changed |= group
            fundamental[group] = best.sinusoids.fundamental
            amplitude[:, group] = best.sinusoids.amplitude
    if not changed.any():
        return sinusoids
    return Sinusoids(sinusoids.family, sinusoids.order, fundamental, amplitude)
