"""How much each sample counts, from its exposure and its error."""

import warnings
from typing import Any

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from .._records import Array
from .values import float_values

#: Errors are kept within this factor of the usual one, so that sums stay finite.
_WIDEST_RATIO = 1e6


def sample_weights(
    values: Array, error: Any, exposure: Any, label: str
) -> Array | None:
    """Relative inverse variances, zero for a gap; None if nothing sets them."""
    if exposure is not None:
        exposure = float_values(exposure, f"the exposure of {label}")
        exposure = np.where(exposure > 0, exposure, 0.0)
        if not exposure[~np.isnan(values)].any():
            raise ValueError(f"{label} has no data: none of its bins was exposed")
    if error is None:
        return exposure
    observed = ~np.isnan(values) & (True if exposure is None else exposure > 0)
    weights = _inverse_variances(error, observed, label)
    if exposure is None:
        return weights
    # Errors mostly allow for exposure already, so it must not count twice. But a
    # barely exposed bin that caught no photon claims a tiny error.
    best = observed & (exposure >= np.median(exposure[observed]))
    return np.minimum(weights, exposure * np.max(weights[best] / exposure[best]))


def _inverse_variances(error: Any, observed: Array, label: str) -> Array:
    sigma = float_values(error, f"the error of {label}")
    if len(sigma) != len(observed):
        raise ValueError(
            f"{label} has {len(observed)} values but error has {len(sigma)}; for "
            "series of different lengths pass error=(for_x, for_y)"
        )
    usable = observed & (sigma > 0)
    if not usable.any():
        raise ValueError(
            f"None of the errors of {label} is a positive number. Leave error= out"
        )
    sigma /= np.median(sigma[usable])
    if count := np.count_nonzero(observed & ~usable):
        warnings.warn(
            f"{label} has {count} errors that are zero, negative or missing. Those "
            "samples get the median error.",
            AstropyUserWarning,
            stacklevel=2,
        )
    sigma[~usable] = 1
    return np.clip(sigma, 1 / _WIDEST_RATIO, _WIDEST_RATIO) ** -2
