"""Regenerate the table of docs/sky.rst: real observations against their known answers.

Run ``python -m benchmarks.sky``. The files are downloaded, or found by ``RLSCSA_DATA``.
"""

import warnings

import astropy.units as u
import numpy as np
from astropy.timeseries import LombScargle

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa._noise.fourier import local_maxima

from .observations import OBSERVATIONS, Observation, golf
from .tables import print_table
from .verdicts import channels_of

LEVEL = 0.01


def lomb_scargle(
    estimator: RLSCSACrossPeriodogram, frequency: u.Quantity
) -> tuple[u.Quantity, int]:
    """Return the peaks of the series' mean power, highest first, and how many pass.

    A peak passes if every series has it at astropy's false-alarm level.
    """
    channels, cadence = channels_of(estimator), estimator.sampling.cadence
    cycles = (frequency * cadence).to_value(u.one)
    grid = np.linspace(cycles[0], cycles[-1], len(cycles))
    powers, passes = [], np.ones(len(grid), dtype=bool)
    for c, values in enumerate(channels.values):
        seen = np.flatnonzero(np.isfinite(values))
        time = seen + (0.0 if channels.drift is None else channels.drift[c, seen])
        model = LombScargle(time, values[seen])
        powers.append(model.power(grid, method="fast", assume_regular_frequency=True))
        passes &= powers[-1] > model.false_alarm_level(
            LEVEL, maximum_frequency=grid[-1]
        )
    mean = np.mean(powers, axis=0)
    tops = local_maxima(mean)
    tops = tops[np.argsort(-mean[tops])]
    return frequency[tops], int(passes[tops].sum())


def compare(observation: Observation) -> list[str]:
    """Return one row of the table."""
    estimator, known = observation.estimator(), observation.known
    result = estimator.autopower(**observation.search)
    peaks, n_passed = lomb_scargle(estimator, result.frequency)

    def found(frequency: u.Quantity) -> str:
        if not len(known):
            return "-"
        misses = np.abs(np.subtract.outer(frequency.to_value(known.unit), known.value))
        count = np.sum(misses.min(axis=0, initial=np.inf) < observation.tolerance)
        return f"{count} of {len(known)}"

    def short(frequency: u.Quantity) -> str:
        value = frequency.to_value(known.unit)
        return "-" if np.isnan(value) else f"{value:.4g}"

    unit = str(known.unit).replace("1 / d", "per day")
    answer = f"{short(known[0])} {unit}" if len(known) else "none"
    if len(known) > 1:
        answer = f"{len(known)}, {short(known.min())}-{short(known.max())} {unit}"
    rows = result.signal_peaks["frequency"]
    return [
        observation.name,
        answer,
        *(found(rows), short(1 / result.best_period), str(len(rows))),
        *(found(peaks[: len(known)]), short(peaks[0]), str(n_passed)),
    ]


def main() -> None:
    """Print the table."""
    warnings.simplefilter("ignore")
    header = ["observation", "known", "found", "best", "rows"]
    header += ["LS found", "LS best", "LS peaks"]
    print_table(header, [compare(each) for each in [*OBSERVATIONS, golf()]])


if __name__ == "__main__":
    main()
