"""Gather the model's components into peaks, one for each row of the table."""

import numpy as np

from .._records import Array
from .evidence import WORTH_FITTING, Scanner
from .explain import COMPARABLE
from .least_squares import fit_sinusoids
from .peaks import Peak, log_evidence_of_sinusoids

# Sinusoids this many resolution elements apart cannot be told from one that changes.
_UNRESOLVED = 1.3
# A mode with a lower quality factor is continuum.
_LOWEST_QUALITY = 3.0


def group_components(scanner: Scanner) -> list[Peak]:
    """Return the peaks near the band. Each is a local maximum of the model."""
    model = scanner.model
    sinusoids, modes, resolution = model.sinusoids, model.modes, model.window.resolution
    crowding = np.ones(sinusoids.amplitude.shape)
    if len(sinusoids):
        crowding = fit_sinusoids(model, sinusoids, sinusoids, 0).crowding
        evidence = log_evidence_of_sinusoids(
            scanner, sinusoids, np.ones(crowding.shape)
        )
        listed = ~sinusoids.is_harmonic | (evidence > WORTH_FITTING)
        for mode in modes:  # a harmonic is a part of its own pedestal, however faint
            reach = min(mode.width, COMPARABLE * resolution) / 2 + resolution
            listed |= np.abs(sinusoids.frequency - mode.frequency) < reach
        tied = sinusoids.is_harmonic[listed]
        sinusoids, crowding = sinusoids[listed], crowding[:, listed]
    else:
        tied = np.zeros(0, dtype=bool)
    n = len(sinusoids)
    frequency = np.append(sinusoids.frequency, [mode.frequency for mode in modes])
    width = np.append(np.zeros(n), [mode.width for mode in modes])
    powers = np.abs(sinusoids.amplitude * model.gain(sinusoids.frequency)) ** 2
    powers = np.column_stack([powers, *(mode.power.diagonal().real for mode in modes)])
    variance = np.sum(powers / model.level[:, model.index(frequency)], axis=0)
    leads = _leads(
        frequency,
        width,
        variance,
        np.append(tied, np.zeros(len(modes), bool)),
        resolution,
    )

    peaks = []
    for lead in np.unique(leads[leads >= 0]):
        if not scanner.is_near(frequency[lead], float(width[lead])):
            continue
        members = leads == lead
        alone = members[:n].sum() == 1
        peak = Peak(
            scanner,
            sinusoids[members[:n]],
            [modes[k] for k in np.flatnonzero(members[n:])],
            crowding[:, members[:n]][:, 0] if alone else None,
        )
        if peak.frequency > _LOWEST_QUALITY * peak.width:
            peaks.append(peak)
    return peaks


def _leads(
    frequency: Array, width: Array, variance: Array, tied: Array, resolution: float
) -> Array:
    """Return the tallest component of each one's peak, or -1 for a mere pedestal."""
    blur = width + resolution
    height = variance / blur
    leads = np.arange(len(frequency))
    for k in np.argsort(-height):
        distance = np.abs(frequency - frequency[k])
        reach = np.maximum(np.maximum(width, width[k]) * 0.75, _UNRESOLVED * resolution)
        # The period that a harmonic keeps is enough to tell it from its neighbour.
        over = (
            (height > height[k]) & (distance < reach) & (leads >= 0) & ~(tied & tied[k])
        )
        # A line may stand on a far broader mode and have nothing to do with it.
        alike = (blur[k] < COMPARABLE * blur) & (blur < COMPARABLE * blur[k])
        owners = np.flatnonzero(
            over & (alike | (variance > variance[k]) & (blur < blur[k]))
        )
        if len(np.unique(leads[over])) > 1 and width[k] > COMPARABLE * resolution:
            leads[k] = -1
        elif len(owners):
            # Between two lines, it shows that they are one that is not steady.
            joined = leads[
                owners
                if np.all(blur[owners] < COMPARABLE * resolution)
                else owners[[np.argmin(distance[owners])]]
            ]
            leads[np.isin(leads, joined)] = leads[k] = joined[np.argmax(height[joined])]
    return leads
