"""What the fit knows at every frequency; no verdict has a say in it."""

import numpy as np

from .._parallel.blas import one_blas_thread
from .._records import Spectra
from .limits import detection_limit
from .search import Findings


@one_blas_thread()
def spectra_of(findings: Findings) -> Spectra:
    """Gather the fit of the noise, with the subtracted sinusoids put back."""
    model = findings.model
    sinusoids, rms = model.sinusoids, np.sqrt(model.level)
    whitened = (model.spectrum() / rms).astype(np.complex64)
    envelopes = np.array([whitener.envelope for whitener in model.whiteners])
    if len(sinusoids):
        # Each is whitened at its own frequency, so its sidelobes fall off evenly.
        heights = sinusoids.amplitude * model.gain(sinusoids.frequency)
        heights /= rms[:, model.index(sinusoids.frequency)]
        for c, (clock, envelope) in enumerate(
            zip(model.clocks, envelopes, strict=True)
        ):
            waves = clock.synthesise(sinusoids.frequency, heights[c])
            lines = clock.spectrum(envelope * waves) * (2 / envelope.sum())
            if model.offsets[c]:
                lines *= np.exp(-2j * np.pi * model.offsets[c] * model.frequency)
            whitened[c] += lines
    unit = model.scales[:, None] / model.gain(model.frequency)
    limit = detection_limit(findings.scanner, findings.search) * unit
    weights = envelopes.astype(np.float32)
    return Spectra(model.size, whitened, rms * unit, model.coherence, weights, limit)
