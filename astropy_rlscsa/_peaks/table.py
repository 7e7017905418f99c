"""Gather judged peaks, and the filter's other high peaks, into the table's rows."""

import numpy as np

from .._conditioning.fourier import local_maxima
from .._records import Array, PeakRows
from .detect import Detection, Peak
from .measure import amplitudes, centre_error, phase_between

_NOISE_ROWS = 20


def peak_rows(detection: Detection, power: Array, first: int, max_lag: int) -> PeakRows:
    """Build the table.

    ``power`` has shape (x channels, y channels, points), from point ``first`` on.
    """
    scene, channels = detection.scene, detection.channels
    overall = np.sqrt(np.mean(power**2, axis=(0, 1)))

    def top(peak: Peak) -> int:
        reach = max(peak.patch.width, scene.resolution) / 2
        start = min(max(0, round(peak.patch.centre - reach) - first), len(overall) - 1)
        stop = max(start + 1, round(peak.patch.centre + reach) + 1 - first)
        return start + int(np.argmax(overall[start:stop]))

    listed = [p for p in detection.peaks if p.reason != "not significant"]
    rest = [p for p in detection.peaks if p.reason == "not significant"]
    rest += _other_peaks(detection, overall, first, scene.size / max_lag)
    # A near miss is listed even if the filter is low there.
    rest.sort(key=lambda p: (p.probability > 0.2, -overall[top(p)]))
    peaks = listed + rest[:_NOISE_ROWS]

    amplitude = np.reshape(
        [amplitudes(scene, p.patch) for p in peaks], (-1, len(scene.z))
    ).T
    probability = np.array([p.probability for p in peaks])
    reason = np.array([p.reason for p in peaks], dtype="U15")
    order = np.lexsort(
        (-np.log(amplitude + 1e-300).sum(axis=0), probability, reason != "")
    )
    peaks = [peaks[k] for k in order]
    tops = np.array([top(p) for p in peaks], dtype=int)
    errors = [centre_error(scene, p.patch, p.line is not None) for p in peaks]
    centres = np.array([p.patch.centre for p in peaks])
    noise = np.array([1 / s.height_per_amplitude(centres) for s in scene.spectra])
    unit = np.eye(len(scene.z))
    pairs = np.reshape(
        [
            [
                [phase_between(scene, p.patch, unit[i], unit[j]) for p in peaks]
                for j in channels.y
            ]
            for i in channels.x
        ],
        (len(channels.x), len(channels.y), len(peaks), 2),
    )
    return PeakRows(
        frequency=centres / scene.size,
        frequency_err=np.array(errors) / scene.size,
        width=np.maximum([p.patch.width for p in peaks], scene.resolution) / scene.size,
        power=overall[tops],
        phase=np.array([p.phase for p in peaks]),
        phase_err=np.array([p.phase_error for p in peaks]),
        amplitude=amplitude[:, order] * detection.scales[:, None],
        amplitude_err=noise * detection.scales[:, None] / np.sqrt(2),
        false_alarm_probability=probability[order],
        reason=reason[order],
        pair_power=power[:, :, tops],
        pair_phase=pairs[..., 0],
        pair_phase_err=pairs[..., 1],
        fundamental=np.full(len(peaks), np.nan),
        order=np.zeros(len(peaks), dtype=int),
    )


def _other_peaks(
    detection: Detection, power: Array, first: int, lobe: float
) -> list[Peak]:
    """Return the filter's highest peaks, leaving out the sidelobes of listed ones."""
    centres = [p.patch.centre for p in detection.peaks]
    reach = [
        1.5 * p.patch.width + lobe * (1 if p.reason == "not significant" else 3)
        for p in detection.peaks
    ]
    maxima = local_maxima(power)
    found: list[Peak] = []
    for point in maxima[np.argsort(-power[maxima])] + first:
        if len(found) == _NOISE_ROWS:
            break
        inside = detection.scorer.low <= point <= detection.scorer.high
        if inside and np.all(np.abs(point - np.array(centres)) > reach):
            found.append(detection.noise_peak(point))
            centres.append(point)
            reach.append(1.2 * lobe)
    return found
