"""Build the model: add, refit, merge, split and drop, refitting the noise between."""

import numpy as np

from .._records import Channels, Search
from .aliases import try_aliases
from .bulges import uncover_bulges
from .clusters import merge_clusters
from .dominant import add_dominant_sinusoids
from .evidence import Scanner
from .explain import explain_peak
from .harmonics import spare_repeats, tie_harmonics
from .least_squares import polish
from .lines import add_prominent_sinusoids
from .model import BROAD, Model
from .settle import drop_weak_sinusoids, noise_shifts, settle_noise
from .sums import diagonal
from .trains import add_train

_LINE_ROUNDS, _PEAK_ROUNDS = 14, 7
_MOST_MODES = 1000
# A rich model is complete when a round adds less than this share to it.
_RICH, _LAST_SHARE = 50, 0.12
# Components this many resolution elements apart may be pieces of one peak.
_CLOSE = 2.5

#: A peak's frequency and width.
_Place = tuple[float, float]


def fit_model(channels: Channels, search: Search) -> tuple[Model, Scanner]:
    """Fit noise, sinusoids and modes to all channels."""
    model = Model(channels)
    add_dominant_sinusoids(model)
    model.start_noise()
    fit_lines(model)
    scanner = Scanner(model, search)
    fit_peaks(model, scanner)
    if model.is_patchy:
        model.measure_gains()
    return model, scanner


def fit_lines(model: Model) -> None:
    """Take out the trains and sinusoids that are plain, strongest first."""
    unsettled = has_sunk = bool(len(model.sinusoids) or model.is_patchy)
    seek_train = True
    for _ in range(_LINE_ROUNDS):
        count, level, spared = len(model.sinusoids), model.level, model.spared.sum()
        is_added = (seek_train and add_train(model)) or add_prominent_sinusoids(model)
        if not (is_added or unsettled):
            return
        polish(model)
        try_aliases(model)
        unsettled = tie_harmonics(model)
        spare_repeats(model, model.sinusoids.fundamental[model.sinusoids.is_harmonic])
        # A few lines more change neither the weights nor what repeats.
        shares = model.snr(model.sinusoids[count:]).sum(axis=1) / model.n_observed
        seek_train = has_sunk or shares.max(initial=0) > 0.02
        reweigh = seek_train or model.is_patchy or model.spared.sum() > 1.1 * spared
        model.refit_noise([], reweigh)
        if reweigh and model.sinusoids.is_harmonic.any():
            polish(model, 2)  # its events may be unclipped now
        has_sunk = np.abs(np.log(level / model.level)).mean() > 0.1
        unsettled |= has_sunk
        if not unsettled and _is_complete(len(model.sinusoids) - count, count):
            return


def fit_peaks(model: Model, scanner: Scanner) -> None:
    """Explain whatever still stands out, and think again about what is there."""
    tried: set[tuple[int, float]] = set()
    doubtful: list[_Place] = []
    merged: set[tuple[int, ...]] = set()
    reweighed = uncovered = False
    for round_ in range(_PEAK_ROUNDS):
        sinusoids, level = model.sinusoids, model.level
        count = len(sinusoids) + len(model.modes)
        merge_clusters(model, scanner, merged)
        _reconsider(model, scanner, doubtful)
        added, postponed = _add_candidates(model, scanner, tried, round_)
        added += merge_clusters(model, scanner, merged)
        if not (postponed or uncovered):
            uncovered = True
            uncover_bulges(model, scanner)
        if model.sinusoids is not sinusoids:
            polish(model)
            try_aliases(model)
            tie_harmonics(model)
        is_stale = model.sinusoids is not sinusoids or model.level is not level
        reweigh = not reweighed and _is_strong(model)
        reweighed |= reweigh
        settle_noise(model, scanner, is_stale, reweigh)
        drop_weak_sinusoids(model, scanner)

        shifted = zip(model.modes, noise_shifts(model, level), strict=True)
        doubtful = [(m.frequency, m.width) for m, shift in shifted if shift > 0.5]
        doubtful += [place for place in added if _has_neighbour(model, *place)]
        doubtful = _thinned(doubtful, model.window.resolution)
        band = model.between(scanner.low, scanner.high)
        sunk = (level - model.level)[:, band] / diagonal(model.background[:, :, band])
        growth = len(model.sinusoids) + len(model.modes) - count
        if uncovered and round_ and _is_complete(growth, count):
            return
        if not (doubtful or postponed or sunk.max() > 0.2):
            return


def _reconsider(model: Model, scanner: Scanner, places: list[_Place]) -> None:
    """Explain peaks anew; the continuum takes back the humps that they give up."""
    is_stale = False
    for frequency, width in places:
        if scanner.is_near(frequency, width):
            found = explain_peak(model, frequency, width, is_new=False)
            has_shrunk = width > 3 * max((w for _, w in found), default=0.0)
            is_stale |= not found or (has_shrunk and frequency < BROAD * width)
    if is_stale:
        settle_noise(model, scanner, is_stale, reweigh=False)


def _is_complete(growth: int, count: int) -> bool:
    return count > _RICH and growth < _LAST_SHARE * count


def _is_strong(model: Model) -> bool:
    """Whether modes hold enough of the whitened variance to pass for changing noise."""
    return bool(np.mean(diagonal(model.background) / model.level) > 1.2)


def _add_candidates(
    model: Model, scanner: Scanner, tried: set[tuple[int, float]], round_: int
) -> tuple[list[_Place], bool]:
    """Return what was added, and whether any candidate awaits a better continuum."""
    added: list[_Place] = []
    benders: list[float] = []
    humps: list[float] = []
    is_early = round_ < 2
    for candidate in scanner.candidates():
        frequency, width = candidate.frequency, candidate.width
        key = (round(frequency / max(width, 1 / model.channels.n_samples)), width)
        near = bool(scanner.is_near(frequency, width))
        if len(model.modes) >= _MOST_MODES or key in tried or not (near or is_early):
            continue
        if is_early and any(1 / 3 < frequency / f < 3 for f in benders):
            continue
        if any(1 / 3 < frequency / f < 3 for f in humps) and candidate.height < 20:
            continue
        if not scanner.still_stands(candidate):
            continue
        before = len(model.sinusoids), len(model.modes)
        found = explain_peak(model, frequency, width, is_new=True, thorough=near)
        added += found
        if not found:  # it spread into a hump, and so would those around it
            humps.append(frequency)
        if candidate.height > 5:
            benders += [f for f, w in found if f < BROAD * w * candidate.height**0.5]
        if before == (len(model.sinusoids), len(model.modes)) or round_:
            tried.add(key)
    return added, bool(benders) and is_early


def _has_neighbour(model: Model, frequency: float, width: float) -> bool:
    room = _CLOSE * model.window.resolution + 1.5 * width
    count = int(np.sum(np.abs(model.sinusoids.frequency - frequency) < room))
    count += sum(
        abs(m.frequency - frequency) < room + 1.5 * m.width for m in model.modes
    )
    return bool(count > 1)


def _thinned(places: list[_Place], resolution: float) -> list[_Place]:
    """Keep one of the peaks that would be explained together."""
    kept: list[_Place] = []
    for frequency, width in sorted(places):
        if (
            not kept
            or frequency - kept[-1][0] > min(width, kept[-1][1]) + 2 * resolution
        ):
            kept.append((frequency, width))
    return kept
