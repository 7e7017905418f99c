"""Give each peak its false-alarm probability, and the reason if it is no signal."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import special

from .._noise.fourier import fold, local_maxima
from .._records import Array, Search
from .coincidences import Coincidences
from .common import Comparison, compare_sides
from .evidence import Scanner, false_alarm_probability
from .explain import COMPARABLE, SMOOTH_QUALITY
from .measure import phase_between
from .peaks import Peak, aliased_power
from .sums import diagonal, power

#: No probability is reported below this; the tail is a model long before.
SMALLEST_PROBABILITY = 1e-30
# Peaks this clear count as tests of being common, and so make each one stricter.
_TESTED = 0.1
# A peak that noise in its weaker series would match more often may be in one alone.
_LOPSIDED = 0.01
#: The share of the level that is spent on confirming a peak in the weaker series.
CONFIRMING_SHARE = 2 / 3
# A peak with a larger probability may yet be noise. It would have raised the continuum
# out to about this distance in log frequency.
_DOUBTFUL, _CONTINUUM_SCALE = 1e-4, 0.5
# Beside clear peaks, this share of the level goes to their possible fundamentals.
_OVERTONE_SHARE = 0.2
# With no second series to confirm a peak, simulated noise passes this much more often.
UNCONFIRMED = 1.6
# A far alias has this share of a line's power, this many resolution elements away.
# Nearer or fainter ones are so many that true lines would fall on them by chance.
_IMAGE, _FAR = 0.025, 20.0
# Whitening beside the gaps can make an alias this many times its expected height.
_MISJUDGED = 10.0


@dataclass(eq=False)
class Verdict:
    """A peak, and what is made of it."""

    peak: Peak
    #: The chance of such a peak anywhere in the band, in one series or both.
    anywhere: float
    sides: Comparison
    phase: float
    phase_err: float
    probability: float = 1.0
    #: Empty for a signal.
    reason: str = "not significant"

    @classmethod
    def of(cls, peak: Peak) -> "Verdict":
        """Weigh one peak by itself."""
        return cls(peak, _chance_anywhere(peak), compare_sides(peak), *_phase(peak))

    @classmethod
    def unfitted(cls, peak: Peak) -> "Verdict":
        """Describe a place where the search found nothing worth fitting."""
        return cls(peak, 1.0, Comparison(1.0, 1.0, 1.0), *_phase(peak))


def _chance_anywhere(peak: Peak) -> float:
    """Return the chance that noise gives such a peak, or a hump passes for one."""
    chance = false_alarm_probability(peak.log_evidence())
    if peak.mode is None:
        return chance
    blur = peak.width + peak.model.window.resolution / 2
    error = min(peak.mode.log_width_err, 0.6) * peak.width / blur
    sigmas = np.log(peak.frequency / blur / SMOOTH_QUALITY) / error
    return max(chance, float(special.ndtr(-sigmas)))


def _phase(peak: Peak) -> tuple[float, float]:
    """Return the phase between the groups as wholes, and its error."""
    channels, steering = peak.model.channels, peak.scanner.sums.steering
    every = np.arange(peak.model.n_channels)
    steering = np.ones(len(every)) if steering is None else steering
    # Each group is summed at its expected phases, relative to its first channel.
    sums = (
        np.isin(every, s) * steering / steering[s[0]] for s in (channels.x, channels.y)
    )
    return phase_between(peak, *sums)


def judge(scanner: Scanner, peaks: list[Peak], search: Search) -> list[Verdict]:
    """Return the verdicts on the peaks in the band.

    A false row is noise throughout, or a real peak of one series that noise in the
    other seems to confirm, or two real peaks that coincide. The second chance is shared
    among the peaks tested, by Holm's method.
    """
    every = [Verdict.of(peak) for peak in peaks]
    _allow_for_doubtful_neighbours(every)
    _allow_for_faint_pairs(scanner, every)
    _allow_for_overtones(scanner, every)
    verdicts = [v for v in every if scanner.low <= v.peak.frequency <= search.high]
    tested = [v for v in verdicts if v.anywhere < _TESTED]
    chances = np.sort([v.sides.in_both for v in tested])
    hidden = _hidden_rivals(scanner, verdicts)
    adjusted = np.maximum.accumulate(chances * (hidden + np.arange(len(tested), 0, -1)))
    one_sided = [
        v
        for v in every
        if v.anywhere < 1e-3 and (v.sides.in_both > _LOPSIDED or v.sides.differ)
    ]
    coincidence = Coincidences([(v.peak, v.sides) for v in one_sided])
    for verdict in verdicts:
        chance = verdict.sides.in_both
        rank = int(np.searchsorted(chances, chance))
        confirmed = chance * (hidden + len(tested) - rank + 1)
        if verdict.anywhere < _TESTED:
            confirmed = adjusted[rank]
        anywhere = verdict.anywhere * (2 if one_sided or hidden else 1)
        anywhere *= UNCONFIRMED if scanner.model.channels.is_single else 1
        met = coincidence.chance(verdict.peak, verdict.sides)
        probability = max(anywhere, confirmed / CONFIRMING_SHARE, met)
        verdict.probability = float(np.clip(probability, SMALLEST_PROBABILITY, 1))
        verdict.reason = _reason(verdict, search)
        if verdict.reason == "frequency":
            verdict.probability = 1.0
    return verdicts


def _allow_for_doubtful_neighbours(verdicts: list[Verdict]) -> None:
    """Judge each doubtful peak as if the others were noise.

    Otherwise the spikes of one hump, each kept out of the continuum, vouch for each
    other. A bin's excess would have raised the log level by its variance there.
    """
    doubtful = [v for v in verdicts if v.anywhere > _DOUBTFUL]
    places = np.log([v.peak.frequency for v in doubtful])
    excess = np.array([v.peak.excess_bins for v in doubtful])
    for k, verdict in enumerate(doubtful):
        peak = verdict.peak
        shares = np.exp(-0.5 * ((places - places[k]) / _CONTINUUM_SCALE) ** 2)
        variance = np.mean([c.uncertainty(peak.frequency) for c in peak.model.continua])
        peak.lift = 1 + min(variance * (shares @ excess - excess[k]), 1.0)
        if peak.lift > 1.01 and verdict.anywhere < 0.5:
            verdict.anywhere = _chance_anywhere(peak)


def _allow_for_faint_pairs(scanner: Scanner, verdicts: list[Verdict]) -> None:
    """Judge a doubtful peak together with a doubtful one at twice its frequency."""
    faint = [(v.peak, v.anywhere, v) for v in verdicts if _DOUBTFUL < v.anywhere < 0.5]
    span = scanner.n_bins / scanner.model.channels.n_samples
    for (peak, chance, verdict), (double, other, _) in permutations(faint, 2):
        blur = peak.width + peak.model.window.resolution
        if abs(double.frequency / 2 - peak.frequency) < blur / 2:
            share = np.exp(scanner.log_prior(double.frequency)) * 2 * blur / span
            # Fisher's rule for two chances, for each pair that might have matched.
            both = chance * other * (1 - np.log(chance * other))
            both *= share * math.comb(len(faint), 2) / _OVERTONE_SHARE
            verdict.anywhere = min(verdict.anywhere, both)


def _allow_for_overtones(scanner: Scanner, verdicts: list[Verdict]) -> None:
    """Judge a peak at half the frequency of a clear one among those few places only.

    Slow rotation has so few cycles that its overtone is often the clearer of the two.
    """
    clear = [v.peak for v in verdicts if v.anywhere <= _DOUBTFUL]
    halves = np.array([peak.frequency / 2 for peak in clear])
    span = scanner.n_bins / scanner.model.channels.n_samples
    for verdict in verdicts if clear else ():
        peak = verdict.peak
        blur = peak.width + peak.model.window.resolution
        if (
            verdict.anywhere > _DOUBTFUL
            and min(abs(halves - peak.frequency)) < blur / 2
        ):
            share = np.exp(scanner.log_prior(halves)).sum() * blur / span
            chance = false_alarm_probability(peak.log_evidence())
            verdict.anywhere = min(verdict.anywhere, chance * share / _OVERTONE_SHARE)


def _reason(verdict: Verdict, search: Search) -> str:
    peak, sides, level = verdict.peak, verdict.sides, search.false_alarm_probability
    model, sinusoids = peak.model, peak.sinusoids
    if verdict.anywhere > level:
        return "alias" if is_image(peak) else "not significant"
    if (
        not peak.mode
        and len(sinusoids) == 1
        and sinusoids.order * sinusoids.fundamental > 0.5
    ):
        return "alias"
    if _is_left_by_line(peak) or _is_left_by_mode(peak):
        return "alias"
    if verdict.probability <= level and not sides.differ:
        return "" if _has_expected_phase(verdict, search) else "phase"
    trials = 1 + peak.scanner.n_bins / max(1, peak.width * model.channels.n_samples)
    in_x, in_y = (p * trials < 0.1 for p in (sides.in_x, sides.in_y))
    if sides.differ and (in_x == in_y or verdict.probability <= level):
        return "frequency"
    near_miss = sides.in_both < 0.02 and verdict.anywhere > 1e-6
    if in_x == in_y or near_miss:
        return "not significant"
    return "only in x" if in_x else "only in y"


def is_image(peak: Peak) -> bool:
    """Whether a peak is mostly what the gaps have copied from modes elsewhere."""
    model = peak.model
    at = model.index(peak.frequency)
    return bool(
        np.max(aliased_power(model, at, peak.frequency, peak.modes) / peak.rms**2) > 0.6
    )


def _is_left_by_mode(peak: Peak) -> bool:
    """Whether a peak is on a mode's alias, and within what that may be misjudged by."""
    top = peak.profile[3].diagonal().real.max()
    return is_image(peak) and top < _MISJUDGED


def _is_left_by_line(peak: Peak) -> bool:
    """Whether a narrow peak is on a line's far alias, with under half its amplitude.

    Subtraction leaves that much when times or amplitudes vary with the season.
    """
    model, others = peak.model, peak.model.sinusoids
    is_broad = peak.width > COMPARABLE * model.window.resolution
    if is_broad or peak.harmonic[1] or not len(model.window.rivals):
        return False
    within = peak.frequency + np.linspace(-0.5, 0.5, 9)[:, None, None] * peak.width
    offsets = fold(within + np.outer([1, -1], others.frequency))
    shares = model.window.power[model.index(offsets)]
    is_alias = (shares > _IMAGE) & (offsets > _FAR * model.window.resolution)
    own = np.sum(peak.total_power / model.gain(np.array([peak.frequency]))[:, 0] ** 2)
    return bool(np.any(is_alias & (power(others.amplitude).sum(axis=0) > 4 * own)))


def _has_expected_phase(verdict: Verdict, search: Search) -> bool:
    if search.phases is None:
        return True
    channels = verdict.peak.model.channels
    expected = search.phases[channels.y[0]] - search.phases[channels.x[0]]
    miss = abs(np.angle(np.exp(1j * (verdict.phase - expected))))
    return bool(miss <= search.phase_tolerance + 3 * verdict.phase_err)


def _hidden_rivals(scanner: Scanner, verdicts: list[Verdict]) -> int:
    """Estimate how many peaks of one series are too faint to be tested.

    Noise in the other series could have lifted any of them, so each is one more test.
    """
    model = scanner.model
    channels, points = model.channels, model.between(scanner.low, scanner.high)
    if channels.is_single:
        return 0
    snr: Array = power(model.spectrum(points)) / diagonal(
        model.background[:, :, points]
    )
    # Noise alone has one such peak in about every third series.
    tall = np.log(scanner.n_bins * len(snr)) + 2
    count = 0
    for own, other in ((channels.x, channels.y), (channels.y, channels.x)):
        peaks = local_maxima(snr[own].max(axis=0), tall)
        count += int(np.sum(snr[other][:, peaks].mean(axis=0) < 4))
    fitted = [v for v in verdicts if v.sides.in_both > _LOPSIDED]
    faint = sum(v.anywhere >= _TESTED for v in fitted) if len(fitted) >= 3 else 0
    # About as many again are fainter still.
    return 2 * (count if count >= 3 else 0) + faint
