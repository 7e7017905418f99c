"""Settle what a peak is: a line or a mode, one or two."""

from collections.abc import Iterator

import numpy as np

from .._noise.fourier import refine_maxima
from .._records import Array
from .band import WIDEST_LINES, Band, Explanation
from .components import Mode, Sinusoids
from .evidence import FEWEST_CYCLES
from .least_squares import fit_sinusoids
from .model import Model

#: Components whose widths differ by more than this factor are not rivals.
COMPARABLE = 8.0
#: A hump with a lower quality factor is left to the continuum, which can follow it.
SMOOTH_QUALITY = 1.5
_MOST_SINUSOIDS = 10


def explain_peak(
    model: Model, frequency: float, width: float, is_new: bool, thorough: bool = True
) -> list[tuple[float, float]]:
    """Put the best explanation of a peak into the model, with that of its neighbours.

    A new peak is something that the model lacks. Without ``thorough`` the components
    only move. Returns the (frequency, width) of the components put in.
    """
    chosen, modes = _rivals(model, frequency, width, thorough)
    sinusoids = model.sinusoids[chosen]
    guesses = [(mode.frequency, mode.width) for mode in modes]
    known = [(f, 0.0) for f in sinusoids.frequency] + guesses
    if not (known or is_new):
        return []
    places, widths = np.transpose(known + [(frequency, width)] * is_new)
    centre, spread = (places.max() + places.min()) / 2, np.ptp(places) + widths.max()
    for _ in range(3):
        reach = reach_of(model, spread)
        band = Band(model, centre, spread, reach, sinusoids, modes)
        options = []
        if is_new:
            options.append(band.explain(sinusoids, [*guesses, (frequency, width)]))
        if known:
            options.append(band.explain(sinusoids, guesses))
        if thorough:
            options += _alternatives(band, centre, spread, options, is_new * frequency)
        best = max(options, key=lambda option: option.score)
        # A mode that grew past its band is fitted again in a wider one.
        widest = max(best.modes, key=lambda mode: mode.width, default=None)
        if widest is None or reach_of(model, widest.width) < 2 * reach:
            break
        spread = widest.width
        if not known:
            centre = frequency = widest.frequency
            width = spread
    kept = [m for m in best.modes if m.frequency > SMOOTH_QUALITY * m.width]
    if best.sinusoids is not sinusoids:
        model.replace_sinusoids(chosen, best.sinusoids)
    model.replace_modes(modes, kept)
    found = [(f, 0.0) for f in best.sinusoids.frequency]
    return found + [(mode.frequency, mode.width) for mode in kept]


def fit_one_mode(model: Model, frequency: float, width: float) -> None:
    """Put a guess at one mode in place of whatever is at a peak."""
    chosen, modes = _rivals(model, frequency, width, thorough=True)
    sinusoids = model.sinusoids[chosen]
    band = Band(model, frequency, width, reach_of(model, width), sinusoids, modes)
    (mode,) = band.explain(sinusoids[:0], [(frequency, width)]).modes
    if mode.frequency > SMOOTH_QUALITY * mode.width:
        model.replace_sinusoids(chosen, sinusoids[:0])
        model.replace_modes(modes, [Mode(mode.frequency, mode.width, mode.power)])


def reach_of(model: Model, width: float) -> float:
    """Return how far to either side of a peak its band must go."""
    return 10 * (width + model.window.resolution)


def _rivals(
    model: Model, frequency: float, width: float, thorough: bool
) -> tuple[Array, list[Mode]]:
    """Return the free sinusoids and the modes that overlap a peak and are like it."""
    resolution, sinusoids = model.window.resolution, model.sinusoids
    distance = np.abs(sinusoids.frequency - frequency)
    chosen = ~sinusoids.is_harmonic & (distance < width + 2.5 * resolution)
    chosen &= thorough and width < COMPARABLE * resolution
    chosen[np.argsort(np.where(chosen, distance, 1))[_MOST_SINUSOIDS:]] = False

    def separation(mode: Mode) -> float:
        room = 1.5 * (width + mode.width) + 2.5 * resolution
        return abs(mode.frequency - frequency) / room

    near = [
        mode
        for mode in model.modes
        if separation(mode) < 1
        and 1 / COMPARABLE
        < (mode.width + resolution) / (width + resolution)
        < COMPARABLE
    ]
    return chosen, sorted(near, key=separation)[: 1 + thorough]


def _alternatives(
    band: Band, centre: float, spread: float, options: list[Explanation], new: float
) -> Iterator[Explanation]:
    """Yield other ways to explain the band than by adding to what it has."""
    model, sinusoids = band.model, band.replaced
    resolution, none = model.window.resolution, sinusoids[:0]
    current = max(options, key=lambda option: option.score)
    if len(sinusoids) or len(options[0].modes) > 1:
        single = band.explain(none, [(centre, max(spread / 2, resolution))])
        yield single
        current = max(current, single, key=lambda option: option.score)
    if len(current.modes) == 1 and not len(current.sinusoids):
        mode = current.modes[0]
        if mode.width > 2 * resolution and mode.log_width_err < 0.35:
            halves = [
                (mode.frequency + k * mode.width, mode.width / 3) for k in (-0.4, 0.4)
            ]
            yield band.explain(none, halves)
    if spread > WIDEST_LINES * resolution:
        return
    guesses = [(mode.frequency, mode.width) for mode in options[-1].modes]
    if new and len(options) > 1 and guesses:
        added = sinusoids + Sinusoids.free(np.array([new]), model.n_channels)
        yield band.explain(fit_sinusoids(model, added, sinusoids).sinusoids, guesses)
    lines = list(prewhiten(band, none, centre, spread, current.score))
    yield from lines
    if (
        lines
        and lines[-1].score < band.best_possible() - 30
        and spread < COMPARABLE * resolution
    ):
        # An unsteady line: a sinusoid on a pedestal.
        yield band.explain(lines[0].sinusoids, [(centre, 2 * max(spread, resolution))])


def prewhiten(
    band: Band, found: Sinusoids, centre: float, spread: float, to_beat: float
) -> Iterator[Explanation]:
    """Yield one sinusoid more, then two and so on, each at the highest peak left."""
    model = band.model
    near = np.abs(band.frequency - centre) < 2 * spread + 4 * model.window.resolution
    near &= band.frequency > FEWEST_CYCLES / 2 / model.channels.n_samples
    price = np.log(model.channels.n_samples / 2)
    for count in range(1, _MOST_SINUSOIDS + 1):
        left = np.sum(band.left_by(found) / band.noise, axis=0)
        top = int(np.argmax(left * near))
        excess = band.bins(np.sum(left[near] - len(band.noise)))
        if count == 1:
            at_first = excess
        elif count > _MOST_SINUSOIDS / 2 and excess > 0.15 * at_first:
            return
        hopeless = band.best_possible() - (len(found) + 1) * price < to_beat
        # So many sinusoids would be needed that a mode is certain to be cheaper.
        if left[top] < excess / _MOST_SINUSOIDS or (
            len(found) and (hopeless or left[top] < price / 2)
        ):
            return
        point = band.points.start + refine_maxima(np.sqrt(left), np.array([top]))
        start = found + Sinusoids.free(point / model.size, model.n_channels)
        found = fit_sinusoids(model, start, band.replaced).sinusoids
        explanation = band.explain(found)
        to_beat = max(to_beat, explanation.score)
        yield explanation
