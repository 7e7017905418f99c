"""The evidence for a peak, and the chance that noise gives as much anywhere in a band.

The evidence is the likelihood ratio of a sinusoid, and of Lorentzians of many widths,
each as strong as it must be to be found, averaged over widths and over the band. Its
tail in noise falls as its reciprocal, so no simulation is needed at run time.
"""

from dataclasses import dataclass

import numpy as np

from .._noise.convolution import convolve
from .._noise.fourier import local_maxima
from .._records import Array, Search
from .model import Model
from .sums import ChannelSums

#: The search covers frequencies with at least this many cycles in the series.
FEWEST_CYCLES = 3.0
#: The broadest template has this quality factor, its frequency over its width.
LOWEST_QUALITY = 4.0
# P(evidence > e) = _TAIL / e in white noise of this many bins, by simulation.
_TAIL, _TAIL_BINS = 0.047, 2500
_NARROWEST_TEMPLATE, _WIDTH_STEP = 0.8, 3.0
# Templates are as strong as a peak that just reaches this false-alarm probability.
_DESIGN_LEVEL = 0.03
# This share of the prior is even in log frequency, and the rest in frequency: slow
# signals have few bins, but they are not rare.
_SCALE_FREE = 0.25
#: A peak with less log evidence, which every other noise series has, is not fitted.
WORTH_FITTING = float(np.log(_TAIL / 0.7))
_CLEAR = float(np.log(_TAIL / 1e-3))
# How far a spline may be out, in log power, on the broadest scale searched. In a long
# series even a small miss would be significant. The null scenarios set this.
_CONTINUUM_MISS = 0.25


@dataclass(frozen=True)
class _Template:
    #: 0 for a sinusoid.
    width: float
    #: Points averaged into each element of the kernel.
    step: int
    #: The log evidence is ``kernels * (power - degrees) + offsets``, for each sum.
    kernels: Array
    offsets: Array


@dataclass(frozen=True)
class Candidate:
    """Something that stands above the model; a sinusoid has no width."""

    frequency: float
    width: float
    height: float
    log_evidence: float

    @property
    def precedence(self) -> tuple[bool, float]:
        """Clear peaks go tallest first; a faint one may be a spike of a broader one."""
        is_clear = self.log_evidence > _CLEAR
        return is_clear, self.height if is_clear else self.log_evidence


class Scanner:
    """Weighs the evidence for peaks in the band searched."""

    def __init__(self, model: Model, search: Search):
        self.model, self.sums = model, ChannelSums(model.channels, search.phases)
        self._bin = bin_ = 1 / model.channels.n_samples
        self.low = max(search.low, FEWEST_CYCLES * bin_)
        self.high = min(search.high, 0.5 - bin_ / 2)
        self.n_bins = max(self.high - self.low, 0) / bin_ + 1
        widths = [0.0, _NARROWEST_TEMPLATE * bin_]
        while widths[-1] * _WIDTH_STEP * LOWEST_QUALITY < self.high:
            widths.append(widths[-1] * _WIDTH_STEP)
        # Modes that live for fewer than thirty samples are the rarer kind.
        priors = np.where(np.array(widths) < 0.01, 1.0, 0.3)
        # Few bins call for weak templates, whose tail is fatter by about this factor.
        strength = np.log(np.array([self.n_bins, _TAIL_BINS]) / _DESIGN_LEVEL)
        priors *= min(np.sqrt(strength[0] / strength[1]), 1) / priors.sum()
        self._templates = list(map(self._template, widths, priors))
        #: Outside the band, only peaks this clear matter, for their wings and aliases.
        self.outside = float(np.log(50 / bin_ / self.n_bins))

    def is_near(self, frequency: Array | float, width: float = 0.0) -> Array:
        """Return whether peaks can touch the band other than by their far wings."""
        margin = 20 * width + 10 * self.model.window.resolution + 0.05 * frequency
        return np.logical_and(
            self.low - margin < frequency, frequency < self.high + margin
        )

    def powers(self, points: slice) -> Array:
        """Return the sums' power in the residuals, over the whole background."""
        model = self.model
        return self.sums.powers(model.spectrum(points), model.background[:, :, points])

    def candidates(self) -> list[Candidate]:
        """Return what stands above the model, in the order to explain it."""
        points = self.model.between(0, 0.5)
        degrees = self.sums.degrees
        excess = self.powers(points) - degrees[:, None]
        found: list[Candidate] = []
        for template in self._templates:
            at, evidence = _slide(template, excess, points.start)
            at = at / self.model.size
            best = evidence.max(axis=0) + self.log_prior(at)
            peaks = local_maxima(best, WORTH_FITTING - 1)
            lowest = max(LOWEST_QUALITY * template.width, FEWEST_CYCLES * self._bin)
            peaks = peaks[at[peaks] >= lowest]
            which = evidence[:, peaks].argmax(axis=0)
            level = evidence[which, peaks] - template.offsets[which]
            heights = level / template.kernels.sum(axis=1)[which] / degrees[which]
            # In a long series noise has humps far lower than the continuum's own error.
            matters = heights > continuum_miss(template.width / at[peaks]) / 2
            # Far from the band, a peak must be clear and tall for its wings to count.
            reaches = (best[peaks] > self.outside) & (heights > _CONTINUUM_MISS)
            matters &= self.is_near(at[peaks]) | reaches
            peaks, heights = peaks[matters], heights[matters]
            widths = [template.width] * len(peaks)
            found += map(Candidate, at[peaks], widths, heights, best[peaks])
        return sorted(found, key=lambda each: each.precedence, reverse=True)

    def still_stands(self, candidate: Candidate) -> bool:
        """Whether a candidate is there yet, now that the model has changed."""
        (template,) = (t for t in self._templates if t.width == candidate.width)
        reach = (template.kernels.shape[1] / 2 + 1) * template.step / self.model.size
        points = self.model.between(
            candidate.frequency - reach, candidate.frequency + reach
        )
        excess = self.powers(points) - self.sums.degrees[:, None]
        at, evidence = _slide(template, excess, points.start)
        near = np.abs(at - candidate.frequency * self.model.size) <= template.step
        best = evidence[:, near].max(initial=-np.inf)
        return bool(best + self.log_prior(candidate.frequency) > WORTH_FITTING - 1)

    def log_prior(self, frequency: Array | float) -> Array:
        """Return the prior for a peak there, over that of an even prior."""
        return log_prior(frequency, self.low, self.n_bins * self._bin)

    def reach(self, width: float) -> float:
        """Return how far from a peak `log_evidence` looks."""
        widest = self._suited(width)[-1]
        span = widest.kernels.shape[1] * widest.step / self.model.size
        return (span + max(width, self._bin)) / 2

    def log_evidence(
        self, excess: Array, first: int, frequency: float, width: float
    ) -> float:
        """Return the evidence for a peak of about this width.

        ``excess`` is the sums' power less its mean in noise, from point ``first`` on.
        """
        size = self.model.size
        centre, slack = frequency * size, max(width, self._bin) / 2 * size
        terms = []
        for template in self._suited(width):
            reach = template.kernels.shape[1] * template.step / 2 + slack
            start = max(int(centre - reach) - first, 0)
            part = excess[:, start : int(centre + reach) + 2 - first]
            at, evidence = _slide(template, part, first + start)
            near = np.abs(at - centre) <= max(slack, template.step)
            if (
                near.any()
                and template.width * LOWEST_QUALITY <= frequency + slack / size
            ):
                terms.append(evidence[:, near].max(axis=1))
        if not terms:
            return -np.inf
        return float(np.logaddexp.reduce(np.ravel(terms)) + self.log_prior(frequency))

    def log_evidence_of_sinusoids(self, excess: Array, frequency: Array) -> Array:
        """Return the evidence for sinusoids, from the excess at their frequencies."""
        line = self._templates[0]
        terms = line.kernels * excess + line.offsets[:, None]
        return np.logaddexp.reduce(terms, axis=0) + self.log_prior(frequency)

    def line_threshold(self, level: float, frequency: Array) -> tuple[Array, int]:
        """Return the power at which a sinusoid is significant, and its mean in noise.

        The sum is the most sensitive one, and it gives about half of the evidence.
        """
        line, k = self._templates[0], min(1, len(self.sums.degrees) - 1)
        needed = np.log(_TAIL / level / 2) - line.offsets[k] - self.log_prior(frequency)
        degrees = int(self.sums.degrees[k])
        return degrees + needed / line.kernels[k, 0], degrees

    def _suited(self, width: float) -> list[_Template]:
        return [t for t in self._templates if t.width <= 5 * max(width, self._bin)]

    def _template(self, width: float, prior: float) -> _Template:
        size, degrees = self.model.size, self.sums.degrees[:, None]
        room = max(self.high - max(self.low, LOWEST_QUALITY * width), 0)
        trials = 1 + room / max(self._bin, width)
        design = np.log(trials / _DESIGN_LEVEL)
        step = max(1, int(width * size / 5))
        if width:
            # The mean log ratio of a Lorentzian of height h has a closed form:
            # degrees * bins * (pi / 2) * (sqrt(1 + h) - 1)**2.
            root = 1 + np.sqrt(design / (degrees * width / self._bin * np.pi / 2))
            half = int(np.ceil(2.5 * width * size * root.max() / step))
            offsets = np.arange(-half, half + 1) * step / size
            signal = (root**2 - 1) / (1 + (2 * offsets / width) ** 2)
            bins = step / self.model.window.points_per_bin(width * root.max())
        else:
            signal, bins = (design + np.log(design)) / degrees, 1.0
        weights = signal / (1 + signal)
        constant = bins * np.sum(degrees * (weights - np.log1p(signal)), axis=1)
        odds = np.log(self.sums.priors * prior / trials)
        return _Template(width, step, bins * weights, constant + odds)


def log_prior(frequency: Array | float, bottom: float, span: float) -> Array:
    """Return the prior for a peak in a band, over that of an even prior."""
    scale_free = span / np.log1p(span / bottom) / np.maximum(frequency, bottom)
    return np.log1p(_SCALE_FREE * (scale_free - 1))


def continuum_miss(breadth: Array | float) -> Array:
    """Return the share by which the continuum may be out over a width / frequency."""
    return _CONTINUUM_MISS * np.minimum(1.0, LOWEST_QUALITY * breadth) ** 2


def false_alarm_probability(log_evidence: float) -> float:
    """Return the chance that noise alone gives this much evidence in the band."""
    return float(-np.expm1(-_TAIL * np.exp(-max(log_evidence, -20.0))))


def discount(mean: Array, bins: float, variance: Array | float) -> Array:
    """Return the share of an excess that counts when the background is uncertain.

    The mean power of some bins over a gamma-distributed level follows Fisher's F. The
    reduced excess has the same deviance over a level that is known exactly.
    """
    mean = np.maximum(mean, 1.01)
    known = 1 / np.maximum(variance, 1e-7)
    deviance = (1 + known / bins) * np.log1p(bins * (mean - 1) / (known + bins))
    deviance = np.maximum(deviance - np.log(mean), 1e-12)
    excess = deviance + np.sqrt(2 * deviance)
    for _ in range(3):
        excess -= (excess - np.log1p(excess) - deviance) * (1 + excess) / excess
    return np.minimum(excess / (mean - 1), 1.0)


def _slide(template: _Template, excess: Array, first: int) -> tuple[Array, Array]:
    """Return the points, and each sum's log evidence for the template there."""
    step = template.step
    if step > 1:
        starts = np.arange(0, excess.shape[1], step)
        excess = np.add.reduceat(excess, starts, axis=1) / step
    count, half = excess.shape[1], template.kernels.shape[1] // 2
    evidence = np.empty(excess.shape)
    for k, kernel in enumerate(template.kernels):
        sums = convolve(excess[k], kernel)[half : half + count]
        np.add(sums, template.offsets[k], out=evidence[k])
    return first + (step - 1) / 2 + step * np.arange(count), evidence
