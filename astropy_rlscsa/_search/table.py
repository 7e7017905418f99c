"""Gather the verdicts, and the filter's other high peaks, into the table's rows."""

import numpy as np

from .._noise.fourier import interpolate, local_maxima
from .._records import Array, PeakRows
from .components import Sinusoids
from .measure import amplitudes, frequency_error, phase_between, sinusoid_errors
from .peaks import Peak
from .search import Findings
from .verdicts import Verdict, is_image

_NOISE_ROWS = 20
# Up to this probability a peak is listed even if the filter is low there.
_NEAR_MISS = 0.2


def peak_rows(findings: Findings, power: Array, first: int, max_lag: int) -> PeakRows:
    """Build the table.

    ``power`` has shape (x channels, y channels, points), from point ``first`` on.
    """
    model = findings.model
    channels, size = model.channels, model.size
    overall = np.sqrt(np.mean(power**2, axis=(0, 1)))
    narrowest = 1 / channels.n_samples

    def top(verdict: Verdict) -> int:
        peak = verdict.peak
        reach = max(peak.width, model.window.resolution) / 2
        start = round((peak.frequency - reach) * size) - first
        start = min(max(0, start), len(overall) - 1)
        stop = max(start + 1, round((peak.frequency + reach) * size) + 1 - first)
        return start + int(np.argmax(overall[start:stop]))

    listed = [v for v in findings.verdicts if v.reason != "not significant"]
    rest = [v for v in findings.verdicts if v.reason == "not significant"]
    rest += _other_peaks(findings, overall, first, 1 / max_lag)
    rest.sort(key=lambda v: (v.probability > _NEAR_MISS, -overall[top(v)]))
    verdicts = listed + rest[:_NOISE_ROWS]

    sizes = np.reshape(
        [amplitudes(v.peak) for v in verdicts], (-1, 2, model.n_channels)
    )
    probability = np.array([v.probability for v in verdicts])
    reason = np.array([v.reason for v in verdicts], dtype="U15")
    faintness = -np.log(sizes[:, 0] + 1e-300).sum(axis=1)
    order = np.lexsort((faintness, probability, reason != ""))
    verdicts = [verdicts[k] for k in order]
    peaks = [verdict.peak for verdict in verdicts]
    tops = np.array([top(verdict) for verdict in verdicts], dtype=int)
    known = sinusoid_errors(model)
    pairs = _pair_phases(verdicts, channels.x, channels.y)
    ties = np.reshape([peak.harmonic for peak in peaks], (-1, 2))
    return PeakRows(
        frequency=np.array([peak.frequency for peak in peaks]),
        frequency_err=np.array([frequency_error(peak, known) for peak in peaks]),
        width=np.maximum([peak.width for peak in peaks], narrowest),
        power=overall[tops],
        phase=np.array([verdict.phase for verdict in verdicts]),
        phase_err=np.array([verdict.phase_err for verdict in verdicts]),
        amplitude=sizes[order, 0].T,
        amplitude_err=sizes[order, 1].T,
        false_alarm_probability=probability[order],
        reason=reason[order],
        pair_power=power[:, :, tops],
        pair_phase=pairs[..., 0],
        pair_phase_err=pairs[..., 1],
        fundamental=ties[:, 0],
        order=ties[:, 1].astype(int),
    )


def _pair_phases(verdicts: list[Verdict], x: Array, y: Array) -> Array:
    """Return the phase and its error, shape (x channels, y channels, rows, 2)."""
    shape = len(x), len(y), len(verdicts), 2
    if len(x) == len(y) == 1:
        return np.reshape([(v.phase, v.phase_err) for v in verdicts], shape)
    unit = np.eye(y[-1] + 1)
    found = [
        phase_between(v.peak, unit[i], unit[j]) for i in x for j in y for v in verdicts
    ]
    return np.reshape(found, shape)


def _other_peaks(
    findings: Findings, power: Array, first: int, lobe: float
) -> list[Verdict]:
    """Return the filter's highest peaks, leaving out the sidelobes of listed ones."""
    model, scanner = findings.model, findings.scanner
    maxima = local_maxima(power)
    frequency = (maxima[np.argsort(-power[maxima])] + first) / model.size
    frequency = frequency[(scanner.low <= frequency) & (frequency <= scanner.high)]
    centres = [v.peak.frequency for v in findings.verdicts]
    reach = [
        1.5 * v.peak.width + lobe * (1 if v.reason == "not significant" else 3)
        for v in findings.verdicts
    ]
    # Arrays, since a rich table is compared with every maximum.
    places, reaches = np.array(centres), np.array(reach)
    tallest = max(model.modes, key=lambda mode: mode.gain, default=None)
    tallest_width = tallest.width if tallest else 0.0
    found: list[Verdict] = []
    for candidate in frequency:
        if len(found) == _NOISE_ROWS:
            break
        if np.all(np.abs(candidate - places) > reaches):
            found.append(_noise_verdict(findings, candidate))
            # An alias is as broad as the mode that it is a copy of.
            more = 3 * tallest_width if found[-1].reason == "alias" else 0.0
            places = np.append(places, candidate)
            reaches = np.append(reaches, 1.2 * lobe + more)
    return found


def _noise_verdict(findings: Findings, frequency: float) -> Verdict:
    """Measure what the residuals hold where the search fitted nothing."""
    model, at = findings.model, np.array([frequency])
    peak = Peak(findings.scanner, Sinusoids.free(at, model.n_channels))
    height = interpolate(model.transform, at)[0] * model.colour_at(at)
    peak.total_power = np.abs(height[:, 0]) ** 2
    verdict = Verdict.unfitted(peak)
    if is_image(peak):
        verdict.reason = "alias"
    return verdict
