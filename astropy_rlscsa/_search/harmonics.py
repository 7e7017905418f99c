"""Tie sinusoids into families, the harmonics of one period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._noise.fourier import fold, interpolate
from .._records import Array
from .components import Sinusoids
from .evidence import FEWEST_CYCLES
from .least_squares import adopt
from .model import Model
from .sums import power

MOST_HARMONICS, _FEWEST_MEMBERS = 1500, 3
# Harmonics are followed past Nyquist, up to this frequency.
_HIGHEST = 2.0
# A family goes on while its harmonics average this power. One of them counts for at
# most STRONG, so that a lone line makes no family.
_WORTH_KEEPING, STRONG = 1.6, 10.0
# The prior on a harmonic's power over the noise: each of these is as likely.
_POWERS = np.array([0.5, 2.0, 8.0])[:, None]
# The log likelihood ratio that shows a harmonic, beyond what noise gives so many.
_SHOWS = 3.0
_SIGMAS, _TOWERING = 4.0, 3.0
# Red noise may hide the first harmonics, and a symmetry every other one.
_LONGEST_BREAK = 6


def tie_harmonics(model: Model) -> bool:
    """Tie lines to the period that they share, and let families grow and shrink."""
    sinusoids = model.sinusoids
    if len(sinusoids) < _FEWEST_MEMBERS:
        return False
    snr = model.snr(sinusoids).sum(axis=0)
    errors = frequency_errors(model, sinusoids)
    free = ~sinusoids.is_harmonic
    taken = np.zeros(len(sinusoids), dtype=bool)
    families: list[tuple[Array, Sinusoids]] = []
    leads = np.unique(sinusoids.family, return_index=True)[1]
    strongest = leads[np.argsort(free[leads] - snr[leads] / (1 + snr[leads]))][:30]
    for k in strongest:
        if taken[k]:
            continue
        own = sinusoids.family == sinusoids.family[k]
        error = errors[k] / sinusoids.order[k]
        options = [
            _family(
                model,
                own,
                free & ~taken,
                errors,
                sinusoids.fundamental[k] / n,
                error / n,
            )
            for n in ((1, 2, 3, 4, 5) if free[k] else (1, 2))
        ]
        evidence, members, family = max(options, key=lambda option: option[0])
        is_weak = evidence < np.log(len(sinusoids)) + 8
        if free[k] and (is_weak or members.sum() < _FEWEST_MEMBERS):
            continue
        channel = int(np.argmax(model.snr(sinusoids[k : k + 1])))
        others = [f.fundamental[0] for _, f in families]
        if free[k] and is_sideband(model, channel, family.fundamental[0], others):
            continue
        taken |= members
        if members.sum() != own.sum() or len(family) > 1.05 * own.sum():
            families.append((members, family))
    if not families:
        return False
    tied = sinusoids[~np.any([members for members, _ in families], axis=0)]
    for _, family in families:
        tied = tied + family
    return adopt(model, tied)


def spare_repeats(model: Model, fundamentals: Array) -> None:
    """Stop clipping samples at the phases where most cycles are clipped."""
    times = np.arange(model.channels.n_samples)
    for fundamental in np.unique(fundamentals):
        phase = np.floor(times % (1 / fundamental)).astype(int)
        for signs, values in zip(model.outlier_signs, model.values, strict=True):
            seen = np.bincount(phase, np.isfinite(values))
            net = np.abs(np.bincount(phase, signs))
            repeats = (net >= 2) & (net > seen / 3)
            model.spared |= (repeats | np.roll(repeats, 1) | np.roll(repeats, -1))[
                phase
            ]


def frequency_errors(model: Model, sinusoids: Sinusoids) -> Array:
    """Return the Cramer-Rao bound on each frequency, from its whole family."""
    spread = 2 * np.pi * model.window.spread
    information = 2 * spread**2 @ model.snr(sinusoids) * sinusoids.order**2
    total = np.bincount(sinusoids.family, information)[sinusoids.family]
    return sinusoids.order / np.sqrt(total + model.channels.n_samples**2)


def is_sideband(
    model: Model, channel: int, fundamental: float, others: Sequence[float] = ()
) -> bool:
    """Whether harmonics would only be the flanks of a family that is not steady."""
    sinusoids = model.sinusoids
    totals = np.bincount(sinusoids.family, model.snr(sinusoids)[channel] - 1)
    seen = sinusoids.is_harmonic & (totals[sinusoids.family] > 20 * STRONG)
    known = np.append(sinusoids.fundamental[seen], others)
    order = np.maximum(np.rint(fundamental / known), 1)
    return bool(
        np.any(
            np.abs(fundamental / order - known)
            < 1.5 * model.window.resolution / order**0.5
        )
    )


def is_subharmonic(snr: Array, order: Array) -> bool:
    """Whether a shorter period accounts for all the harmonics that show."""
    ratios = log_ratio(snr)
    others = [ratios[order % factor > 0].clip(0).sum() for factor in (2, 3, 5)]
    return bool(min(others) < _SHOWS + 0.3 * len(order) and order.max() > 1)


def log_ratio(snr: Array) -> Array:
    """Return each harmonic's log likelihood ratio."""
    terms = np.minimum(snr, STRONG) * _POWERS / (1 + _POWERS) - np.log1p(_POWERS)
    return np.logaddexp.reduce(terms, axis=0) - np.log(len(_POWERS))


def harmonics_of(model: Model, fundamental: float, order: Array) -> Sinusoids:
    """Return one family, with no amplitudes yet."""
    free = Sinusoids.free(np.full(len(order), fundamental), model.n_channels)
    return replace(free, family=np.zeros(len(order), dtype=int), order=order)


def _family(
    model: Model,
    own: Array,
    free: Array,
    errors: Array,
    fundamental: float,
    error: float,
) -> tuple[float, Array, Sinusoids]:
    """Return a fundamental's evidence, the sinusoids that fit it, and its family."""
    sinusoids, n_samples = model.sinusoids, model.channels.n_samples
    if fundamental * n_samples < FEWEST_CYCLES - 0.5:
        return -np.inf, own, sinusoids[own]
    most = min(
        _HIGHEST / fundamental, MOST_HARMONICS, model.whiteners[0].observed.sum() / 6
    )
    order = np.arange(1, max(int(most), 2) + 1)
    frequency = fold(order * fundamental)
    # Folded onto an earlier harmonic, or onto an end of the spectrum, one adds nothing.
    by_frequency = np.argsort(frequency)
    close = np.diff(frequency[by_frequency]) < 0.3 / n_samples
    usable = np.abs(frequency - 0.25) < 0.25 - 0.5 / n_samples
    usable[np.maximum(by_frequency[1:], by_frequency[:-1])[close]] = False
    order, frequency = order[usable], frequency[usable]
    if not len(order):
        return -np.inf, own, sinusoids[own]

    lines = np.flatnonzero(own | free)
    by_frequency = np.argsort(frequency)
    middles = (frequency[by_frequency][1:] + frequency[by_frequency][:-1]) / 2
    nearest = by_frequency[np.searchsorted(middles, sinusoids.frequency[lines])]
    slack = _SIGMAS * np.hypot(errors[lines], order[nearest] * error)
    fits = np.abs(sinusoids.frequency[lines] - frequency[nearest]) < slack
    fits &= slack < 0.5 / n_samples
    lines, nearest = lines[fits], nearest[fits]
    if own.sum() == 1 and len(lines) < _FEWEST_MEMBERS:
        return -np.inf, own, sinusoids[own]
    snr = power(interpolate(model.transform, frequency)[0]) / model.variance(frequency)
    snr[:, nearest] = model.snr(sinusoids[lines])
    count = _length(np.minimum(snr, STRONG) - _WORTH_KEEPING, order, fundamental)
    noise = np.sqrt(model.variance(frequency)) / np.abs(model.response(frequency))
    for k in np.sort(nearest[(nearest < count) & (order[nearest] > 3)]):
        # No shape has a harmonic that towers over all those just before it.
        before = np.s_[:, max(k // 2 - 2, 0) : k]
        likely = np.max((np.sqrt(snr[before]) + 2) * noise[before], axis=1, initial=0)
        if np.any(np.sqrt(snr[:, k]) * noise[:, k] > _TOWERING * likely):
            count = max(int(k), 1)
            break
    members = own.copy()
    members[lines[nearest < count]] = True
    chosen = np.union1d(order[:count], order[nearest[own[lines]]])
    evidence = max(log_ratio(row[:count]).sum() for row in snr)
    if all(is_subharmonic(row[:count], order[:count]) for row in snr):
        evidence = -np.inf
    return evidence, members, harmonics_of(model, fundamental, chosen)


def _length(worth: Array, order: Array, fundamental: float) -> int:
    """Return how many harmonics to keep, from each one's worth in each channel."""
    worth = worth[np.argmax(worth.cumsum(axis=1).max(axis=1))]
    # Lines far along from the last harmonic that shows are there by chance.
    shown = np.append(0, order[worth > 2])
    breaks = np.diff(shown) > np.maximum(_LONGEST_BREAK, shown[:-1] / 2)
    # In a long train, faint harmonics count together even if none shows alone.
    faint = np.where(worth > 2, 0, worth).cumsum()[worth > 2]
    breaks &= np.diff(faint, prepend=0) < -0.4 * np.diff(shown)
    last = shown[np.argmax(breaks)] if breaks.any() else order[-1]
    # So are lines where harmonics would fold back, had they not faded before.
    nyquist = 0.5 / fundamental
    below = worth[(order > 0.9 * nyquist - 2) & (order < nyquist)]
    if below.sum() < 3:
        last = min(last, nyquist)
    return int(np.argmax(worth[: max(1, np.sum(order <= last))].cumsum())) + 1
