"""A peak's frequency error, phases and amplitudes."""

import numpy as np

from .._noise.fourier import shifted
from .._records import Array
from .aliases import rival_gains
from .band import NARROWEST
from .harmonics import frequency_errors
from .model import Model
from .peaks import Peak
from .sums import bilinear, diagonal, power, quadratic

# The scatter of a phase about which nothing is known.
_UNIFORM_SCATTER = np.pi / np.sqrt(3)
# The power that noise leaves within two resolution elements of a fitted sinusoid, on
# average and at the most, but for a few per cent of the time.
_LEFT_BY_NOISE, _MORE_THAN_NOISE = 2.8, 7.0
# How far a line is from its mode's centre, in resolution elements, when it leaves as
# much power as it holds: the "errors" table of the benchmarks.
_WANDER = 0.8
# A peak this many times the noise in amplitude, and under this many resolution elements
# wide, stands out of the plain spectrum with no help from weights.
_TALL, _NARROW = 20.0, 3.0


def sinusoid_errors(model: Model) -> dict[float, tuple[float, float]]:
    """Return, by frequency, each sinusoid's error from its family and from its aliases.

    The first is NaN for a free sinusoid. The second is the rms distance to the fringes
    and aliases, each weighed by its likelihood: across a long gap, the number of cycles
    may be unknown.
    """
    sinusoids, rivals = model.sinusoids, model.window.rivals
    slips = np.zeros(len(sinusoids))
    if len(rivals) and len(sinusoids):
        # Channels that share their noise share their doubt.
        coherence = power(model.coherence[:, :, model.index(sinusoids.frequency)])
        copies = np.sqrt(coherence).sum(axis=(0, 1)) / model.n_channels
        odds = np.exp(np.minimum(rival_gains(model) / copies[:, None], 0))
        slips = sinusoids.order * np.sqrt(odds @ rivals**2 / (1 + odds.sum(axis=1)))
    tied = np.where(sinusoids.is_harmonic, frequency_errors(model, sinusoids), np.nan)
    return dict(zip(sinusoids.frequency, zip(tied, slips, strict=True), strict=True))


def frequency_error(peak: Peak, known: dict[float, tuple[float, float]]) -> float:
    """Return one sigma; ``known`` is from `sinusoid_errors`."""
    if peak.mode:
        # The error goes as the root of the width, which is uncertain, or only a bound.
        is_bound = peak.width * peak.model.channels.n_samples < 1.01 * NARROWEST
        factor = (
            0.55 if is_bound else np.exp(min(peak.mode.log_width_err, 0.6) ** 2 / 2)
        )
        return float(peak.mode.frequency_err * factor)
    every = np.arange(peak.model.n_channels)
    tied, slip = known.get(peak.frequency, (np.nan, 0.0))
    if np.isfinite(tied) and len(peak.sinusoids) == 1 and not peak.modes:
        return float(np.hypot(tied, slip))
    steady = np.fmin(tied, line_error(peak, every, peak.frequency))
    return float(
        np.sqrt(steady**2 + slip**2 + wander(peak, every, peak.frequency) ** 2)
    )


def line_error(peak: Peak, channels: Array, frequency: float) -> float:
    """Return the Cramer-Rao bound on a sinusoid's frequency, from these channels."""
    window = peak.model.window
    noise = peak.background[:, :, peak.centre][np.ix_(channels, channels)]
    noise = noise + 0.05 * (noise != 0).sum(axis=1).clip(0, 2) / 2 * np.eye(
        len(channels)
    )
    leverage = (2 * np.pi * window.spread * peak.at(frequency)[0])[channels]
    information = 2.05 * np.vdot(leverage, np.linalg.solve(noise, leverage)).real
    return float(1 / np.sqrt(max(information, window.n_samples**2)))


def wander(peak: Peak, channels: Array, frequency: float, unseen: float = 0.0) -> float:
    """Return how far a line strays, from the power that one sinusoid leaves beside it.

    ``unseen`` is power that is assumed to be there, though the noise may hide it.
    """
    model = peak.model
    resolution, z = model.window.resolution, peak.at(frequency)[0]
    colour = model.colour[:, peak.points] / model.colour_at(np.array([frequency]))
    line = z[:, None] * shifted(model.window.transform, frequency, peak.points) * colour
    near = np.abs(peak.offsets + peak.frequency - frequency) < 2 * resolution
    left, z = (peak.z - line)[channels][:, near], z[channels]
    background = peak.background[np.ix_(channels, channels)][:, :, near]
    strength = power(z).sum() + 1e-100
    noise = quadratic(z, background) / strength + 1e-100
    if model.channels.simultaneous:
        seen, draws = power(z.conj() @ left) / strength / noise, 1
    else:
        seen, draws = np.sum(power(left) / diagonal(background), axis=0), len(z)
    total = seen.sum() / model.window.points_per_bin(2 * resolution)
    excess = total - _LEFT_BY_NOISE * draws
    excess *= excess > (_MORE_THAN_NOISE - _LEFT_BY_NOISE) * np.sqrt(draws)
    share = (excess + unseen) * noise.mean() / strength
    return float(_WANDER * resolution * np.sqrt(min(share, 1.0)))


def phase_between(peak: Peak, source: Array, target: Array) -> tuple[float, float]:
    """Return the phase of one combination of channels less another's, and its error."""
    z, background, shape, excess = peak.profile
    a, b = source.conj() @ z, target.conj() @ z
    noise_a, noise_b = (quadratic(v, background) + 1e-9 for v in (source, target))
    shared = bilinear(target, background, source)
    if peak.mode is None:
        cross = b[0] * a[0].conj()
        variance = power(a[0]) * noise_b[0] + power(b[0]) * noise_a[0]
        variance = max(variance - 2 * (shared[0] * cross.conj()).real, 0) / 2
    else:
        signal_a, signal_b = (quadratic(v, excess) * shape for v in (source, target))
        weights = shape / (noise_a * noise_b + signal_a * noise_b + signal_b * noise_a)
        cross = weights @ (b * a.conj() - shared)
        expected = shared + bilinear(target, excess, source) * shape
        scatter = (noise_a + signal_a) * (noise_b + signal_b)
        scatter -= ((expected * np.exp(-1j * np.angle(cross))) ** 2).real
        spread = weights * np.sqrt(np.maximum(scatter, 0) / 2)
        variance = peak.model.window.variance_of_power(spread, peak.stride)
    error = np.sqrt(variance) / (abs(cross) + 1e-100)
    return float(np.angle(cross)), min(float(error), _UNIFORM_SCATTER)


def amplitudes(peak: Peak) -> tuple[Array, Array]:
    """Return sqrt(2) times the peak's rms in each channel's own unit, and its error."""
    model, at = peak.model, np.array([peak.frequency])
    unit = model.scales / (model.gain(at) * model.channels.gain(at))[:, 0]
    height = np.sqrt(np.maximum(peak.total_power, 0))
    error = peak.rms * np.sqrt(peak.crowding / 2)
    if peak.modes:
        mean, variance = _realised_power(peak)
        height = peak.rms * np.sqrt(mean)
        error = peak.rms * np.sqrt(variance / (4 * mean + np.sqrt(variance)))
    amplitude = height * unit
    is_narrow = peak.width < _NARROW * model.window.resolution
    for c, whitener in enumerate(model.whiteners if peak.modes and is_narrow else []):
        if whitener.weights is not None and height[c] > _TALL * peak.rms[c]:
            amplitude[c] = _unweighted(peak, c) * (unit * model.gain(at)[:, 0])[c]
    return amplitude, error * unit


def _realised_power(peak: Peak) -> tuple[Array, Array]:
    """Return the posterior mean and variance of a peak's power, over `Peak.rms`.

    A mode's fitted power is that of the process; this is what these data held of it.
    """
    model, points, scale = peak.model, peak.points, peak.rms[:, None] ** 2
    whole = diagonal(model.background[:, :, points])
    damped = (whole - diagonal(model.background_without(peak.modes, points))) / scale
    steady = (
        power(model.imprint(peak.sinusoids, points) * model.colour[:, points]) / scale
    )
    noise = diagonal(peak.background)
    share = (damped + steady) / (damped + steady + noise)
    bins = 1 / peak.points_per_bin(np.ptp(peak.offsets) / 2)
    seen, hidden = share**2 * power(peak.z), share * noise
    mean = bins * np.sum(seen + hidden, axis=1)
    # The wings past these points are taken from the fit.
    whole = np.sum([mode.power.diagonal().real for mode in peak.modes], axis=0)
    mean += np.maximum(whole / scale[:, 0] - bins * damped.sum(axis=1), 0)
    variance = bins * np.sum(hidden * (2 * seen + hidden), axis=1)
    # Where the peak is under the noise, the fitted height and width stand in for data.
    assumed = bins * np.sum((damped + steady) * (1 - share), axis=1)
    variance += 2 * assumed**2 / np.maximum(bins * np.sum(share**2, axis=1), 1)
    return mean, variance


def _unweighted(peak: Peak, channel: int) -> float:
    """Return the amplitude of an unsteady line, with every sample counting alike.

    A fading source is noisiest, and so has least weight, where it is strongest.
    """
    model, own = peak.model, peak.sinusoids
    clock, seen = model.clocks[channel], model.whiteners[channel].observed
    values = clock.synthesise(own.frequency, own.amplitude[channel])
    values += model.residuals[channel]
    values = np.where(seen, values - values[seen].mean(), 0.0)
    near = np.abs(peak.offsets) < _NARROW * (peak.width + model.window.resolution)
    sums = clock.correlate(peak.frequency + peak.offsets[near], values)
    return float(2 * np.sqrt(power(sums).sum() / model.size / seen.sum()))
