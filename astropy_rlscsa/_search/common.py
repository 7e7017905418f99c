"""Test whether a peak is in both series, and whether it is the same peak.

A peak in one series alone gives all the evidence that the scan asks for. So each side
is tested for holding only noise there, taking the other side's data as given. Then each
side's own frequency is measured, and the two are compared.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._records import Array
from .evidence import discount
from .measure import line_error, wander
from .peaks import Peak
from .sums import IN_PHASE_PRIOR, bilinear, diagonal, power, quadratic

# Under a peak this tall the shared noise cannot be measured, only interpolated.
_TALL = 30.0
# Frequencies differ when they are this many sigma apart, beyond their unsteadiness.
_SIGMAS = 4.0
# What is left of the noise, given the other channels, is at least this share.
_QUIETEST = 0.2


@dataclass(frozen=True)
class Comparison:
    """How a peak looks in the two sides. Chances are at this one frequency."""

    #: That noise would look like the peak, in the less convincing side.
    in_both: float = 0.0
    #: The same, from each side's own power.
    in_x: float = 0.0
    in_y: float = 0.0
    #: How closely the two frequencies are known to agree; 0 if coherence proves it.
    agreement: float = 0.0
    differ: bool = False


def compare_sides(peak: Peak) -> Comparison:
    """Test both sides."""
    channels = peak.model.channels
    if channels.is_single:
        return Comparison()
    x, y = channels.x, channels.y
    in_x, in_y = _own_power(peak, x), _own_power(peak, y)
    in_both = max(in_x, in_y)
    if channels.simultaneous:
        unrelated = _is_incoherent(peak, x, y)
        in_both = max(_cross_term(peak, a, b, unrelated) for a, b in ((x, y), (y, x)))
    if min(in_both, max(in_x, in_y)) > 0.1:
        return Comparison(in_both, in_x, in_y)
    measure = _side_of_mode if peak.mode else _side_of_line
    (at_x, *rest_x), (at_y, *rest_y) = measure(peak, x), measure(peak, y)
    error, unsteadiness = np.hypot(rest_x, rest_y)
    apart = abs(at_x - at_y)
    # A mode that both series follow through several lifetimes is no coincidence.
    proven = channels.simultaneous and peak.width > 3 * peak.model.window.resolution
    agreement = 0.0 if proven else max(apart, error)
    return Comparison(
        in_both, in_x, in_y, agreement, apart > _SIGMAS * error + unsteadiness
    )


def _side_of_line(peak: Peak, side: Array) -> tuple[float, float, float]:
    """Return one side's own frequency, its error and how far the line wanders."""
    model, frequency = peak.model, peak.frequency
    stiffness = (2 * np.pi * model.window.spread[side]) ** 2
    limit = 0.4 / model.channels.n_samples
    for _ in range(5):
        z, slope = peak.at(frequency, 1)[:, side]
        information = stiffness @ power(z) + 1 / limit**2
        shift = float(np.clip(np.vdot(z, slope).real / information, -limit, limit))
        frequency += shift
        if shift**2 * information < 1:
            break
    error = line_error(peak, side, frequency)
    # Separate stretches may each have caught another spike of one narrow mode.
    unseen = 0.0 if model.channels.simultaneous else 4.0
    return frequency, error, wander(peak, side, frequency, unseen)


def _side_of_mode(peak: Peak, side: Array) -> tuple[float, float, float]:
    """Return one side's own centre, its error and the mode's half width."""
    window = peak.model.window
    z, background, _, excess = peak.profile
    noise, seen = diagonal(background)[side], power(z[side])
    heights = np.maximum(excess.diagonal().real[side, None], 0.1)
    bins = 1 / peak.points_per_bin(6 * peak.width) / peak.clumping
    bins /= len(side) if peak.model.channels.simultaneous else 1
    blur, shift = peak.width + window.resolution / 2, 0.0
    for _ in range(4):
        shape, slope, _ = window.profile(np.append(0, peak.offsets - shift), peak.width)
        signal = heights * shape[1:] / shape[0]
        change = -slope[1:] * signal / (noise + signal)
        information = bins * np.sum(change**2) + 1 / blur**2
        pull = bins * np.sum(change * (seen / (noise + signal) - 1))
        shift += float(np.clip(pull / information, -blur / 2, blur / 2))
    return peak.frequency + shift, information**-0.5, peak.width / 2


def _directions(matrix: Array, side: Array) -> Array:
    """Return the eigenvectors of a side's block as rows, the largest last."""
    vectors = np.zeros((len(side), len(matrix)), dtype=complex)
    vectors[:, side] = np.linalg.eigh(matrix[np.ix_(side, side)])[1].T
    return vectors


def _own_power(peak: Peak, side: Array) -> float:
    z, background, shape, excess = peak.profile
    floor = _QUIETEST * diagonal(background)[side].mean(axis=0)
    seen = sum(
        power(vector.conj() @ z) / np.maximum(quadratic(vector, background), floor)
        for vector in _directions(peak.background[:, :, peak.centre], side)
    )
    signal = np.clip(excess.diagonal().real.mean(), 0.3, 5) * shape
    weights = signal / (1 + signal)
    # Pearson's three-moment gamma, which is exact for a sinusoid.
    second = peak.model.window.variance_of_power(weights, peak.stride) * peak.clumping
    scale = second * np.sum(weights**3) / np.sum(weights**2) ** 2
    degrees = len(side) * second / scale**2
    above = weights @ (seen - len(side)) / scale
    above *= discount(1 + above / degrees, degrees / len(side), peak.doubt)
    return float(special.gammaincc(degrees, max(degrees + above, 0)))


def _is_incoherent(peak: Peak, x: Array, y: Array) -> bool:
    """Spot strong modes that overlap in frequency but not in phase."""
    excess = peak.profile[3]
    heights = excess.diagonal().real
    a, b = (side[np.argmax(heights[side])] for side in (x, y))
    if peak.width < peak.model.window.resolution or min(heights[[a, b]]) < 3:
        return False
    return bool(power(excess[a, b]) < 0.3 * heights[a] * heights[b])


def _cross_term(peak: Peak, given: Array, tested: Array, unrelated: bool) -> float:
    z, background, shape, excess = peak.profile
    floor = _QUIETEST * diagonal(background)[tested].mean(axis=0)

    def correlate(source: Array, target: Array) -> complex:
        """Return the cross term, a unit complex normal if the target is noise."""
        a, b = source.conj() @ z, target.conj() @ z
        height = max(
            quadratic(source, excess).real, 0.3 * excess.diagonal().real.mean()
        )
        total = quadratic(source, background) + height * shape
        shared = bilinear(target, background, source)
        noise = quadratic(target, background) - power(shared) / total
        if unrelated:
            noise = noise + quadratic(target, excess) * shape
        noise = np.maximum(noise, floor * np.vdot(target, target).real)
        weights = a * height * shape / total / np.sqrt(noise) + 1e-100
        from_noise = np.vdot(weights, shared / total * a / np.sqrt(noise))
        term = np.vdot(weights, b / np.sqrt(noise)) - from_noise
        unsure = abs(from_noise) * height / (height + _TALL)
        variance = peak.model.window.variance_of_sum(weights, peak.stride)
        term /= np.sqrt(variance + 2 * unsure**2)
        # Over an uncertain noise level, the term follows Student's t.
        doubt = max(abs(term) ** 2 * peak.doubt, 1e-9)
        return complex(term * np.sqrt(np.log1p(doubt) / doubt))

    source = _directions(excess, given)[-1]
    targets = _directions(peak.background[:, :, peak.centre], tested)
    terms = np.array([correlate(source, target) for target in targets])
    any_phase = float(special.gammaincc(len(terms), power(terms).sum()))
    steering = peak.scanner.sums.steering
    if steering is None:
        return any_phase
    channels = np.arange(len(z))
    term = correlate(*(steering * np.isin(channels, side) for side in (given, tested)))
    in_phase = float(special.ndtr(-np.sqrt(2) * term.real))
    return min(in_phase / IN_PHASE_PRIOR, any_phase / (1 - IN_PHASE_PRIOR), 1.0)
