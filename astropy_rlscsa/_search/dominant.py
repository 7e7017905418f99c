"""Take out sinusoids so strong, or so slow, that they would pass for the noise."""

from itertools import product

import numpy as np

from .._noise import autoregression
from .._noise.fourier import fold, refine_maxima
from .._noise.whitening import Whitener
from .._records import Array
from .aliases import try_aliases
from .band import sinusoid_price
from .components import Sinusoids
from .least_squares import fit_sinusoids
from .model import Model
from .sums import power

# A sinusoid with this share of the variance bends the noise model that would judge it.
_SHARE, _MOST = 0.12, 14
# The multiples of two frequencies that make their combinations, up to the third order.
_COMBINATIONS = np.array(
    [
        (i, j)
        for i, j in product(range(4), range(-2, 4))
        if 1 < i + abs(j) <= 3 and (i or j > 0)
    ]
)
# A sinusoid within this many Fourier bins of one is taken for it.
_MATCH = 0.15


def add_dominant_sinusoids(model: Model) -> None:
    """Find them by plain least squares, and keep as many as give the best whole model.

    The noise is fitted anew under each number of them, since removing the tallest peaks
    of red noise lowers any noise that is held fixed.
    """
    observed = np.array([whitener.observed for whitener in model.whiteners])
    counts, n_samples = observed.sum(axis=1), model.channels.n_samples
    scored, first = [(0.0, model.sinusoids)], None

    def log_variances() -> Array:
        rows = np.where(observed, model.residuals, np.nan)
        return np.array(list(map(_log_variance, rows, model.whiteners)))

    def score() -> tuple[float, Sinusoids]:
        model.assume_white_noise()
        try_aliases(model)
        # The best channel alone, since the others may only repeat its noise.
        gain = np.max(counts / 2 * (first - log_variances()))
        return gain - _price(model), model.sinusoids

    for _ in range(min(_MOST, counts.min() // 12)):
        model.assume_white_noise()
        shares = power(model.transform) * (2 / counts / model.squares)[:, None]
        points = model.between(1 / n_samples, 0.5 - 1 / n_samples)
        tallest = np.sqrt(shares[:, points].max(axis=0))
        top = np.array([np.argmax(tallest)])
        if tallest[top] ** 2 < max(_SHARE, 20 / counts.min()):
            break
        first = log_variances() if first is None else first
        frequency = (points.start + refine_maxima(tallest, top)) / model.size
        start = model.sinusoids + Sinusoids.free(frequency, model.n_channels)
        model.subtract(fit_sinusoids(model, start, model.sinusoids).sinusoids)
        scored.append(score())
    if len(model.sinusoids) > 3 and len(model.window.rivals):
        model.subtract(_as_combinations(model, pair=scored[2][1].frequency))
        scored.append(score())
    best = max(scored, key=lambda each: each[0])[1]
    if best is not model.sinusoids:
        model.subtract(best)


def _log_variance(values: Array, whitener: Whitener) -> float:
    """Return how much of a series no noise model can predict."""
    versions = [values]
    if whitener.is_patchy:  # closed up, lone samples show their memory too
        versions.append(values[whitener.observed])
    return min(autoregression.fit_to_samples(each)[1] for each in versions)


def _as_combinations(model: Model, pair: Array) -> Sinusoids:
    """Return as many combinations of a pair, at the aliases that fit best.

    Several wrong aliases can prop each other up, so that no one move improves on them.
    """
    old, alias = model.sinusoids, model.window.rivals[0]
    fits = []
    for shifts in product((0, alias, -alias), repeat=2):
        frequency = fold(np.append(pair + shifts, _COMBINATIONS @ (pair + shifts)))
        frequency = frequency[frequency > 1 / model.channels.n_samples]
        found = Sinusoids.free(frequency, model.n_channels)
        # The weakest go a few at a time, since they trade power through the window.
        while len(found) > len(old):
            found = fit_sinusoids(model, found, old, 1).sinusoids
            count = max(len(found) - 2, len(old))
            found = found[np.argsort(-model.snr(found).sum(axis=0))[:count]]
        fits.append(fit_sinusoids(model, found, old))
    return max(fits, key=lambda fit: fit.gain).sinusoids


def _price(model: Model) -> float:
    """Return the sinusoids' price; combinations of the two strongest are cheap."""
    n_samples, snr = model.channels.n_samples, model.snr(model.sinusoids).max(axis=0)
    by_strength = np.argsort(-snr)
    frequency, snr = model.sinusoids.frequency[by_strength], snr[by_strength]
    price = sinusoid_price(snr[None], n_samples)
    if len(snr) > 2:
        misses = np.abs(frequency[2:, None] - np.abs(_COMBINATIONS @ frequency[:2]))
        combined = np.flatnonzero(misses.min(axis=1) < _MATCH / n_samples) + 2
        price[combined] = np.log(len(_COMBINATIONS) * (1 + snr[combined]))
    return float(price.sum())
