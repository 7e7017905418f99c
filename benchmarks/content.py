"""Regenerate the tables of docs/speed.rst in which the cost follows the content.

Run ``python -m benchmarks.content``, with ``RLSCSA_DATA`` set or a network. Times are
CPU seconds of a default call, once the imports are done.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import lightkurve as lk
import numpy as np
from scipy.ndimage import uniform_filter1d
from threadpoolctl import threadpool_limits

from astropy_rlscsa import RLSCSACrossPeriodogram
from astropy_rlscsa.datasets import fetch

from . import scenarios
from .observations import GIANT, PULSATOR
from .tables import print_table

N = 5000


def timed(call: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the quickest run's seconds, and the result; a slow call runs once."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 5:
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return min(times), result


def default_call(*series: Any, **settings: Any) -> int:
    """Return the number of signal rows."""
    return len(RLSCSACrossPeriodogram(*series, **settings).autopower().signal_peaks)


def star_table() -> None:
    """Print real stars beside lightkurve's Lomb-Scargle periodogram."""
    days, flux = np.loadtxt(fetch(PULSATOR), usecols=(0, 1)).T
    stars = {"red giant, two TESS sectors": [lk.read(fetch(name)) for name in GIANT]}
    for k in (46, 62, 126):
        stars[f"WASP-{k}, one sector"] = [lk.read(fetch(f"tess/wasp{k}.fits"))]
    stars["KIC 9651065, four years"] = [lk.LightCurve(time=days, flux=flux)]
    rows = []
    for name, curves in stars.items():
        settings = {"align": "index"} if len(curves) > 1 else {}
        ours, count = timed(partial(default_call, *curves, **settings))
        theirs = sum(timed(curve.to_periodogram)[0] for curve in curves)
        figures = f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"
        rows.append([name, str(count), *figures])
    print_table(["work", "rows", "seconds", "lightkurve", "ratio"], rows)
    if find_spec("cuperiod"):
        import cuperiod

        seconds, found = timed(lambda: cuperiod.prewhiten((days, flux)))
        print(f"cuPeriod's prewhiten: {len(found.components)} lines, {seconds:.0f} s\n")


def awkward_table() -> None:
    """Print pairs of 5000 samples that keep the search busy, beside white noise."""
    rng, t = np.random.default_rng(0), np.arange(N)
    white = partial(scenarios.white, rng, N)
    strangers = [scenarios.rich(rng, N, 0)[2] for _ in "xy"]
    pairs = {
        "white noise": white(),
        "a chirp": white() + 3 * np.sin(2 * np.pi * t * (0.05 + 0.1 * t / N)),
        "smoothed noise": uniform_filter1d(white(), 20),
        "two unrelated pulsators": white() + strangers,
        "a comb of modes": white() + scenarios.rich(rng, N, 1)[2],
        "one visit a night": scenarios.HARDER_NULLS["one visit a night"][0](rng, N),
    }
    seconds = {k: timed(partial(default_call, *v, time=t))[0] for k, v in pairs.items()}
    print_table(
        ["input", "seconds", "over noise"],
        [
            [name, f"{each:.2f}", f"{each / seconds['white noise']:.1f}"]
            for name, each in seconds.items()
        ],
    )


def row_table() -> None:
    """Print the growth with the number of sinusoids in 50,000 samples."""
    rng, n, rows = np.random.default_rng(1), 10 * N, []
    for count in (10, 100, 1000):
        pair = scenarios.white(rng, n)
        for frequency in rng.uniform(0.02, 0.48, count):
            pair += scenarios.sinusoid(rng, n, frequency, 10 ** rng.uniform(-1.2, 0))
        seconds, found = timed(partial(default_call, *pair, time=np.arange(n)))
        rows.append([str(count), str(found), f"{seconds:.2f}"])
    print_table(["sinusoids", "rows", "seconds"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        star_table()
        awkward_table()
        row_table()
