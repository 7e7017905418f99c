"""The search, from series on a grid to judged peaks. No SVD is involved."""

from dataclasses import dataclass

from .._parallel.blas import one_blas_thread
from .._records import Channels, Search
from .evidence import Scanner
from .fit import fit_model
from .grouping import group_components
from .model import Model
from .verdicts import Verdict, judge


@dataclass(frozen=True)
class Findings:
    """The fitted model, and the verdict on each of its peaks in the band."""

    model: Model
    scanner: Scanner
    search: Search
    verdicts: list[Verdict]


# Threads only slow these small matrices, and would change the last bits of the result.
@one_blas_thread()
def find_peaks(channels: Channels, search: Search) -> Findings:
    """Fit the model and judge its peaks; docs/significance.rst follows these steps."""
    model, scanner = fit_model(channels, search)
    peaks = group_components(scanner)
    return Findings(model, scanner, search, judge(scanner, peaks, search))
