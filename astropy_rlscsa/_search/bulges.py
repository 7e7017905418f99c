"""Uncover oscillations so strong or so slow that the continuum has bent over them."""

import numpy as np

from .._noise.fourier import local_maxima
from .._records import Array
from .evidence import FEWEST_CYCLES, Scanner
from .explain import fit_one_mode
from .model import Model
from .sums import power

# A bulge stands this far, in log power, over the chord between its feet, which are
# this ratio of frequencies to either side. A Harvey knee of slope 2 does not.
_BULGE, _FEET = 0.5, 2.0
# The data are smoothed to this quality factor, and must then reach this many times the
# chord somewhere, or there is no peak to find.
_QUALITY, _HEIGHT = 8.0, 3.5


def uncover_bulges(model: Model, scanner: Scanner) -> None:
    """Cut each bulge off the continuum, and explain the peak that this lays bare.

    The modes found are marked as guesses: they are judged once the noise has been
    refitted under them.
    """
    lowest = (FEWEST_CYCLES + 1) / model.channels.n_samples
    centres = np.geomspace(lowest, 0.5, 200)

    def log_level(at: Array) -> Array:
        return np.log([np.interp(at, model.frequency, row) for row in model.level])

    feet = log_level(centres / _FEET), log_level(centres * _FEET)
    bulge = log_level(centres) - np.mean(feet, axis=0)
    for top in local_maxima(bulge.max(axis=0), _BULGE):
        centre = float(centres[top])
        if not scanner.is_near(centre, centre / 40):
            continue
        points = model.between(centre / _FEET, centre * _FEET)
        frequency, level = model.frequency[points], model.level[:, points]
        across = np.log(frequency / centre) / np.log(_FEET)
        left, right = (foot[:, [top]] for foot in feet)
        chord = np.exp((left + right + (right - left) * across) / 2)
        chord = np.minimum(np.sqrt(chord * np.exp(np.maximum(left, right))), level)
        snr = np.max(power(model.spectrum(points)) / chord, axis=0)
        half = int(centre / _QUALITY * model.size / 2)
        sums = np.cumsum(np.pad(snr, (half + 1, half)))
        smooth = (sums[2 * half + 1 :] - sums[: len(snr)]) / (2 * half + 1)
        summit = int(np.argmax(smooth))
        if smooth[summit] < _HEIGHT:
            continue
        model.lower_continuum(points, chord)
        fit_one_mode(model, frequency[summit], centre / _QUALITY)
