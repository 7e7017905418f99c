"""Series on a grid in; a periodogram and its peaks out."""

import numpy as np

from .._records import Analysis, Array, Channels, Runner, Search, Settings
from .._search.search import Findings
from .._search.search import find_peaks as detect
from .._search.spectra import spectra_of
from .._search.table import peak_rows
from .._search.waveform import Waveform
from .filters import published_response, robust_response
from .plain import keep_fit

#: The reasons of peaks that are significant and common, whatever their phase.
COMMON = ("", "phase")


def analyse(
    channels: Channels,
    settings: Settings,
    search: Search,
    frequency: Array,
    run: Runner,
) -> Analysis:
    """Compute the periodogram at ascending frequencies, in cycles per sample."""
    findings = detect(channels, search)
    spectra = spectra_of(findings)
    if settings.recipe == "published":
        response = published_response(channels, settings, common_widths(findings), run)
    else:
        band = search.low, search.high
        response = robust_response(spectra.whitened, channels, settings, band, run)
    # Peaks are read off a grid of our own, however coarse the user's is.
    size = spectra.size
    points = np.arange(int(search.low * size), int(search.high * size) + 1)
    power = response.on_points(points, size)
    rows = peak_rows(findings, power, int(points[0]), settings.max_lag)
    fit = keep_fit(spectra, channels, Waveform.of(findings, spectra.weights))
    return Analysis(
        *response.at(frequency), rows, response.n_components, response.solver, fit
    )


def common_widths(findings: Findings) -> Array:
    """Return the widths of the significant common peaks, whatever their phase."""
    return np.array([v.peak.width for v in findings.verdicts if v.reason in COMMON])
