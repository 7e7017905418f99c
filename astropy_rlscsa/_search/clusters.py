"""Ask of sinusoids that lie close together whether they are the spikes of one mode."""

from itertools import islice

import numpy as np

from .._records import Array
from .band import Band
from .evidence import Scanner
from .explain import SMOOTH_QUALITY, prewhiten, reach_of
from .lines import PROMINENCE
from .model import Model
from .sums import diagonal, power

# Neighbours in a cluster are at most this many resolution elements apart.
_SPACING = 6.0
# Several sharp rows claim more than one broad one, so they must be this much likelier.
_ODDS = np.log(100)


def merge_clusters(
    model: Model, scanner: Scanner, tried: set[tuple[int, ...]]
) -> list[tuple[float, float]]:
    """Replace clusters by modes where that scores better; return the modes' places.

    ``tried`` remembers the clusters from one call to the next.
    """
    found, resolution = [], model.window.resolution
    frequency = np.sort(model.sinusoids.frequency[~model.sinusoids.is_harmonic])
    breaks = np.flatnonzero(np.diff(frequency) > _SPACING * resolution) + 1
    for cluster in np.split(frequency, breaks):
        key = tuple(np.rint(cluster / resolution).astype(int))
        if len(cluster) < 2 or key in tried or not scanner.is_near(cluster[0]):
            continue
        if not _has_unfitted_neighbour(model, cluster):
            tried.add(key)
            found += _merge(model, cluster)
    return found


def _has_unfitted_neighbour(model: Model, cluster: Array) -> bool:
    """Whether more is left beside a cluster than in it, for a mode's wings to take."""
    span = np.ptp(cluster) + 2 * model.window.resolution
    reach = reach_of(model, span / 2)
    points = model.between(cluster[0] - reach, cluster[-1] + reach)
    left = power(model.spectrum(points)) / diagonal(model.background[:, :, points])
    within = np.abs(model.frequency[points] - cluster.mean()) < 1.5 * span
    return bool(left.max() > 2 * left[:, within].max(initial=PROMINENCE / 2))


def _merge(model: Model, cluster: Array) -> list[tuple[float, float]]:
    resolution = model.window.resolution
    chosen = np.isin(model.sinusoids.frequency, cluster)
    sinusoids = model.sinusoids[chosen]
    weights = model.snr(sinusoids).sum(axis=0)
    centre = float(np.average(sinusoids.frequency, weights=weights))
    scatter = np.average(np.abs(sinusoids.frequency - centre), weights=weights)
    width = float(1.5 * scatter + resolution / 2)
    # Modes among them are more pieces, or a pedestal under them.
    span = np.ptp(cluster) + 2 * resolution
    modes = [
        m for m in model.modes if max(abs(m.frequency - centre), m.width / 3) < span
    ]
    reach = max(reach_of(model, width), 2 * span)
    band = Band(model, centre, width, reach, sinusoids, modes)
    one = band.explain(sinusoids[:0], [(centre, width)])
    several = band.explain(sinusoids, [(m.frequency, m.width) for m in modes])
    (mode,) = one.modes
    if (
        several.score - one.score > _ODDS
        or mode.frequency < SMOOTH_QUALITY * mode.width
    ):
        return []
    # What an unresolved companion leaves of a tall line can outweigh all the rest.
    completed = islice(prewhiten(band, sinusoids, centre, span / 4, one.score), 2)
    best = max([one, *completed], key=lambda e: e.score + _ODDS * (e is one))
    model.replace_sinusoids(chosen, best.sinusoids)
    model.replace_modes(modes, best.modes)
    return [(mode.frequency, mode.width) for mode in best.modes]
