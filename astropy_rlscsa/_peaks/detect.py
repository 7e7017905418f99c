"""From conditioned series to judged peaks. No SVD is involved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._conditioning.condition import Conditioned
from .._conditioning.fourier import interpolate
from .._records import Array, Channels, Search
from . import aliases
from .common import Presence, hidden_rivals, presence
from .features import Feature, without
from .harmonics import find_harmonics
from .measure import phase_between, total_powers
from .overlaps import is_shoulder, spikes_of_modes, without_remnants
from .patches import Patch, as_sinusoid, line_patch, mode_patch, summit
from .scene import Scene
from .score import Scorer, false_alarm_probability
from .search import find_features
from .transients import is_ripple

#: No probability is reported below this; the tail is a model long before.
SMALLEST_PROBABILITY = 1e-30
# Peaks this clear count as tests of being common, and so make each one stricter.
_TESTED = 0.1
# Two tests on nearly the same data cost this factor, not 2.
_BOTH_SHAPES = 1.3
# With no second series to confirm a peak, simulated noise passes this much more often.
_UNCONFIRMED = 1.6


@dataclass(eq=False)
class Peak:
    """A peak and the verdict on it."""

    patch: Patch
    #: The chance of such a peak anywhere in the band, in one series or both.
    anywhere: float
    presence: Presence
    phase: float
    phase_error: float
    #: Its model in the spectra, or its index among the subtracted lines.
    feature: Feature | None = None
    line: int | None = None
    probability: float = 1.0
    reason: str = "not significant"


class Detection:
    """The judged peaks of a band.

    Attributes
    ----------
    peaks : list of Peak
        Those in the band that stand out enough to have a model.
    features : list of Feature
        Every model, with those outside the band and those that are only background.
    """

    def __init__(self, channels: Channels, conditioned: Conditioned, search: Search):
        self.channels, self._search = channels, search
        self.scorer, self.features = find_features(channels, conditioned, search)
        spikes = spikes_of_modes(
            self.scorer.scene, conditioned.lines, self.features, channels.simultaneous
        )
        if spikes.any():
            conditioned = conditioned.with_lines_restored(spikes)
            self.scorer, self.features = find_features(channels, conditioned, search)
        self.scene = scene = self.scorer.scene
        self.scales = conditioned.scales
        self.lines = lines = conditioned.lines
        models, left_by_lines = without_remnants(scene, lines, self.features)

        peaks = [
            self._line_peak(frequency * scene.size, z, models, line=k)
            for k, (frequency, z) in enumerate(
                zip(lines.frequency, lines.heights(scene.spectra).T, strict=True)
            )
        ]
        peaks += [
            self._feature_peak(f)
            for f in models
            if not (f.is_continuum or is_shoulder(scene, f, models))
        ]
        peaks = _once_each(scene, [p for p in peaks if not is_ripple(scene, p.patch)])
        _mark_aliases(self.scorer, peaks, left_by_lines)
        peaks = _sort_out_harmonics(scene, peaks)
        self.peaks = [p for p in peaks if self._in_band(p.patch.centre)]
        self._judge()

    def noise_peak(self, centre: float) -> Peak:
        """Describe a peak of the filter that had too little evidence for a model."""
        scene = self.scene
        centre = float(
            np.clip(summit(scene, centre), self.scorer.low, self.scorer.high)
        )
        z = interpolate(scene.z, np.array(centre))
        peak = self._line_peak(centre, z, self.features)
        weakest = max((p.anywhere for p in self.peaks), default=0.0)
        peak.probability = max(peak.anywhere, peak.presence.in_both, weakest, 0.5)
        return peak

    def _in_band(self, centre: float) -> bool:
        return self.scorer.low <= centre <= self._search.high * self.scene.size

    def _line_peak(
        self,
        centre: float,
        z: Array,
        others: Sequence[Feature],
        line: int | None = None,
    ) -> Peak:
        patch = line_patch(self.scene, centre, z, others)
        peak = self._peak(patch, self.scorer.log_evidence_of_line(centre, z, others))
        peak.line = line
        return peak

    def _feature_peak(self, feature: Feature) -> Peak:
        others = without(self.features, feature)
        evidence = self.scorer.log_evidence(
            feature.centre, feature.width, others, final=True
        )
        peak = self._peak(mode_patch(self.scene, feature, others), evidence)
        if line := as_sinusoid(self.scene, feature, others):
            # A faint narrow mode passes for a sinusoid, so both shapes are tested.
            as_mode, peak = peak.presence, self._peak(line, evidence)
            better = min(as_mode, peak.presence, key=lambda found: found.in_both)
            peak.presence = replace(
                better, in_both=min(_BOTH_SHAPES * better.in_both, 1)
            )
        peak.feature = feature
        return peak

    def _peak(self, patch: Patch, evidence: float) -> Peak:
        scene, channels = self.scene, self.channels
        anywhere = false_alarm_probability(evidence)
        if not self.scorer.is_near(patch.centre, patch.width):
            # It gets no verdict, and matters only as a source of aliases.
            return Peak(patch, anywhere, Presence(1.0, 1.0, 1.0), 0.0, np.pi)
        # Each group is summed at its expected phases, relative to its first channel.
        steering = np.ones(len(scene.z)) if scene.steering is None else scene.steering
        every = np.arange(len(scene.z))
        sums = (
            np.isin(every, s) * steering / steering[s[0]]
            for s in (channels.x, channels.y)
        )
        return Peak(
            patch,
            anywhere,
            presence(scene, channels, patch),
            *phase_between(scene, patch, *sums),
        )

    def _judge(self) -> None:
        """Give each peak its probability and reason.

        A false row is either noise throughout, or a real peak of one series that noise
        in the other seems to confirm. Each way gets half of the level, the second
        shared among the peaks tested by Holm's method.
        """
        level = self._search.false_alarm_probability
        tested = [p for p in self.peaks if p.anywhere < _TESTED and p.reason != "alias"]
        chances = np.sort([p.presence.in_both for p in tested])
        hidden = hidden_rivals(self.scorer, self.channels, [p.patch for p in tested])
        adjusted = np.maximum.accumulate(
            chances * (hidden + np.arange(len(tested), 0, -1))
        )
        one_sided = [
            p for p in tested if p.anywhere < 1e-3 and p.presence.in_both > 0.01
        ]
        for peak in self.peaks:
            chance = peak.presence.in_both
            rank = int(np.searchsorted(chances, chance))
            in_both = (
                adjusted[rank]
                if peak in tested
                else chance * (hidden + len(tested) - rank + 1)
            )
            anywhere = peak.anywhere * (2 if one_sided else 1)
            anywhere *= _UNCONFIRMED if self.channels.is_single else 1
            peak.probability = min(
                max(anywhere, 2 * in_both, SMALLEST_PROBABILITY), 1.0
            )
            if peak.probability <= level:
                if peak.reason != "alias":
                    peak.reason = "" if self._has_expected_phase(peak) else "phase"
            else:
                peak.reason = self._why_not(peak)

    def _why_not(self, peak: Peak) -> str:
        level = self._search.false_alarm_probability
        if peak.anywhere > level:
            return "not significant"
        if peak.reason == "alias":
            return "alias"
        trials = 1 + self.scorer.n_bins / max(
            1, peak.patch.width / self.scene.resolution
        )
        in_x, in_y = (
            p * trials < 0.1 for p in (peak.presence.in_x, peak.presence.in_y)
        )
        near_miss = peak.presence.in_both < 0.02 and peak.anywhere > 1e-6
        if in_x == in_y or near_miss:
            return "not significant"
        return "only in x" if in_x else "only in y"

    def _has_expected_phase(self, peak: Peak) -> bool:
        phases, channels = self._search.phases, self.channels
        if phases is None:
            return True
        expected = phases[channels.y[0]] - phases[channels.x[0]]
        miss = abs(np.angle(np.exp(1j * (peak.phase - expected))))
        return bool(miss <= self._search.phase_tolerance + 3 * peak.phase_error)


def _once_each(scene: Scene, peaks: list[Peak]) -> list[Peak]:
    """Drop a broad feature that is only the pedestal of the peaks that stand on it."""
    clear = [p for p in peaks if p.anywhere < _TESTED or p.line is not None]

    def is_pedestal(peak: Peak) -> bool:
        broad = peak.patch
        standing = [
            other
            for other in clear
            if other.patch.width < broad.width
            and abs(other.patch.centre - broad.centre) < 0.75 * broad.width
            and other.presence.in_both <= max(peak.presence.in_both, 0.01)
        ]
        if len(standing) != 1:
            return bool(standing)
        narrow, wide = (total_powers(scene, p.patch).sum() for p in (*standing, peak))
        # Were the narrow one too faint beside it for a row, both would be lost.
        return bool(narrow > wide and standing[0].anywhere <= max(peak.anywhere, 1e-4))

    return [peak for peak in peaks if not (peak.patch.width and is_pedestal(peak))]


def _mark_aliases(scorer: Scorer, peaks: list[Peak], left_by_lines: Array) -> None:
    scene = scorer.scene
    powers = {peak: total_powers(scene, peak.patch) for peak in peaks}
    peaks = sorted(peaks, key=lambda peak: (peak.anywhere, -powers[peak].sum()))
    leaking = [powers[p] if p.line is None else left_by_lines[p.line] for p in peaks]
    patches = [peak.patch for peak in peaks]
    near = np.array([scorer.is_near(patch.centre, patch.width) for patch in patches])
    found = aliases.through_gaps(scene, patches, np.array(leaking), near)
    for k in np.flatnonzero(found):
        peaks[k].reason = "alias"


def _sort_out_harmonics(scene: Scene, peaks: list[Peak]) -> list[Peak]:
    """Mark folded harmonics, and drop the peaks that are blends of harmonics."""
    narrow = 1.5 * scene.resolution
    lines = [p for p in peaks if p.patch.width < narrow and p.anywhere < _TESTED]
    frequency = np.array([p.patch.centre for p in lines]) / scene.size
    error = np.array([p.patch.centre_error for p in lines]) / scene.size
    series = find_harmonics(frequency, error)
    if series is None:
        return peaks
    power = np.array([total_powers(scene, p.patch).sum() for p in lines])
    for k in np.flatnonzero(series.folded(frequency, error, power)):
        lines[k].reason = "alias"
    return [
        p
        for p in peaks
        if not series.may_blend_into(
            p.patch.centre / scene.size,
            p.patch.width / scene.size,
            p.patch.heights.mean(),
        )
    ]
