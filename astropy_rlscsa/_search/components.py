"""What the model adds to the noise: sinusoids, alone or as harmonics, and modes."""

from dataclasses import dataclass, replace

import numpy as np

from .._noise.fourier import fold
from .._records import Array


@dataclass(frozen=True)
class Sinusoids:
    """Sinusoids with one frequency for all channels and an amplitude in each."""

    #: Those with the same number are harmonics of one period, and move together.
    family: Array
    order: Array
    fundamental: Array
    #: Complex, shape (channels, sinusoids), at the folded frequency.
    amplitude: Array

    @classmethod
    def free(cls, frequency: Array, n_channels: int) -> "Sinusoids":
        """Return unrelated sinusoids, with no amplitude yet."""
        count = len(frequency)
        amplitude = np.zeros((n_channels, count), dtype=complex)
        return cls(np.arange(count), np.ones(count, int), frequency, amplitude)

    @property
    def frequency(self) -> Array:
        """Where each appears: harmonics past Nyquist fold back."""
        return fold(self.order * self.fundamental)

    @property
    def leverage(self) -> Array:
        """How fast `frequency` moves with the fundamental."""
        true = self.order * self.fundamental
        return np.where(true < np.rint(true), -self.order, self.order)

    @property
    def is_harmonic(self) -> Array:
        """Whether each shares its period with others."""
        return np.bincount(self.family)[self.family] > 1

    def moved(self, shifts: Array) -> "Sinusoids":
        """Return them with each fundamental shifted."""
        return replace(self, fundamental=np.abs(self.fundamental + shifts))

    def __len__(self) -> int:
        return len(self.family)

    def __getitem__(self, chosen: Array | slice) -> "Sinusoids":
        return Sinusoids(
            self.family[chosen],
            self.order[chosen],
            self.fundamental[chosen],
            self.amplitude[:, chosen],
        )

    def __add__(self, other: "Sinusoids") -> "Sinusoids":
        family = np.append(self.family, other.family + self.family.max(initial=-1) + 1)
        return Sinusoids(
            np.unique(family, return_inverse=True)[1],
            np.append(self.order, other.order),
            np.append(self.fundamental, other.fundamental),
            np.append(self.amplitude, other.amplitude, axis=1),
        )


@dataclass(frozen=True, eq=False)
class Mode:
    """A damped oscillation that noise keeps exciting; its spectrum is a Lorentzian."""

    frequency: float
    #: Full width at half maximum.
    width: float
    #: ``E[z_i conj(z_j)]`` at the top of a sinusoid with the same variance.
    power: Array
    frequency_err: float = 0.0
    log_width_err: float = 0.0
    #: The log likelihood that it is expected to add.
    gain: float = 0.0

    @property
    def is_guess(self) -> bool:
        """Whether it has yet to be fitted over a continuum that knows of it."""
        return not self.frequency_err
