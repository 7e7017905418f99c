"""Series on a grid in; a periodogram and its peaks out."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from .._conditioning.condition import condition
from .._conditioning.fourier import Clock
from .._parallel.blas import one_blas_thread
from .._peaks.detect import Detection
from .._peaks.table import peak_rows
from .._records import Analysis, Array, Channels, Runner, Search, Settings, Spectra
from .filters import published_response, robust_response
from .plain import keep_fit


# Threads only slow these small matrices, and would change the last bits of the result.
@one_blas_thread()
def detect(channels: Channels, search: Search) -> Detection:
    """Find and judge the peaks; the verdicts do not depend on the filter."""
    return Detection(channels, condition(channels), search)


def analyse(
    channels: Channels,
    settings: Settings,
    search: Search,
    frequency: Array,
    run: Runner,
) -> Analysis:
    """Compute the periodogram at ascending frequencies, in cycles per sample."""
    detection = detect(channels, search)
    spectra = spectra_of(detection)
    if settings.recipe == "published":
        widths = common_widths(detection)
        response = published_response(channels, settings, widths, run)
    else:
        band = search.low, search.high
        response = robust_response(spectra.whitened, channels, settings, band, run)
    # Peaks are read off a grid of our own, however coarse the user's is.
    size = spectra.size
    points = np.arange(int(search.low * size), int(search.high * size) + 1)
    power = response.on_points(points, size)
    rows = peak_rows(detection, power, int(points[0]), settings.max_lag)
    fit = keep_fit(spectra, channels, _signal_model(detection, spectra))
    return Analysis(
        *response.at(frequency), rows, response.n_components, response.solver, fit
    )


def common_widths(detection: Detection) -> Array:
    """Return the widths of the significant common peaks, whatever their phase."""
    widths = [p.patch.width for p in detection.peaks if p.reason in ("", "phase")]
    return np.array(widths) / detection.scene.size


@one_blas_thread()
def spectra_of(detection: Detection) -> Spectra:
    """Gather the fit of the noise, with the subtracted lines put back."""
    scene, lines = detection.scene, detection.lines
    whitened, noise = scene.z.astype(np.complex64), np.zeros(scene.z.shape)
    heights = lines.heights(scene.spectra)
    for c, spectrum in enumerate(scene.spectra):
        clock, envelope = spectrum.clock, spectrum.whitener.envelope
        if len(lines):
            waves = clock.synthesise(lines.frequency, 2 * heights[c] / envelope.sum())
            whitened[c] += clock.spectrum(envelope * waves)
        points = np.arange(scene.n_points)
        noise[c] = detection.scales[c] / spectrum.height_per_amplitude(points)
    weights = np.array([s.whitener.envelope for s in scene.spectra], dtype=np.float32)
    return Spectra(scene.size, whitened, noise, scene.coherence, weights, 3.4 * noise)


def _signal_model(detection: Detection, spectra: Spectra) -> Callable[[], Array]:
    """Keep each line's amplitudes, and each mode's band through its Wiener filter."""
    scene = detection.scene
    lines, modes = [], []
    for patch in (peak.patch for peak in detection.peaks if not peak.reason):
        if not patch.width:
            noise = spectra.noise[:, scene.index(patch.centre)]
            lines.append((patch.centre / scene.size, patch.z[:, 0] * noise))
            continue
        band = slice(*scene.around(patch.centre, 4 * patch.width))
        offsets = np.arange(band.start, band.stop) - patch.centre
        excess = patch.heights[:, None] / (1 + (2 * offsets / patch.width) ** 2)
        amplitude = scene.z[:, band] * spectra.noise[:, band]
        modes.append((band, amplitude * excess / (1 + excess)))
    clocks = [spectrum.clock for spectrum in scene.spectra]
    return partial(_synthesise, clocks, lines, modes, spectra.weights.sum(axis=1))


def _synthesise(
    clocks: list[Clock],
    lines: list[tuple[float, Array]],
    modes: list[tuple[slice, Array]],
    counts: Array,
) -> Array:
    model = []
    for c, clock in enumerate(clocks):
        transform = np.zeros(clock.size // 2 + 1, dtype=complex)
        for band, amplitude in modes:
            transform[band] += amplitude[c] * counts[c] / 2
        waves = np.array([f for f, _ in lines]), np.array([a[c] for _, a in lines])
        model.append(clock.synthesise(*waves) + fft.irfft(transform)[clock.times])
    return np.array(model)
